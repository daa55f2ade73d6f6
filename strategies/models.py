"""The built-in forecasting strategies: each is a forecaster and its optimizer defaults."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ..common.settings import Settings
from ..portfolio.settings import OptimizerSettings, RobustOptimizerSettings
from ..regimes.forecaster import Forecaster
from ..regimes.knn import NearestNeighbors
from ..regimes.presets import PRESET_SETTINGS, control, preset_forecaster, preset_groups
from ..regimes.settings import BlendSettings, KNNSettings
from .forecasting import ForecastStrategy
from .parameters import params_for
from .settings import TradingSettings


class WassersteinHMMStrategy(ForecastStrategy):
    """The paper's Wasserstein HMM or, with `preset="robust"`, the ensemble with fast risk."""

    params: ClassVar[Any] = params_for(*PRESET_SETTINGS, preset="paper")

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        optimizer = RobustOptimizerSettings if values["preset"] == "robust" else OptimizerSettings
        return (TradingSettings, optimizer, *preset_groups(values["preset"]))

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        return preset_forecaster(values["preset"], values)


class KNNStrategy(ForecastStrategy):
    """The paper's nearest-neighbour rival."""

    params: ClassVar[Any] = params_for(KNNSettings)

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        return (TradingSettings, OptimizerSettings, KNNSettings)

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        return NearestNeighbors(KNNSettings.pick(values))


class ControlStrategy(ForecastStrategy):
    """The robust preset without regimes: what it gains over this is what regimes add."""

    params: ClassVar[Any] = params_for(BlendSettings)

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        return (TradingSettings, RobustOptimizerSettings, BlendSettings)

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        return control(values)
