"""Strategies and the regime indicator, for any Cerebro."""

from .benchmarks import EqualWeight, FixedMix, RiskParity, SPXHold
from .forecasting import ForecastStrategy
from .indicator import RegimeIndicator
from .models import ControlStrategy, KNNStrategy, WassersteinHMMStrategy

__all__ = [
    "ControlStrategy",
    "EqualWeight",
    "FixedMix",
    "ForecastStrategy",
    "KNNStrategy",
    "RegimeIndicator",
    "RiskParity",
    "SPXHold",
    "WassersteinHMMStrategy",
]
