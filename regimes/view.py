"""A model's regime probabilities on one day, from our models or in a user's own names."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.errors import InputError
from ..common.settings import is_number


@dataclass(frozen=True, eq=False)
class RegimeView:
    """Where a regime model thinks the market is. Shapes: G regimes, N assets."""

    probabilities: Array  # (G,) filtered: given the returns up to today and no later
    n_states: int
    distance: float  # W2 from the likeliest state to its template
    means: Array  # (G, N) mean of the next day's log returns in each regime
    volatilities: Array  # (G, N)
    disagreement: float | None = None  # among an ensemble's chains, from 0 to 1
    names: tuple[str, ...] = ()  # what a user's model calls each letter

    @property
    def letters(self) -> list[str]:
        return list(ascii_uppercase[: len(self.probabilities)])

    @property
    def label(self) -> str:
        """The letter of the likeliest regime."""
        return ascii_uppercase[int(self.probabilities.argmax())]


def named_view(given: Any, names: list[str], assets: int) -> RegimeView:
    """From probabilities by name. `names` holds those of earlier days, and gains any new ones."""
    pairs = given.items() if isinstance(given, Mapping | pd.Series) else ()
    chances = {str(name): chance for name, chance in pairs}
    are_numbers = all(is_number(chance, 0, 1 + 1e-6) for chance in chances.values())
    if not are_numbers or abs(sum(chances.values()) - 1) > 0.01:
        raise InputError(
            "the forecast's regimes must be a dict or a Series of probabilities that add up to 1, "
            "such as {'calm': 0.7, 'wild': 0.3}."
        )
    if {*names, *chances} <= set(ascii_uppercase):
        names[:] = ascii_uppercase[: ascii_uppercase.index(max([*names, *chances])) + 1]
    names += [name for name in chances if name not in names]
    if len(names) > len(ascii_uppercase):
        raise InputError("the forecasts have named over 26 regimes. Use the same names each day.")
    probabilities = np.array([chances.get(name, 0.0) for name in names], dtype=float)
    unknown = np.full((len(names), assets), np.nan)
    return RegimeView(probabilities, len(chances), math.nan, unknown, unknown, names=tuple(names))
