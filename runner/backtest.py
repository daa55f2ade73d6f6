"""One strategy through one Cerebro, set up as a user would set it up."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import backtrader as bt
from threadpoolctl import threadpool_limits

from ..common import RegimeWarning
from ..common.result import Result
from ..feeds import add_feeds
from ..feeds.market import Inputs
from ..strategies.financing import require_cash_prices
from ..strategies.settings import BrokerSettings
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


def cash_sleeve(values: Mapping[str, Any], inputs: Inputs) -> str | None:
    """The name under which the cash fund is traded: it holds what a volatility target frees."""
    if values.get("volatility_target") is None or inputs.cash is None:
        return None
    name = str(inputs.cash.name)
    while name in inputs.market.close or name.casefold() == "cash":
        name += "_FUND"
    return name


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
    history = inputs.market.close.loc[: inputs.first_decision]

    cerebro = bt.Cerebro(stdstats=False)
    add_feeds(cerebro, market)
    cerebro.broker.setcash(broker.capital)
    cerebro.broker.setcommission(commission=broker.commission_bps / 1e4)
    cerebro.broker.set_coc(broker.fill == "close")
    cerebro.broker.set_slippage_perc(broker.slippage_bps / 1e4, slip_out=True)
    if inputs.cash is not None and (sleeve := cash_sleeve(values, inputs)):
        add_feeds(cerebro, inputs.cash.to_frame(sleeve))
        params["cash_asset"] = sleeve
        history = history.assign(**{sleeve: 1.0})  # no model learns from it
    cerebro.addstrategy(
        strategy or entry.strategy,
        start=inputs.first_decision,
        history=history,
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
    return replace(
        result,
        weights=result.weights.reindex(columns=close.columns, fill_value=0.0),
        asset_returns=close.pct_change().reindex(result.returns.index),
    )
