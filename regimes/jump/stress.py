"""The ladder's one feature: the mean over assets of the log of their recent variance.

Each asset counts by its gap to its usual offset from the market, its "place". While all assets
trade, the offsets cancel and this is the plain mean. When one lists, ends or stands still, the
offsets keep the mean from jumping. A day of "news" is one on which an asset's price moves.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array, Mask
from ...common.rates import is_rate
from ..compiled import compiled
from .moves import SILENCE, STILL, Moves

DECAY = 0.5 ** (1 / 5)  # a half-life of five days
SETTLING = 5  # days of news after which an asset begins to learn its place
SEASONING = 20  # days of news after which it counts
PATIENCE = 3  # days without news for which it goes on counting
# Cash's tiny variance falls with interest rates, as in a crisis. This floor keeps it from counting.
FLOOR = 0.01**2 / 252
RATE_FLOOR = STILL**2  # a rate's moves have no unit, so no floor may matter to it

_VOLATILITY_INDEX = re.compile(
    r"[\^$.]?(VIX(CLS|9D|3M|6M)?|VX[DNO](CLS)?|RVX|OVX|GVZ|V2T?X|VSTOXX|VDAX|VHSI|INDIAVIX)"
    r"([ _]INDEX|_HISTORY)?",
    re.IGNORECASE,
)


def is_volatility_index(name: str) -> bool:
    """Whether a series of this name is a volatility already, so that its level is the stress."""
    return _VOLATILITY_INDEX.fullmatch(name) is not None


def is_investable(name: str) -> bool:
    """Whether a series of this name is a price, and neither a volatility index nor a rate."""
    return not is_volatility_index(name) and not is_rate(name)


@dataclass(frozen=True, eq=False)
class StressDays:
    """Some days' stress, and what lies behind it."""

    stress: Array  # (days,) NaN until some asset is seasoned
    gaps: Array  # (days, N) each asset's log variance less its mean so far; NaN unless it counts
    silences: Array  # (days,) days since the last news of any asset

    @property
    def ended(self) -> Mask:
        """The days on which every series has ended, so that the stress is only the last known."""
        return self.silences > SILENCE


class Stress:
    """Log returns in, each day's stress out. NaN is zero, and a run of zeros is no news."""

    def __init__(self, names: Sequence[str]) -> None:
        self._moves = Moves(names)
        self._quoted = np.array([is_volatility_index(name) for name in names], dtype=float)
        self._floors = np.array([RATE_FLOOR if is_rate(name) else FLOOR for name in names])
        self._state = np.zeros((9, len(names)))
        self._market = np.array([np.nan, 0.0])  # the last stress, and the days since any news

    def extend(self, returns: Array) -> StressDays:
        """Take in log returns, (days, N)."""
        moves = self._moves.extend(returns)
        days = StressDays(np.empty(len(moves)), np.empty(moves.shape), np.empty(len(moves)))
        _advance(
            moves,
            self._quoted,
            self._floors,
            self._state,
            self._market,
            days.stress,
            days.gaps,
            days.silences,
        )
        return days


@compiled
def _advance(  # noqa: C901 (a compiled loop, which carries its state from day to day)
    moves: Array,
    quoted: Array,
    floors: Array,
    state: Array,
    market: Array,
    stress: Array,
    gaps: Array,
    silences: Array,
) -> None:
    variance, weight, level, age = state[0], state[1], state[2], state[3]
    idle, moved, place, days_placed, usual = state[4], state[5], state[6], state[7], state[8]
    last, silence = market[0], market[1]
    for t in range(len(moves)):
        total, counted = 0.0, 0
        silence += 1
        for i in range(len(quoted)):
            move = moves[t, i]
            moving = abs(move) > STILL
            if moving:
                silence = 0.0
            if moving or moved[i]:  # one flat day may be a true one
                weight[i] = DECAY * weight[i] + 1
                # The move that ends a stale stretch belongs to all its days.
                variance[i] += (move * move / (idle[i] + 1) - variance[i]) / weight[i]
                level[i] = level[i] + 2 * move if quoted[i] else np.log(variance[i] + floors[i])
                age[i], idle[i] = age[i] + 1, 0.0
                if age[i] > SEASONING:
                    usual[i] += (level[i] - usual[i]) / (age[i] - SEASONING)
            elif age[i]:
                idle[i] += 1
            moved[i] = moving
            gaps[t, i] = np.nan
            if age[i] > SEASONING and idle[i] <= PATIENCE:
                total, counted = total + level[i] - place[i], counted + 1
                gaps[t, i] = level[i] - usual[i]
        if counted:
            last = total / counted
        stress[t] = last
        silences[t] = silence
        for i in range(len(quoted)):
            if age[i] > SETTLING and idle[i] <= PATIENCE and not np.isnan(last):
                days_placed[i] += 1
                place[i] += (level[i] - last - place[i]) / days_placed[i]
    market[0], market[1] = last, silence
