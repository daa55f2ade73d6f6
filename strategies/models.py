"""The built-in forecasting strategies: each is a forecaster and its optimizer defaults."""

from functools import partial
from typing import Any, ClassVar

from ..portfolio.settings import (
    OptimizerSettings,
    PublishedOptimizerSettings,
    RobustOptimizerSettings,
)
from ..regimes.forecaster import Forecaster
from ..regimes.knn import NearestNeighbors
from ..regimes.presets import (
    PRESET_SETTINGS,
    control,
    knn_settings,
    preset_forecaster,
    preset_groups,
)
from ..regimes.settings import BlendSettings, KNNSettings
from .forecasting import ForecastStrategy
from .parameters import params_for
from .resolution import Declaration, Params


class WassersteinHMMStrategy(ForecastStrategy):
    """Trades the forecast of a hidden Markov model. Otherwise it is as `ForecastStrategy`.

    Args:
        preset: "paper" for the paper's Wasserstein HMM, or "robust" for an ensemble of chains
            with a fast estimate of risk.
        regime_assets: The names of the feeds that tell the regime. By default, the assets.
        seed: The seed of the random starts.

    Example:
        cerebro.addstrategy(WassersteinHMMStrategy, preset="robust", start="2023-06-02")
        probabilities = cerebro.run()[0].result.regimes.probabilities
    """

    params: ClassVar[Any] = params_for(*PRESET_SETTINGS, preset="paper")

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        preset = params["preset"]
        mandate = RobustOptimizerSettings if preset == "robust" else OptimizerSettings
        return Declaration(mandate, preset_groups(preset), partial(preset_forecaster, preset))


class KNNStrategy(ForecastStrategy):
    """Trades what followed the most similar past days. Otherwise it is as `ForecastStrategy`.

    Args:
        preset: "standardized" for 50 neighbours in standardised features, or "published" for the
            constants of the paper's author: 40 neighbours in unscaled features, without yesterday.
        neighbors: The number of similar days.
        lookback: The number of recent trading days to search. By default, all.

    Example:
        cerebro.addstrategy(KNNStrategy, preset="published", start="2023-05-31")
    """

    params: ClassVar[Any] = params_for(KNNSettings, preset="standardized")

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        preset = params["preset"]
        settings = knn_settings(preset)
        mandate = PublishedOptimizerSettings if preset == "published" else OptimizerSettings
        return Declaration(mandate, (settings,), partial(_nearest_neighbors, settings))


def _nearest_neighbors(settings: type[KNNSettings], params: Params) -> Forecaster:
    return NearestNeighbors(settings.pick(params))


class ControlStrategy(ForecastStrategy):
    """The robust preset without regimes. Otherwise it is as `ForecastStrategy`.

    What the robust preset gains over this strategy is what its regimes add.

    Args:
        fast_risk: Whether recent volatility is blended into the long-run covariance.

    Example:
        cerebro.addstrategy(ControlStrategy, start="2023-06-02")
    """

    params: ClassVar[Any] = params_for(BlendSettings)

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        return Declaration(RobustOptimizerSettings, (BlendSettings,), control)
