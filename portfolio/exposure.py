"""How much of a mix to hold under a volatility target, a limit on the loss or a lack of money."""

import numpy as np

from ..common.arrays import Array, Mask
from .settings import MandateSettings, ScalingSettings

EXPOSURE_BAND = 0.05  # a smaller relative change is not worth its cost
AIM = 0.9  # of a limit on the loss, so that tomorrow's noise does not pass it again
WORTH_RAISING = 1.125  # times the exposure held


def scale_to_target(
    mix: Array, covariance: Array, current: float, settings: ScalingSettings, periods: int
) -> float:
    """The multiple of `mix` that meets the target, as far as `invested` and `max_gross` allow.

    `current` is the multiple held.
    """
    assert settings.volatility_target is not None
    most = max(settings.invested[1], 1.0)
    if settings.max_gross is not None and mix.any():
        most = min(most, settings.max_gross / float(np.abs(mix).sum()))
    volatility = max(periods * float(mix @ covariance @ mix), 1e-300) ** 0.5
    wanted = settings.volatility_target / volatility
    if wanted < most and abs(wanted - current) < EXPOSURE_BAND * wanted:
        wanted = current
    return float(min(max(wanted, _least_scale(mix, settings)), most))


def scale_to_limit(
    mix: Array, shortfall: float, current: float, settings: MandateSettings
) -> float:
    """The multiple of `mix` to hold, at most 1, where all of it has this `shortfall`."""
    assert settings.loss_limit is not None
    aim = min(AIM * settings.loss_limit / max(shortfall, 1e-300), 1.0)
    is_over = current * shortfall > settings.loss_limit
    if not (is_over or aim > WORTH_RAISING * current or aim == 1):
        aim = current
    return min(max(aim, _least_scale(mix, settings)), 1.0)


def _least_scale(mix: Array, settings: MandateSettings) -> float:
    """What `invested` asks for. A range of a single number is a ceiling, not a floor."""
    low, high = settings.invested
    total = float(mix.sum())
    nearest_to_zero = min(max(0.0, low), high)
    return nearest_to_zero / total if low < high and total else 0.0


def shrink_longs(weights: Array, excess: float, free: Mask | bool = True) -> Array:
    """`weights` with any `excess` taken from the `free` longs, in proportion."""
    longs = free & (weights > 0)
    if excess > 0 and longs.any():
        return np.where(longs, weights * max(1 - excess / weights[longs].sum(), 0.0), weights)
    return weights
