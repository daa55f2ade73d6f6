"""Each series' daily move: a price's log return, or a rate's change."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.rates import is_rate

STILL = 1e-12  # a smaller move is none
SILENCE = 8  # days without a move that holidays can explain; after more, a series has ended


class Moves:
    """Log returns in, moves out, with 0 for NaN.

    A rate's level is rebuilt from its log returns, as a multiple of its first value. Its move is
    the fall in that level, so that it has the sign of a bond's return. The unit is arbitrary.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self._rates = [column for column, name in enumerate(names) if is_rate(name)]
        self._log_levels = np.zeros((1, len(self._rates)))

    def extend(self, returns: Array) -> Array:
        """(days, N) -> (days, N), a fresh array that a kernel can take."""
        moves = np.array(returns, dtype=float, order="C")
        moves[np.isnan(moves)] = 0.0
        if self._rates:
            steps = moves[:, self._rates]
            log_levels = np.concatenate([self._log_levels, steps]).cumsum(axis=0)
            moves[:, self._rates] = -np.exp(log_levels[:-1]) * np.expm1(steps)
            self._log_levels = log_levels[-1:]
        return moves
