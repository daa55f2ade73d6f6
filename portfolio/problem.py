"""One day's optimisation, as data that either solver can take.

maximise  mean' w - w' risk w - penalty |w - held|_1 - short_cost sum(max(-w, 0))
subject to  the limits,  |w - held|_1 <= budget
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array, Mask
from ..common.result import Limit

FEW_ASSETS = 24  # up to here, a problem is so small that no shortcut pays
LEAST_RISK = 1e-9  # the smallest eigenvalue that a scaled problem may have


@dataclass(eq=False, slots=True)
class Day:
    """What the optimizer is told. Figures are daily, and moments of non-members go unread."""

    mean: Array
    covariance: Array
    held: Array  # what the weights lack of 1 is cash
    penalty: float
    periods: int  # days in a year
    cash: float = 0.0  # its expected return
    halted: Mask | None = None  # the assets that cannot be traded today, if there are any


@dataclass(eq=False, slots=True)
class Choice:
    """What the optimizer answers."""

    target: Array
    scale: float  # from a volatility target; bounds and groups apply before it
    limited_by: Limit | None
    uncapped: Array | None = None  # the target without `max_turnover`, if that differs and is known
    out_of_reach: bool = False  # the limits are over a day's turnover away


@dataclass(eq=False, slots=True)
class Problem:
    mean: Array  # (N,)
    risk: Array  # (N, N) risk aversion x covariance, positive definite
    least_risk: float  # positive, and at most its smallest eigenvalue
    held: Array  # (N,)
    penalty: float = 0.0
    short_cost: float = 0.0
    budget: float = math.inf

    @classmethod
    def scaled(
        cls,
        mean: Array,
        risk: Array,
        held: Array,
        penalty: float,
        short_cost: float,
        budget: float,
    ) -> "Problem":
        """The problem with its largest term near 1, as daily moments are below solver tolerance."""
        scale = max(np.abs(mean).max(), risk.diagonal().max(), penalty, short_cost) or 1.0
        risk = (risk + risk.T) / (2 * scale)
        least = _eigenvalue_floor(risk)
        if least < LEAST_RISK:  # A duplicated or constant asset makes the matrix singular.
            risk = risk + (LEAST_RISK - least) * np.eye(len(mean))
            least = LEAST_RISK
        return cls(mean / scale, risk, least, held, penalty / scale, short_cost / scale, budget)

    @classmethod
    def probe(cls, count: int, pull: float = 0.0) -> "Problem":
        """A problem that is solvable if the limits can be met. `pull=1` invests all it may."""
        equal = np.full(count, 1 / count)
        return cls(pull + 2e-3 * equal, 1e-3 * np.eye(count), 1e-3, equal)


def _eigenvalue_floor(matrix: Array) -> float:
    """The smallest eigenvalue of a symmetric matrix or, for a large one, a positive bound below it.

    If the matrix less a guess on its diagonal has a Cholesky factor, every eigenvalue is above the
    guess. That proof costs a quarter of an eigendecomposition.
    """
    count = len(matrix)
    if count > FEW_ASSETS:
        guess = max(float(matrix.diagonal().min()) / 100, LEAST_RISK)
        shifted = matrix.copy()
        shifted.flat[:: count + 1] -= guess
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(shifted)
            return guess
    return float(np.linalg.eigvalsh(matrix)[0])
