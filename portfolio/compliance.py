"""Weights that were reached, against the limits as the user set them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Mask
from .limits import Limits
from .settings import MandateSettings, MixSettings, OptimizerSettings


@dataclass(frozen=True, slots=True)
class Breach:
    limit: str  # in words, such as "groups.metals"
    reached: float
    allowed: float

    @property
    def size(self) -> float:
        return abs(self.reached - self.allowed)


class Compliance:
    """Knows the settings alone, and nothing of how the weights were chosen."""

    def __init__(self, assets: Sequence[str], settings: MandateSettings) -> None:
        self._invested = _invested_range(settings)
        self._gross = settings.max_gross or math.inf
        self._turnover: float | None = None
        self._limits: Limits | None = None
        if isinstance(settings, OptimizerSettings):
            self._turnover = settings.max_turnover
            self._limits = Limits.of(assets, settings)
            self._names = [f"the bounds of {asset}" for asset in assets]
            self._names += [f"groups.{name}" for name in settings.groups or {}]
            self._floors = [*self._limits.lowest.tolist(), *self._limits.floors[1:].tolist()]
            self._caps = [*self._limits.highest.tolist(), *self._limits.caps[1:].tolist()]

    def breaches(self, weights: Array, members: Mask, scale: float, slack: float) -> list[Breach]:
        """The limits that `weights` miss by more than `slack`.

        Bounds and groups apply before the `scale` of a volatility target. An asset that is not
        among the `members` has no floor.
        """
        values = weights.tolist()  # lists beat arrays on a handful of assets
        found = []
        low, high = self._invested
        total = sum(values)
        if not low - slack <= total <= high + slack:
            found.append(Breach("invested", total, min(max(total, low), high)))
        if self._gross < math.inf and sum(map(abs, values)) > self._gross + slack:
            found.append(Breach("max_gross", sum(map(abs, values)), self._gross))
        if self._limits is None:
            return found
        if len(self._names) > len(values):
            values += (self._limits.groups[1:] @ weights).tolist()
        for row, (value, floor, cap) in enumerate(
            zip(values, self._floors, self._caps, strict=True)
        ):
            if scale * floor - slack <= value <= scale * cap + slack:
                continue
            if row < len(members) and not members[row] and value == 0:
                continue
            allowed = min(max(value, scale * floor), scale * cap)
            found.append(Breach(self._names[row], value, allowed))
        return found

    def turnover_breaches(self, held: Array, weights: Array, slack: float) -> list[Breach]:
        """The breach of `max_turnover`, if there is one. A purchase from cash alone is exempt."""
        if self._turnover is None or not held.any():
            return []
        turnover = float(np.abs(weights - held).sum()) / 2
        if turnover <= self._turnover + slack:
            return []
        return [Breach("max_turnover", turnover, self._turnover)]


def _invested_range(settings: MandateSettings) -> tuple[float, float]:
    low, high = settings.invested
    if isinstance(settings, MixSettings) and settings.policy:  # it holds what the policy adds up to
        total = sum(settings.policy.values())
        low, high = min(low, total), max(high, total)
    if settings.is_scaled and settings.invested[0] == settings.invested[1]:
        return min(low, 0.0), max(high, 0.0)  # a single number is then a ceiling
    return low, high
