"""How much of a mix to hold under a volatility target."""

import numpy as np

from ..common.arrays import Array
from .settings import ScalingSettings

EXPOSURE_BAND = 0.05  # a smaller relative change is not worth its cost


def scale_to_target(
    mix: Array, covariance: Array, current: float, settings: ScalingSettings, periods: int
) -> float:
    """The multiple of `mix` that meets the target, as far as `invested` and `max_gross` allow.

    `current` is the multiple held. A range of a single number is a ceiling, not a floor.
    """
    assert settings.volatility_target is not None
    low, high = settings.invested
    total = float(mix.sum())
    most = max(high, 1.0)
    least = 0.0
    if low < high and total:
        nearest_to_zero = min(max(0.0, low), high)
        least = nearest_to_zero / total
    if settings.max_gross is not None and mix.any():
        most = min(most, settings.max_gross / float(np.abs(mix).sum()))
    volatility = max(periods * float(mix @ covariance @ mix), 1e-300) ** 0.5
    wanted = settings.volatility_target / volatility
    if wanted < most and abs(wanted - current) < EXPOSURE_BAND * wanted:
        wanted = current
    return float(min(max(wanted, least), most))
