"""What a loss forecast is asked for, and the history that it then needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ..common.settings import Settings, checked, is_number, number
from .forecast import LEVEL, MONTH, WARM_UP

LONGEST_HORIZON = 365
FEWEST_IN_TAIL = 5  # days beyond the level that the history must be long enough to hold
FEWEST_PERIODS = 5  # of the longest horizon, after the warm-up


def _are_horizons(value: Any) -> bool:
    if not isinstance(value, list | tuple) or not value:
        return False
    return all(isinstance(days, Integral) and is_number(days, 1, LONGEST_HORIZON) for days in value)


@dataclass(frozen=True, kw_only=True)
class RiskSettings(Settings):
    level: float = number(LEVEL, low=0.8, high=0.9999)
    horizons: Sequence[int] = checked(
        (1, MONTH), f"whole days from 1 to {LONGEST_HORIZON}, such as 1,21", _are_horizons
    )

    @property
    def longest(self) -> int:
        return int(max(self.horizons))

    @property
    def days_needed(self) -> int:
        for_the_tail = math.ceil(round(FEWEST_IN_TAIL / (1 - self.level), 6))
        return max(for_the_tail, WARM_UP + FEWEST_PERIODS * self.longest)
