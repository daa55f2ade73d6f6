"""The benchmarks: portfolios that need no view of returns."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ..portfolio.settings import MixSettings, ScalingSettings
from ..regimes.forecaster import Forecast
from ..regimes.presets import control
from ..regimes.settings import BlendSettings
from .allocation.allocator import Allocator
from .allocation.forecasting import ParityAllocator
from .allocation.passive import TO_FIXED_WEIGHTS, TO_POLICY, EqualAllocator, MixAllocator
from .base import RebalancingStrategy
from .daily.bars import DailyBars, choose_feeds
from .parameters import params_for, public
from .resolution import Declaration, Params, ResolvedParams


class EqualWeight(RebalancingStrategy):
    """Holds the same weight in every member, restored at each rebalance.

    These params are common to all our strategies, and docs/parameters.md lists the rest.

    Args:
        start: The date of the first decision. By default it is the earliest possible.
        assets: The names of the feeds to trade. By default all are traded.
        history: A DataFrame of daily closes from before the feeds begin, dates x feed names.
        rebalance: "weekly", "monthly", "quarterly" or "yearly". By default it is daily.
        invested: The lowest and highest sum of the weights, as fractions of equity.

    Attributes:
        assets: The names of the traded feeds.
        decision: The latest day's holdings, target, orders and reason, or None before the first.
        result: The daily returns, weights and turnover, from `stop()` on.

    Example:
        cerebro.addstrategy(EqualWeight, rebalance="monthly")
        returns = cerebro.run()[0].result.returns
    """

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        return EqualAllocator(resolved, bars)


class SPXHold(EqualWeight):
    """Buys and holds one feed. It has the params and attributes of `EqualWeight`.

    In a changing universe it follows the calendar of all the assets, and holds cash while its own
    is no member.

    Args:
        asset: The name of the feed. By default it is the one named SPX, or else the first.

    Example:
        cerebro.addstrategy(SPXHold, asset="SPY")
    """

    params: ClassVar[Any] = {"asset": None}

    def _asset_names(self, resolved: ResolvedParams) -> Sequence[str]:
        names = [n for n in choose_feeds(self.datas, self.p.assets) if n != self.p.cash_asset]
        held = held_asset(names, self.p.asset)
        if resolved.trading.universe == "fixed":
            return [held]
        return names if held in names else [*names, held]

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        held = held_asset(bars.names[: bars.count], self.p.asset)
        return MixAllocator(
            resolved, bars, {held: resolved.mandate.passive_total}, TO_FIXED_WEIGHTS
        )


def held_asset(names: Sequence[str], asset: str | None) -> str:
    """The asset that `SPXHold` holds: `asset` if given, else the one named SPX, else the first."""
    return asset or next((name for name in names if name.upper() == "SPX"), names[0])


class FixedMix(RebalancingStrategy):
    """Holds a fixed mix, restored at each rebalance. Otherwise it is as `EqualWeight`.

    Args:
        policy: The weight of each feed, as a fraction of equity; negative for a short. Required.

    Example:
        cerebro.addstrategy(FixedMix, policy={"SPX": 0.6, "BOND": 0.4}, rebalance="quarterly")
    """

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        return Declaration(MixSettings, needs_policy=True)

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        resolved.check_policy(bars.names[: bars.count])
        return MixAllocator(resolved, bars, resolved.mandate.policy, TO_POLICY)


class RiskParity(RebalancingStrategy):
    """Weights the members so that each adds the same risk. Otherwise it is as `EqualWeight`.

    Args:
        volatility_target: The annual volatility to scale the weights to, such as 0.08.
        forecaster: A `Forecaster` whose covariance is used. By default it is the control's.

    Attributes:
        forecast: The latest `Forecast`, or None before the first.

    Example:
        cerebro.addstrategy(RiskParity, rebalance="monthly", volatility_target=0.08)
    """

    params: ClassVar[Any] = params_for(ScalingSettings, BlendSettings, forecaster=None)
    forecast: Forecast | None = public("allocator.forecast")

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        return Declaration(ScalingSettings, (BlendSettings,), control)

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        return ParityAllocator(resolved, bars)
