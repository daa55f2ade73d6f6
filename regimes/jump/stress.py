"""The ladder's one feature: the mean over assets of the log of their recent variance.

Each asset counts by its gap to its usual offset from the market, its "place". While all assets
trade, the offsets cancel and this is the plain mean. When one lists, ends or stands still, the
offsets keep the mean from jumping. A day of "news" is one on which an asset's price moves.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ..compiled import compiled

DECAY = 0.5 ** (1 / 5)  # a half-life of five days
SETTLING = 5  # days of news after which an asset begins to learn its place
SEASONING = 20  # days of news after which it counts
PATIENCE = 3  # days without news for which it goes on counting
# Cash's tiny variance falls with interest rates, as in a crisis. This floor keeps it from counting.
FLOOR = 0.01**2 / 252

_VOLATILITY_INDEX = re.compile(
    r"[\^$.]?(VIX(CLS|9D|3M|6M)?|VX[DNO](CLS)?|RVX|OVX|GVZ|V2T?X|VSTOXX|VDAX|VHSI|INDIAVIX)"
    r"([ _]INDEX|_HISTORY)?",
    re.IGNORECASE,
)


def is_volatility_index(name: str) -> bool:
    """Whether a series of this name is a volatility already, so that its level is the stress."""
    return _VOLATILITY_INDEX.fullmatch(name) is not None


class Stress:
    """Log returns in, each day's stress out. NaN is zero, and a run of zeros is no news."""

    def __init__(self, names: Sequence[str]) -> None:
        self._quoted = np.array([is_volatility_index(name) for name in names], dtype=float)
        self._state = np.zeros((8, len(names)))
        self._last = np.nan

    def extend(self, returns: Array) -> Array:
        """(days, N) -> (days,), NaN until some asset is seasoned."""
        stress = np.empty(len(returns))
        rows = np.array(returns, dtype=float, order="C")
        self._last = _advance(rows, self._quoted, self._state, self._last, stress)
        return stress


@compiled
def _advance(returns: Array, quoted: Array, state: Array, last: float, stress: Array) -> float:
    variance, weight, level, age = state[0], state[1], state[2], state[3]
    idle, moved, place, days_placed = state[4], state[5], state[6], state[7]
    for t in range(len(returns)):
        total, counted = 0.0, 0
        for i in range(len(quoted)):
            move = 0.0 if np.isnan(returns[t, i]) else returns[t, i]
            moving = abs(move) > 1e-12
            if moving or moved[i]:  # one flat day may be a true one
                weight[i] = DECAY * weight[i] + 1
                # The move that ends a stale stretch belongs to all its days.
                variance[i] += (move * move / (idle[i] + 1) - variance[i]) / weight[i]
                level[i] = level[i] + 2 * move if quoted[i] else np.log(variance[i] + FLOOR)
                age[i], idle[i] = age[i] + 1, 0.0
            elif age[i]:
                idle[i] += 1
            moved[i] = moving
            if age[i] > SEASONING and idle[i] <= PATIENCE:
                total, counted = total + level[i] - place[i], counted + 1
        if counted:
            last = total / counted
        stress[t] = last
        for i in range(len(quoted)):
            if age[i] > SETTLING and idle[i] <= PATIENCE and not np.isnan(last):
                days_placed[i] += 1
                place[i] += (level[i] - last - place[i]) / days_placed[i]
    return last
