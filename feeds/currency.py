"""Which currency each price is in, and a market converted into one."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..common import InputError
from ..common.errors import unknown
from ..common.notes import Kind, Note
from ..common.words import count, some
from .market import Conversion, Market
from .mixed_currencies import mix_warnings
from .parsing.numerals import MINOR_UNITS
from .rates import RateSource, RateTable, rate_on
from .settings import ReadSettings, option

REST = "*"  # in `currencies`, every asset whose currency nothing else states


@dataclass(frozen=True, eq=False)
class Currencies:
    """What the user says about currencies."""

    base: str | None = None  # into which all prices are converted
    fx: Path | pd.DataFrame | None = None  # the rates for that
    named: Mapping[str, str] = field(default_factory=dict)  # asset, or `REST`, to its currency

    @classmethod
    def of(cls, currency: Any, fx: Any, currencies: Any) -> Self:
        """From the flags or arguments of these names, each of which may be None."""
        if isinstance(fx, str | PathLike):
            fx = Path(fx)
        elif isinstance(fx, pd.Series):
            fx = fx.to_frame()
        if not isinstance(fx, Path | pd.DataFrame | None) or getattr(fx, "empty", False):
            raise InputError("fx must be a path, or a DataFrame of dates by pairs such as EURUSD.")
        if fx is not None and currency is None:
            raise InputError("--fx needs the currency to convert into, as in --currency EUR.")
        if not isinstance(currencies, Mapping | pd.Series):
            currencies = {} if currencies is None else {REST: currencies}
        named = {
            str(asset): _code(code, f"currencies.{asset}", minor=True)
            for asset, code in currencies.items()
        }
        return cls(None if currency is None else _code(currency, "--currency"), fx, named)

    def check_names(self, market: Market) -> None:
        """Refuse a misspelt asset, which would leave the right one unconverted."""
        known = [*market.close.columns, *market.signals.columns]
        for name in self.named:
            if name not in (*known, REST):
                raise unknown("asset in currencies", name, known)

    def of_assets(self, market: Market, shown: Mapping[str, str]) -> dict[str, str]:
        """Each asset's currency: as it is named, else stated with its prices, else `shown`."""
        stated = dict(market.currencies)
        for asset in market.close.columns:
            codes = self.named.get(asset), stated.get(asset), shown.get(asset), self.named.get(REST)
            if code := next(filter(None, codes), None):
                stated[asset] = code
        return stated

    def rates(self, settings: ReadSettings, end: pd.Timestamp | None) -> RateSource:
        return RateSource() if self.fx is None else RateTable(self.fx, settings, end)


def _code(value: object, what: str, *, minor: bool = False) -> str:
    """A currency that a user names for `what`, in capitals. With `minor`, GBp will do too."""
    text = str(value).strip()
    code = text if text in MINOR_UNITS else text.upper()
    if not re.fullmatch("[A-Za-z]{3}", code) or (code in MINOR_UNITS and not minor):
        wanted = "a currency, such as EUR or GBp" if minor else "a whole currency, such as EUR"
        raise InputError(f"{what} takes {wanted}, not {text!r}.")
    return code


def whole_unit(code: str) -> tuple[str, int]:
    """The currency of a code such as GBp, and how many of the code's units make one of it."""
    return MINOR_UNITS.get(code, (code, 1))


def in_one_currency(
    market: Market,
    said: Currencies,
    source: RateSource,
    *,
    changing: bool,
    shown: Mapping[str, str] | None = None,
    cash: Collection[str] = (),
) -> Market:
    """`market` in the base currency, each day at its own rate or else at the last one before it.

    `shown` has currencies of assets from a position file, and `cash` those of its money, whose
    rates are wanted too. Signals stay as they are.
    """
    quoted = said.of_assets(market, shown or {})
    if said.base is None:
        return _with_currencies(market, quoted) if said.named else market
    if said.fx is not None and not quoted and set(cash) <= {said.base}:
        raise InputError(
            "Nothing states the currency of any price, so --fx has nothing to convert. For one "
            f"asset, {option(f'currencies.{market.close.columns[0]}', 'USD')}; for all, "
            f"{option('currencies', 'USD')}."
        )
    _check_convertible(quoted)
    converted = _converted(market, said.base, quoted, source, cash)
    lost = market.close.notna() & converted.close.isna()
    dropped = converted.close.isna().all(axis=1) if changing else lost.any(axis=1)
    whole = None
    if not changing and (market.whole or dropped.any()):
        every_day = market.whole or Market(market.close, currencies=market.currencies)
        with suppress(InputError):  # Rates that suffice for `market` may not for its other days.
            whole = in_one_currency(every_day, said, source, changing=True, shown=shown, cash=cash)
    converted = replace(converted, whole=whole)
    return _on_days(converted, market.close.index[~dropped]) if dropped.any() else converted


