"""The named recipes, built from flat settings."""

from collections.abc import Mapping
from typing import Any

from ..common.errors import InputError, unknown
from ..common.settings import Settings
from .blend import VolatilityBlend
from .forecaster import Forecaster
from .hmm.ensemble import HMMEnsemble
from .hmm.paper import WassersteinHMM
from .long_run import LongRun
from .settings import (
    BlendSettings,
    EnsembleSettings,
    HMMSettings,
    KNNSettings,
    PublishedKNNSettings,
)

_GROUPS: dict[str, tuple[type[Settings], ...]] = {
    "paper": (HMMSettings,),
    "robust": (EnsembleSettings, BlendSettings),
}
PRESET_SETTINGS = tuple(group for groups in _GROUPS.values() for group in groups)
_KNN_PRESETS = {"standardized": KNNSettings, "published": PublishedKNNSettings}


def knn_settings(preset: str) -> type[KNNSettings]:
    if not isinstance(preset, str) or preset not in _KNN_PRESETS:
        raise unknown("preset", preset, _KNN_PRESETS)
    return _KNN_PRESETS[preset]


def preset_groups(preset: str) -> tuple[type[Settings], ...]:
    if not isinstance(preset, str) or preset not in _GROUPS:
        raise unknown("preset", preset, _GROUPS)
    return _GROUPS[preset]


def preset_forecaster(preset: str, values: Mapping[str, Any]) -> Forecaster:
    used = {name for group in preset_groups(preset) for name in group.names()}
    for name in (name for group in PRESET_SETTINGS for name in group.names()):
        if name not in used and values.get(name) is not None:
            raise InputError(f"The {preset} preset has no {name}. Drop it, or change preset.")
    if preset == "paper":
        return WassersteinHMM(HMMSettings.pick(values))
    return _with_fast_risk(HMMEnsemble(EnsembleSettings.pick(values)), values)


def control(values: Mapping[str, Any]) -> Forecaster:
    return _with_fast_risk(LongRun(), values)


def _with_fast_risk(anchor: Forecaster, values: Mapping[str, Any]) -> Forecaster:
    settings = BlendSettings.pick(values)
    if not settings.fast_risk:
        return anchor
    return VolatilityBlend(anchor, settings.rehearsal_days)
