"""The strategy that optimises on any forecaster."""

from typing import Any, ClassVar

from ..portfolio.settings import OptimizerSettings
from ..regimes.forecaster import Forecast
from .allocation.allocator import Allocator
from .allocation.forecasting import MeanVarianceAllocator
from .base import RebalancingStrategy
from .daily.bars import DailyBars
from .parameters import params_for, public
from .resolution import Declaration, Params, ResolvedParams


class ForecastStrategy(RebalancingStrategy):
    """Trades the cost-aware mean-variance weights of a forecaster.

    It has the params and attributes of `EqualWeight`, and docs/parameters.md lists its limits.

    Args:
        forecaster: An instance of a `Forecaster`. The strategy runs its own copy.
        risk_aversion: The price of daily variance in daily return.
        trade_penalty: The daily return that a unit of weight must gain to be traded, or "broker".
        max_weight: The highest weight of any asset, as a fraction of equity.

    Attributes:
        forecast: The latest `Forecast` of tomorrow's log returns, or None before the first.

    Example:
        cerebro.addstrategy(ForecastStrategy, forecaster=LongRun(), max_weight=0.4)
        targets = cerebro.run()[0].result.decisions.target
    """

    params: ClassVar[Any] = params_for(OptimizerSettings, forecaster=None)
    forecast: Forecast | None = public("allocator.forecast")

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        return Declaration(OptimizerSettings, needs_forecaster=True)

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        return MeanVarianceAllocator(resolved, bars)
