"""One day's optimisation, as data that either solver can take.

maximise  mean' w - w' risk w - penalty |w - held|_1 - short_cost sum(max(-w, 0))
subject to  the limits,  |w - held|_1 <= budget
"""

import math
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array


@dataclass(eq=False, slots=True)
class Problem:
    mean: Array  # (N,)
    risk: Array  # (N, N) risk aversion x covariance, positive definite
    least_risk: float  # its smallest eigenvalue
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
        """With its largest term near 1: daily moments are below the solvers' tolerances."""
        scale = max(np.abs(mean).max(), risk.diagonal().max(), penalty, short_cost) or 1.0
        risk = (risk + risk.T) / (2 * scale)
        least = float(np.linalg.eigvalsh(risk)[0])
        if (lift := 1e-9 - least) > 0:  # a duplicated or constant asset makes it singular
            risk, least = risk + lift * np.eye(len(mean)), 1e-9
        return cls(mean / scale, risk, least, held, penalty / scale, short_cost / scale, budget)

    @classmethod
    def probe(cls, count: int, pull: float = 0.0) -> "Problem":
        """Solvable whenever the limits can be met. With a `pull` of 1 it invests all it may."""
        equal = np.full(count, 1 / count)
        return cls(pull + 2e-3 * equal, 1e-3 * np.eye(count), 1e-3, equal)
