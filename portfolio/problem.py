"""One day's optimisation, as data that either solver can take.

maximise  mean' w - w' risk w - penalty |w - held|_1
subject to  sum(w) = 1,  the limits,  |w - held|_1 <= budget
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Array
from ..common.errors import InputError, unknown
from .settings import OptimizerSettings

UNLIMITED = 4.0  # a trading budget that no long-only move can exhaust


@dataclass(frozen=True, eq=False)
class Problem:
    """Scaled so that its largest term is near 1: daily moments are below solver tolerances."""

    mean: Array  # (N,)
    risk: Array  # (N, N) risk aversion x covariance, positive definite
    least_risk: float  # its smallest eigenvalue
    penalty: float
    held: Array  # (N,)
    budget: float = UNLIMITED

    @classmethod
    def scaled(cls, mean: Array, risk: Array, penalty: float, held: Array) -> "Problem":
        scale = max(np.abs(mean).max(), risk.diagonal().max(), penalty) or 1.0
        risk = (risk + risk.T) / (2 * scale)
        least = np.linalg.eigvalsh(risk)[0]
        lift = max(1e-9 - least, 0.0)  # a duplicated or constant asset makes it singular
        return cls(
            mean / scale, risk + lift * np.eye(len(mean)), least + lift, penalty / scale, held
        )


@dataclass(frozen=True, eq=False)
class Limits:
    """lowest <= w <= highest, and floors <= members @ w <= caps. The first group is everything."""

    lowest: Array
    highest: Array
    members: Array
    floors: Array
    caps: Array

    @classmethod
    def of(cls, assets: Sequence[str], settings: OptimizerSettings) -> "Limits":
        def position(name: str, setting: str) -> int:
            if name not in assets:
                raise unknown(f"asset in {setting}", name, assets)
            return assets.index(name)

        lowest = np.full(len(assets), float(settings.min_weight))
        highest = np.full(len(assets), float(settings.max_weight))
        for name, (low, high) in (settings.bounds or {}).items():
            at = position(name, "bounds")
            lowest[at], highest[at] = low, high
        if highest.sum() < settings.invested[0] - 1e-9:
            raise InputError(
                f"With max_weight {settings.max_weight:g}, {len(assets)} asset(s) can hold only "
                f"{highest.sum():.0%} of the portfolio. Raise max_weight (or bounds) to at least "
                f"{np.ceil(1e3 / len(assets)) / 1e3:g}, or add assets."
            )
        if lowest.sum() > settings.invested[1] + 1e-9 or (lowest > highest).any():
            raise InputError(
                f"The lowest weights add up to {lowest.sum():.0%} or lie above the highest. "
                "Lower min_weight (or bounds)."
            )
        groups = [(assets, *settings.invested), *(settings.groups or {}).values()]
        members = np.zeros((len(groups), len(assets)))
        for row, (names, _, _) in zip(members, groups, strict=True):
            row[[position(name, "groups") for name in names]] = 1.0
        floors, caps = (np.array([float(group[side]) for group in groups]) for side in (1, 2))
        return cls(lowest, highest, members, floors, caps)
