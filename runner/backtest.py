"""One job through one Cerebro, set up as a user would set it up."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

import backtrader as bt
import pandas as pd
from threadpoolctl import threadpool_limits

from ..common import RegimeWarning
from ..common.broker import BrokerSettings
from ..common.catalog import SPX
from ..common.result import Result
from ..feeds import add_feeds
from ..feeds.market import Inputs, Market
from ..hooks.lockstep import LockstepCerebro
from ..strategies.benchmarks import held_asset
from .broker import LeanBroker
from .jobs import BacktestJob


class _DayCounter(bt.Analyzer):
    params: ClassVar[Any] = {"call": None}

    def next(self) -> None:
        self.p.call()


def backtest(job: BacktestJob, inputs: Inputs, **options: Any) -> Result:
    """The result of `run_strategy`, with a column for every asset of the market."""
    result: Result = run_strategy(job, inputs, **options).result
    close = inputs.market.close
    if set(close.columns) <= set(result.weights.columns):
        return result
    asset_returns = close.ffill().pct_change().reindex(result.returns.index).fillna(0.0)
    weights = result.weights.reindex(columns=close.columns, fill_value=0.0)
    return replace(result, weights=weights, asset_returns=asset_returns)


def run_strategy(
    job: BacktestJob,
    inputs: Inputs,
    *,
    strategy: Any = None,
    on_day: Callable[[], None] | None = None,
    **params: Any,
) -> Any:
    """Run `job` and return the finished strategy.

    `strategy` is a subclass to run in place of the job's class, and `params` override the job's.
    """
    market = inputs.market.between(inputs.first_decision, None)
    market = _without_unused_assets(market, job)
    untraded = _untraded(inputs)

    cerebro = LockstepCerebro(stdstats=False)
    cerebro.broker = _broker(job.broker)
    add_feeds(cerebro, market)
    add_feeds(cerebro, Market(untraded.loc[inputs.first_decision :]))
    cerebro.addstrategy(
        strategy or job.choice.strategy,
        assets=[str(asset) for asset in market.close.columns],
        start=inputs.first_decision,
        history=inputs.market.close.join(untraded).loc[: inputs.first_decision],
        cash_asset=_cash_name(inputs),
        cash_fund=cash_fund_name(job, inputs) is not None,
        market_on_close=job.broker.fill == "next-close",
        **(job.params | params),
    )
    if on_day:
        cerebro.addanalyzer(_DayCounter, call=on_day)
    # The matrices are too small for BLAS threads, which would only fight the ensemble's.
    with job.choice.blamed(), threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", RegimeWarning)  # the result carries the same facts
        return cerebro.run()[0]


def cash_fund_name(job: BacktestJob, inputs: Inputs) -> str | None:
    """The name under which the cash fund is traded, if it is.

    The fund holds what a volatility target or a loss limit frees. Other mandates keep plain cash.
    """
    mandate = job.resolved.mandate
    if mandate.holds_cash and not mandate.sets_exposure:
        return _cash_name(inputs)
    return None


def _broker(settings: BrokerSettings) -> Any:
    broker = LeanBroker()
    broker.setcash(settings.capital)
    broker.setcommission(commission=settings.commission_bps / 1e4)
    broker.set_coc(settings.fill == "close")
    broker.set_slippage_perc(settings.slippage_bps / 1e4, slip_out=True)
    return broker


def _without_unused_assets(market: Market, job: BacktestJob) -> Market:
    """Buy and hold needs one feed, unless the others decide which days are trading days."""
    if job.name != SPX or job.resolved.trading.universe == "changing":
        return market
    held = held_asset(list(market.close.columns), job.values["asset"])
    if held not in market.close:  # the strategy refuses it, and names the assets that there are
        return market
    return replace(market, close=market.close[[held]])


def _cash_name(inputs: Inputs) -> str | None:
    if inputs.cash is None:
        return None
    name = str(inputs.cash.name)
    market = inputs.market
    while name in market.close or name in market.signals or name.casefold() == "cash":
        name += "_FUND"
    return name


def _untraded(inputs: Inputs) -> pd.DataFrame:
    """The signals and the cash prices, on the market's days."""
    frame = inputs.market.signals.reindex(inputs.market.close.index)
    name = _cash_name(inputs)
    if name is not None:
        frame[name] = inputs.cash
    return frame
