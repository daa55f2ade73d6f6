"""Forecasters: returns in, tomorrow's moments out. None needs Backtrader."""

from .blend import VolatilityBlend
from .forecaster import Forecast, Forecaster
from .hmm.ensemble import HMMEnsemble
from .hmm.paper import WassersteinHMM
from .jump.labels import label_regimes
from .knn import NearestNeighbors
from .long_run import LongRun
from .settings import EnsembleSettings, HMMSettings, KNNSettings
from .timing import BullBear, TimingSettings, Trend

__all__ = [
    "BullBear",
    "EnsembleSettings",
    "Forecast",
    "Forecaster",
    "HMMEnsemble",
    "HMMSettings",
    "KNNSettings",
    "LongRun",
    "NearestNeighbors",
    "TimingSettings",
    "Trend",
    "VolatilityBlend",
    "WassersteinHMM",
    "label_regimes",
]