def _with_currencies(market: Market, quoted: Mapping[str, str]) -> Market:
    """`market` with the currencies that the user has named, but not converted."""
    mixed = mix_warnings({asset: quoted.get(asset, "") for asset in market.close.columns})
    return replace(market, currencies=quoted, notes=(*_without_currency_warnings(market), *mixed))


def _converted(
    market: Market,
    currency: str,
    quoted: Mapping[str, str],
    source: RateSource,
    cash: Collection[str],
) -> Market:
    """On the same days, with NaN where there is no rate. What is not `quoted` stays as it is."""
    close = market.close
    units = {asset: whole_unit(quoted.get(asset, currency)) for asset in close.columns}
    foreign = {asset: code for asset, (code, _) in units.items() if code != currency}
    notes = [*_without_currency_warnings(market), *_assumed(market, currency, quoted)]
    notes += [minor_unit_note(a, code) for a, code in quoted.items() if code in MINOR_UNITS]
    rates = pd.DataFrame(index=close.index)
    for code in dict.fromkeys([*foreign.values(), *sorted(set(cash) - {currency})]):
        assets = [asset for asset in foreign if foreign[asset] == code]
        needed = close.index[close[assets].notna().any(axis=1) | (code in cash)]
        rate = rate_on(source, code, currency, close.index, needed)
        rates[code] = rate.values
        converted = f"Converted {some(assets) or 'cash'} from {code} to {currency}"
        notes.append(rate.note(converted, source))
        notes += _lost_days(assets, close.loc[rate.values.isna(), assets], rate.pairs)
    factors = pd.DataFrame(
        {asset: rates.get(code, 1.0) / parts for asset, (code, parts) in units.items()}, close.index
    )
    return replace(
        market,
        close=close * factors,
        bars={f: bars if f == "volume" else bars * factors for f, bars in market.bars.items()},
        notes=(*notes, *source.notes),
        currencies=dict.fromkeys(close.columns, currency),
        outdated=(*market.outdated, *source.outdated),
        conversion=Conversion(currency, foreign, rates),
    )


def _check_convertible(quoted: Mapping[str, str]) -> None:
    for asset, code in quoted.items():
        if not re.fullmatch("[A-Za-z]{3}", code):
            stated = f"is given as {code}" if code else "is unknown"
            raise InputError(
                f"The currency of {asset!r} {stated}, so it cannot be converted. If all its "
                f"prices are in one, name that: {option(f'currencies.{asset}', 'USD')}."
            )


def _without_currency_warnings(market: Market) -> list[Note]:
    """The notes of `market`, less those that warn of a mix of currencies."""
    return [note for note in market.notes if not (note.kind is Kind.CURRENCY and note.is_warning)]


def _assumed(market: Market, currency: str, quoted: Mapping[str, str]) -> list[Note]:
    unstated = [asset for asset in market.close.columns if asset not in quoted]
    if not unstated:
        return []
    message = (
        f"Nothing states the currency of {some(unstated)}, so {currency} is assumed. For "
        f"another, {option(f'currencies.{unstated[0]}', 'CODE')}"
    )
    if len(unstated) > 1:
        message += f"; for all of them, {option('currencies', 'CODE')}"
    if set(quoted.values()) == {currency}:  # nothing suggests another
        return [Note(f"{message}.", Kind.CURRENCY)]
    return [Note.warning(f"{message}.", Kind.CURRENCY)]


def minor_unit_note(asset: str, code: str) -> Note:
    message = f"{asset!r} is quoted in {code}, a minor unit, and is read in {whole_unit(code)[0]}."
    return Note(message, Kind.CURRENCY)


def _lost_days(assets: list[str], unrated: pd.DataFrame, pairs: str) -> list[Note]:
    """A warning for the closes without a rate, which are those before the first as a rule."""
    days = unrated.dropna(how="all").index
    if days.empty:
        return []
    verb = "loses" if len(assets) == 1 else "lose"
    message = (
        f"{some(assets)} {verb} {count(len(days), 'day')} without a rate for {pairs}, from "
        f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}."
    )
    return [Note.warning(message, Kind.CURRENCY)]


def _on_days(market: Market, days: pd.Index) -> Market:
    assert market.conversion is not None
    conversion = replace(market.conversion, rates=market.conversion.rates.loc[days])
    if len(days) < 2:
        raise InputError(
            f"The rates into {conversion.currency} cover {count(len(days), 'day')} of the prices, "
            "and a return needs two. Give --fx with a longer history."
        )
    return replace(
        market,
        close=market.close.loc[days],
        bars={name: bars.loc[days] for name, bars in market.bars.items()},
        signals=market.signals.reindex(days),
        conversion=conversion,
    )
