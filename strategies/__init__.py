"""Strategies and the regime indicator, for any Cerebro."""

from .benchmarks import EqualWeight, FixedMix, RiskParity, SPXHold
from .forecasting import ForecastStrategy
from .indicator import RegimeIndicator
from .loss_forecast import LossForecast
from .market_regime import MarketRegime
from .models import ControlStrategy, KNNStrategy, WassersteinHMMStrategy
from .sizers.loss import LossSizer
from .sizers.regime import RegimeSizer
from .target_weights import TargetWeights
from .timing import JumpStrategy, TrendStrategy

__all__ = [
    "ControlStrategy",
    "EqualWeight",
    "FixedMix",
    "ForecastStrategy",
    "JumpStrategy",
    "KNNStrategy",
    "LossForecast",
    "LossSizer",
    "MarketRegime",
    "RegimeIndicator",
    "RegimeSizer",
    "RiskParity",
    "SPXHold",
    "TargetWeights",
    "TrendStrategy",
    "WassersteinHMMStrategy",
]
