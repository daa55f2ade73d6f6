"""The policy mix as weights, and the cap on straying from it."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..common.arrays import Array, Mask
from .limits import position


def policy_weights(assets: Sequence[str], policy: Mapping[str, float] | None) -> Array:
    """The policy's weight for each asset, or zeros without one. An unknown name is refused."""
    weights = np.zeros(len(assets))
    for name, weight in (policy or {}).items():
        weights[position(assets, name, "policy")] = weight
    return weights


def among_members(policy: Array, members: Mask, fallbacks: Counter[str] | None = None) -> Array:
    """The policy with the weight of non-members spread over its members. Counts each such case.

    Each side is spread over its own members, and the longs keep the sum as it was. If no long is
    left, the shorts have nothing to hedge and are dropped too.
    """
    if not policy[~members].any():
        return policy
    if fallbacks is not None:
        fallbacks["policy_asset_missing"] += 1
    longs = np.maximum(policy, 0.0) * members
    shorts = np.minimum(policy, 0.0) * members
    if shorts.any():
        shorts *= policy[policy < 0].sum() / shorts.sum()
    if longs.any():
        longs *= max(policy.sum() - shorts.sum(), 0.0) / longs.sum()
    elif policy.max() > 0:
        shorts[:] = 0.0
    return np.asarray(longs + shorts)


@dataclass(frozen=True, eq=False)
class TrackingCap:
    """A cap on the forecast volatility of the gap between the weights and the policy."""

    policy: Array
    covariance: Array  # annual
    cap: float

    def error(self, weights: Array) -> float:
        gap = weights - self.policy
        return math.sqrt(max(float(gap @ self.covariance @ gap), 0.0))

    def optimum(self, solve: Callable[[float], Array | None]) -> Array | None:
        """The best weights under the cap, or the closest to the policy if none is under it.

        `solve` gives the optimum with returns and costs counted at a weight from 0 to 1. The cap's
        multiplier only adds to the risk aversion, so some weight meets it exactly.
        """
        solve = cache(solve)
        uncapped = solve(1.0)
        if uncapped is None or self.error(uncapped) <= self.cap:
            return uncapped
        closest = solve(0.0)
        if closest is None or self.error(closest) >= self.cap:
            return closest
        from scipy.optimize import brentq

        def excess(weight: float) -> float:
            found = solve(weight)
            return self.cap if found is None else self.error(found) - self.cap

        return solve(brentq(excess, 0.0, 1.0, xtol=1e-16, rtol=1e-9, disp=False))

    def nearest_scale(self, mix: Array, scale: float) -> float:
        """The multiple of `mix` nearest to `scale` that is under the cap, if `mix` itself is."""
        if self.error(scale * mix) <= self.cap:
            return scale
        variance = float(mix @ self.covariance @ mix)
        if variance <= 0:
            return scale
        best = float(mix @ self.covariance @ self.policy) / variance
        reach = math.sqrt(max(self.cap**2 - self.error(best * mix) ** 2, 0.0) / variance)
        return min(max(scale, min(best - reach, 1.0)), max(best + reach, 1.0))
