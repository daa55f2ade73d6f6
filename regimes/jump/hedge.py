"""The hedge state: whether the second asset of a pair now moves against the first.

Each move is divided by its recent volatility, so that one wild day does not decide. The jump
model's online step then sorts the pair's recent correlation into three fixed states.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.errors import unknown
from ..compiled import compiled
from . import model
from .moves import SILENCE, STILL, Moves

STATES = ("hedging", "unrelated", "together")
UNKNOWN = -1
CENTRES = np.array([[-0.35], [0.0], [0.35]])  # the states' correlations
PENALTY = 0.05
VOLATILITY_DECAY = 0.5 ** (1 / 21)
CORRELATION_DECAY = 0.5 ** (1 / 32)
DAYS_NEEDED = 64  # on which both assets moved


class HedgeState:
    """Each day's hedge state, from that day and earlier ones. Nothing in it is fitted.

    `names` are the columns of the returns, and `pair` names the equities and then their hedge.
    """

    def __init__(self, names: Sequence[str], pair: Sequence[str]) -> None:
        names = list(names)
        for name in pair:
            if name not in names:
                raise unknown("asset in hedge_pair", name, names)
        self._columns = [names.index(name) for name in pair]
        self._moves = Moves(pair)
        self._sums = np.zeros(11)
        self._costs = np.zeros(len(STATES))

    def extend(self, returns: Array) -> NDArray[np.intp]:
        """Take in log returns (days, names), NaN or 0 where there is none, and give (days,).

        Each answer is a place in `STATES`. It is `UNKNOWN` at first, and once either asset has
        ended. The answers are the same however the days are divided among calls.
        """
        moves = self._moves.extend(returns[:, self._columns])
        correlations = np.empty(len(moves))
        _correlate(moves, self._sums, correlations)
        known = ~np.isnan(correlations)
        states = np.full(len(moves), UNKNOWN)
        if known.any():
            costs = model.online_costs(correlations[known, None], CENTRES, PENALTY, self._costs)
            self._costs = costs[-1]
            states[known] = costs.argmin(axis=1)
        return states


@compiled
def _correlate(moves: Array, sums: Array, correlations: Array) -> None:
    """Fill `correlations` from `moves` (days, 2), going on from `sums` and keeping them current."""
    counts = sums[:2]  # the days on which both moved, and the days since the last of them
    squares = sums[2:5]  # decayed sums of 1 and of each squared move
    moments = sums[5:]  # decayed sums of 1, x, y, xx, yy and xy, for the scaled moves x and y
    for t in range(len(moves)):
        first, second = moves[t, 0], moves[t, 1]
        counts[1] += 1
        if abs(first) > STILL and abs(second) > STILL:
            counts[0] += 1
            counts[1] = 0
            for place, value in enumerate((1.0, first * first, second * second)):
                squares[place] = VOLATILITY_DECAY * squares[place] + value
            x = first / np.sqrt(squares[1] / squares[0])
            y = second / np.sqrt(squares[2] / squares[0])
            for place, value in enumerate((1.0, x, y, x * x, y * y, x * y)):
                moments[place] = CORRELATION_DECAY * moments[place] + value
        correlations[t] = np.nan
        if counts[0] >= DAYS_NEEDED and counts[1] <= SILENCE:
            spread_x = moments[0] * moments[3] - moments[1] ** 2
            spread_y = moments[0] * moments[4] - moments[2] ** 2
            together = moments[0] * moments[5] - moments[1] * moments[2]
            if min(spread_x, spread_y) > STILL:
                correlations[t] = together / np.sqrt(spread_x * spread_y)
