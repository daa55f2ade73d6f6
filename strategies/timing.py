"""The strategies that time each asset, with leave to hold cash."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ..common.settings import number
from ..portfolio.settings import MOST, OptimizerSettings, RobustOptimizerSettings, exposure
from ..regimes.forecaster import Forecaster
from ..regimes.presets import control
from ..regimes.settings import BlendSettings
from ..regimes.timing import BullBear, TimedMean, TimingSettings, Trend
from .forecasting import ForecastStrategy
from .parameters import params_for
from .resolution import Declaration, Params


@dataclass(frozen=True, kw_only=True)
class TimingOptimizerSettings(RobustOptimizerSettings):
    """Cash is the way out of a bear market, and a lone asset may fill the portfolio."""

    invested: Sequence[float] = exposure(0.0, 1.0)
    risk_aversion: float = number(5.0)
    max_weight: float = number(None, high=MOST)  # None is settled by `highest_weight`

    def highest_weight(self, assets: int) -> float:
        if self.max_weight is not None:
            return self.max_weight
        return max(self.invested[1], 0.0) if assets == 1 else OptimizerSettings.max_weight


class TimingStrategy(ForecastStrategy):
    """Trades a timed mean on the control's covariance. At `tilt=0` all such are the same."""

    params: ClassVar[Any] = params_for(TimingSettings, BlendSettings)
    _timing: ClassVar[type[TimedMean]]

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        def build(params: Params) -> Forecaster:
            return cls._timing(TimingSettings.pick(params), control(params))

        return Declaration(TimingOptimizerSettings, (TimingSettings, BlendSettings), build)


class JumpStrategy(TimingStrategy):
    """Holds more of an asset in its bull state, and less or none in its bear state.

    It is a `ForecastStrategy` that may hold cash: `invested` is (0, 1) by default.

    Args:
        tilt: How far the state moves an asset's expected return. At 0 nothing is timed.

    Example:
        cerebro.addstrategy(JumpStrategy, assets=["SPX"], cash_asset="BIL")
        bull = cerebro.run()[0].result.decisions.bull
    """

    _timing = BullBear


class TrendStrategy(TimingStrategy):
    """`JumpStrategy` with a plain trend in place of regimes, and so the rival that it must beat.

    Args:
        tilt: How far the trend moves an asset's expected return. At 0 nothing is timed.

    Example:
        cerebro.addstrategy(TrendStrategy, assets=["SPX"], cash_asset="BIL")
    """

    _timing = Trend
