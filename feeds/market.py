"""Prices that are ready to trade on, and where they came from."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..common.closes import total_losses
from ..common.notes import Note
from .faults import is_infrequent


@dataclass(frozen=True, eq=False)
class Conversion:
    """How prices were put into one currency."""

    currency: str  # of every price now, such as "EUR"
    quoted_in: Mapping[str, str]  # the former currency of each asset that had another: GBP for GBp
    rates: pd.DataFrame  # by day, the price in `currency` of one unit of each other currency


@dataclass(frozen=True, eq=False)
class Market:
    """Adjusted daily bars on one calendar.

    `close` has ascending, unique, naive dates and one column per asset, all finite and positive.
    It is NaN only after a total loss, and in a changing universe where an asset has no close.
    `bars` maps any of "open", "high", "low" and "volume" to a frame of the same shape, with NaN
    where the source had no such value. `notes` holds one line for each rule applied to the data.
    `signals` has the untraded series on the same days, with NaN where one is not known.
    `conversion` says how the prices were put into one currency, if they were.
    `whole` has the closes as a changing universe would, if `close` left out any days.
    """

    close: pd.DataFrame
    bars: dict[str, pd.DataFrame] = field(default_factory=dict)
    source: str = ""
    simulated: bool = False
    notes: tuple[Note, ...] = ()
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)
    currencies: Mapping[str, str] = field(default_factory=dict)  # where stated; "" if lost
    outdated: tuple[str, ...] = ()  # assets whose latest session could not be downloaded
    conversion: Conversion | None = None
    whole: "Market | None" = None

    def between(self, first: pd.Timestamp | None, last: pd.Timestamp | None) -> "Market":
        """The days from `first` to `last`, both included; None leaves that side open."""
        days = slice(first, last)
        bars = {name: frame.loc[days] for name, frame in self.bars.items()}
        signals = self.signals if self.signals.columns.empty else self.signals.loc[days]
        conversion = self.conversion
        if conversion is not None:
            conversion = replace(conversion, rates=conversion.rates.loc[days])
        whole = self.whole and self.whole.between(first, last)
        close = self.close.loc[days]
        return replace(
            self, close=close, bars=bars, signals=signals, conversion=conversion, whole=whole
        )

    def digest(self) -> str:
        """A SHA-256 of the names, dates and prices."""
        digest = hashlib.sha256(repr([str(name) for name in self.close.columns]).encode())
        digest.update(self.close.index.to_numpy().astype("datetime64[D]").tobytes())
        frames = {"close": self.close, **self.bars}
        frames |= {f"signal {name}": self.signals[[name]] for name in self.signals.columns}
        for name, frame in sorted(frames.items()):
            values = np.nan_to_num(frame.to_numpy(dtype=float), nan=-1.0)
            digest.update(name.encode() + values.tobytes())
        return digest.hexdigest()


def shared_days(market: Market) -> Market:
    """The closes and signals of a changing universe, on the days that a fixed one keeps."""
    shared = (market.close.notna() | total_losses(market.close).cummax()).all(axis=1)
    return Market(market.close[shared], signals=market.signals.reindex(shared.index[shared]))


def daily_assets(market: Market, keep: Collection[str] = ()) -> Market:
    """The closes and signals, without the assets that are priced weekly or less often."""
    close = market.close
    days = close.index
    priced = zip(close.columns, close.notna().to_numpy().T, strict=True)
    names = [name for name, rows in priced if name in keep or not is_infrequent(days[rows])]
    return Market(close[names] if names else close, signals=market.signals)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A market, the window that is backtested on it, and the return on cash."""

    market: Market  # up to the last day that counts; its notes say what was done to it
    first_decision: pd.Timestamp  # the close before the first day that counts
    cash: pd.Series | None = None  # prices of cash on the market's days, from that close or before
    cash_is_rate: bool = False  # they were accrued from a rate, so they cannot be bought

    @property
    def days(self) -> pd.DatetimeIndex:
        """The days whose return counts."""
        dates = pd.DatetimeIndex(self.market.close.index)
        return dates[dates > self.first_decision]

    @property
    def cash_returns(self) -> pd.Series | None:
        """The return on cash on each of `days`."""
        if self.cash is None:
            return None
        return self.cash.loc[self.first_decision :].pct_change().iloc[1:]
