"""Strategies and the regime indicator, for any Cerebro."""

from .benchmarks import EqualWeight, SPXHold
from .forecasting import ForecastStrategy
from .indicator import RegimeIndicator
from .models import ControlStrategy, KNNStrategy, WassersteinHMMStrategy

__all__ = [
    "ControlStrategy",
    "EqualWeight",
    "ForecastStrategy",
    "KNNStrategy",
    "RegimeIndicator",
    "SPXHold",
    "WassersteinHMMStrategy",
]
