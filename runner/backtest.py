"""One strategy through one Cerebro, set up as a user would set it up."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import backtrader as bt
import pandas as pd
from threadpoolctl import threadpool_limits

from ..common import RegimeWarning
from ..common.calendar import LONGEST_CLOSURE
from ..common.result import Result
from ..feeds import add_feeds
from ..feeds.market import Inputs, Market
from ..portfolio.limits import limits_barring
from ..portfolio.policy import policy_weights
from ..strategies.benchmarks import SPXHold, held_asset
from ..strategies.execution.financing import require_cash_prices
from ..strategies.settings import BrokerSettings
from .broker import LeanBroker
from .catalog import CATALOG, Entry


class _Ticker(bt.Analyzer):
    params: ClassVar[Any] = {"call": None}

    def next(self) -> None:
        self.p.call()


def _entry(name: str | Entry) -> Entry:
    return CATALOG[name] if isinstance(name, str) else name


def check_financing(name: str | Entry, values: Mapping[str, Any], inputs: Inputs) -> None:
    """Refuse, before any backtest starts, what the run's own first step would refuse."""
    entry = _entry(name)
    mandate = entry.strategy._mandate_from({**values, **entry.fixed})
    require_cash_prices(mandate, inputs.cash is not None)


def check_mandate(entry: Entry, values: Mapping[str, Any], inputs: Inputs) -> None:
    """`check_financing`, and a trial of the first decision where only that can show a clash."""
    check_financing(entry, values, inputs)
    if values.get("tracking_error") is None:
        return
    settings = entry.strategy._mandate_from({**values, **entry.fixed})
    assets = list(inputs.market.close.columns)
    if limits_barring(policy_weights(assets, settings.policy), assets, settings):
        first_day = replace(inputs, market=inputs.market.between(None, inputs.first_decision))
        with entry.blamed():
            run_strategy(entry, values, first_day)


def cash_sleeve(values: Mapping[str, Any], inputs: Inputs) -> str | None:
    """The name under which the cash fund is traded: it holds what a volatility target frees.

    Any other mandate keeps plain cash, on which interest is booked.
    """
    fully_invested = tuple(values.get("invested") or (1, 1)) == (1, 1)
    if values.get("volatility_target") is None or not fully_invested:
        return None
    return _cash_name(inputs)


def _cash_name(inputs: Inputs) -> str | None:
    if inputs.cash is None:
        return None
    name, market = str(inputs.cash.name), inputs.market
    while name in market.close or name in market.signals or name.casefold() == "cash":
        name += "_FUND"
    return name


def _untraded(inputs: Inputs) -> pd.DataFrame:
    """The signals and the cash prices, on the market's days."""
    frame = inputs.market.signals.reindex(inputs.market.close.index)
    name = _cash_name(inputs)
    return frame if name is None else frame.assign(**{name: inputs.cash})


def run_strategy(
    name: str | Entry,
    values: Mapping[str, Any],
    inputs: Inputs,
    *,
    strategy: Any = None,
    on_day: Callable[[], None] | None = None,
    **extra: Any,
) -> Any:
    """Run the catalog's strategy `name` (or a subclass) on resolved `values`, and return it."""
    entry, broker = _entry(name), BrokerSettings.pick(values)
    params = {key: value for key, value in values.items() if key not in broker.names()}
    market = inputs.market.between(inputs.first_decision, None)
    untraded = _untraded(inputs)
    if issubclass(entry.strategy, SPXHold):  # moving the other feeds on would take all its time
        held = held_asset(list(market.close.columns), values.get("asset"))
        market = replace(market, close=market.close[[held]]) if held in market.close else market

    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker = LeanBroker()
    add_feeds(cerebro, market)
    add_feeds(cerebro, Market(untraded.loc[inputs.first_decision :]))
    cerebro.broker.setcash(broker.capital)
    cerebro.broker.setcommission(commission=broker.commission_bps / 1e4)
    cerebro.broker.set_coc(broker.fill == "close")
    cerebro.broker.set_slippage_perc(broker.slippage_bps / 1e4, slip_out=True)
    cerebro.addstrategy(
        strategy or entry.strategy,
        assets=[str(asset) for asset in market.close.columns],
        start=inputs.first_decision,
        history=inputs.market.close.join(untraded).loc[: inputs.first_decision],
        cash_asset=_cash_name(inputs),
        cash_fund=cash_sleeve(values, inputs) is not None,
        market_on_close=broker.fill == "next-close",
        **params,
        **entry.fixed,
        **extra,
    )
    if on_day:
        cerebro.addanalyzer(_Ticker, call=on_day)
    # The matrices are too small for BLAS threads, which would only fight the ensemble's.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RegimeWarning)  # the result carries the same facts
        return cerebro.run()[0]


def backtest(
    name: str | Entry,
    values: Mapping[str, Any],
    inputs: Inputs,
    **options: Any,
) -> Result:
    """The result of `run_strategy`, with a column for every asset, held or not."""
    result: Result = run_strategy(name, values, inputs, **options).result
    close = inputs.market.close
    if set(close.columns) <= set(result.weights.columns):
        return result
    days = result.returns.index
    if len(days) and result.members is not None:  # it has no bar on days when only others close
        days = inputs.days.rename(days.name)
        result = _with_late_and_ended(result, close[result.weights.columns[0]], days)
    weights = result.weights.reindex(days, method="ffill").fillna(0.0)
    paths = {name: getattr(result, name) for name in ("returns", "turnover", "traded", "costs")}
    return replace(
        result,
        **{name: path.reindex(days, fill_value=0.0) for name, path in paths.items()},
        financing=None if result.financing is None else result.financing.reindex(days).fillna(0.0),
        weights=weights.reindex(columns=close.columns, fill_value=0.0),
        asset_returns=close.ffill().pct_change().reindex(days).fillna(0.0),
        members=None,
    )


def _with_late_and_ended(result: Result, close: pd.Series, days: pd.Index) -> Result:
    """`result` of holding one asset, with a word on the `days` that its prices do not cover."""
    first, last = close.dropna().index[[0, -1]]
    notes, fallbacks, weights = list(result.notes), dict(result.fallbacks), result.weights
    if first >= days[0]:
        notes.append(f"{close.name} lists on {first:%Y-%m-%d}; until then the money earns nothing.")
    if len(after := days[days > last + pd.Timedelta(days=LONGEST_CLOSURE)]):
        notes.append(f"{close.name} ends on {last:%Y-%m-%d}; after that the money earns nothing.")
        fallbacks["delisted_asset"] = 1
        weights = weights.reindex(weights.index.union(after[1:]), fill_value=0.0)
    return replace(result, notes=tuple(notes), fallbacks=fallbacks, weights=weights)
