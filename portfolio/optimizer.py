"""Target weights from a forecast and the weights held.

maximise  (mean - cash)' w - risk_aversion (w - policy)' covariance (w - policy)
          - penalty |w - held|_1 - spread (max(sum(w) - 1, 0) + sum(max(-w, 0)))

within the limits and `tracking_error`; then scale to any volatility target.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..common.notes import Kind, Note
from .exposure import scale_to_target
from .limits import Limits, Mask, limits_barring, refuse_clashes
from .policy import TrackingCap, among_members, policy_weights
from .problem import Problem
from .settings import SLACK, OptimizerSettings
from .solvers import CompiledProblem, is_optimal, solve_directly

DUST = 1e-7  # a weight or a change this small is solver noise


class Optimizer:
    """Cost-aware mean-variance weights. Limits that cannot be met are refused on construction."""

    def __init__(self, assets: Sequence[str], settings: OptimizerSettings) -> None:
        self._assets = tuple(assets)
        self._settings = settings
        self._direct = settings.constraints is None and settings.solver == "auto"
        self._compiled: CompiledProblem | None = None
        self.fallbacks: Counter[str] = Counter()
        self._whole_policy = policy_weights(assets, settings.policy)
        self._whole_limits = Limits.of(assets, settings)
        # `admit` narrows the next five to the members.
        self.policy = self._whole_policy
        self._limits = self._whole_limits
        self._members = np.ones(len(assets), dtype=bool)
        self._everyone = True
        self._too_few = False
        self._scale = 1.0  # the last multiple that a volatility target gave
        self._decided = False
        refuse_clashes(assets, settings, self._can_meet)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_compiled": None}  # a solved cvxpy problem does not pickle

    def admit(self, members: Mask) -> None:
        """Hold only `members` from now on. If they are too few, caps win over floors."""
        if (members == self._members).all():
            return
        self._members = members.copy()
        self._everyone = bool(members.all())
        self.policy = among_members(self._whole_policy, members)
        limits = self._whole_limits.among(members)
        if len(limits.groups) > 1 and not self._can_meet(limits, constraints=False):
            limits = self._loosened(limits)
        self._limits = limits
        self._too_few = bool((limits.floors < self._whole_limits.floors - SLACK).any())

    def weights(
        self,
        mean: Array,
        covariance: Array,
        held: Array,
        penalty: float,
        periods: int,
        cash: float = 0.0,
    ) -> Array | None:
        """The weights to hold, or None (counted) when the solve fails.

        What `held` and the answer lack of 1 is cash, which is expected to return `cash` a day.
        `periods` is the number of days in a year. Moments of assets not admitted go unread.
        """
        settings = self._settings
        low, high = self._limits.total
        empty = not held.any()
        if not self._everyone:
            mean, covariance = self._of_members(mean, covariance)
        current = 0.0 if empty else self._current_scale(held)
        start = self._first_guess() if empty else held / current
        cap = None if empty and (low > 0 or not self._decided) else settings.max_turnover
        if low < high:
            mean = mean - cash

        tracker = None
        if settings.tracking_error is not None:
            tracker = TrackingCap(self.policy, periods * covariance, settings.tracking_error)

        def optimum(budget: float) -> Array | None:
            solve = partial(self._optimum, mean, covariance, start, penalty, periods, budget)
            return solve(1.0) if tracker is None else tracker.optimum(solve)

        target = None if cap is None else optimum(2 * cap)
        if target is None:
            target = optimum(math.inf)
            if target is None:
                self.fallbacks["failed_solve"] += 1
                return None
            if cap is not None:  # The limits are over a day's turnover away, so head for them.
                self.fallbacks["limits_out_of_reach"] += 1
        if tracker is not None:
            self._check_tracking_error(tracker, target, first=empty and not self._decided)
        self._decided = self._decided or not empty or bool(np.abs(target).max() > DUST)
        if settings.volatility_target is not None:
            scale = scale_to_target(target, covariance, current, settings, periods)
            self._scale = scale if tracker is None else tracker.nearest_scale(target, scale)
            target = target * self._scale
        if cap is not None:
            into_cash = abs(target.sum() - held.sum()) if settings.cash_asset else 0.0
            turnover = (np.abs(target - held).sum() + into_cash) / 2
            if turnover > cap + DUST:
                target = held + (target - held) * cap / turnover
        target = np.where(np.abs(target - held) < DUST, held, target)
        return np.where(np.abs(target) < DUST, 0.0, target)

    def notes(self) -> list[Note]:
        """What a reader of the result should know about the limits."""
        notes = []
        policy = self._whole_policy
        barring = limits_barring(policy, self._assets, self._settings) if policy.any() else ""
        if barring:
            message = f"The policy lies outside {barring}, so it could never be matched."
            notes.append(Note(message, Kind.SETTINGS))
        decisions = self.fallbacks["too_few_members"]
        if decisions:
            message = (
                f"At {decisions} decision(s) there were too few members to meet invested and "
                "groups within max_weight and bounds. The caps were kept, and any rest stayed in "
                "cash."
            )
            notes.append(Note(message, Kind.TRADING))
        return notes

    def _of_members(self, mean: Array, covariance: Array) -> tuple[Array, Array]:
        """The moments with placeholders for non-members. Counts the fallbacks that they cause."""
        members = self._members
        among_members(self._whole_policy, members, self.fallbacks)
        if self._too_few:
            self.fallbacks["too_few_members"] += 1
        filler = np.diag(np.full(len(mean), covariance.diagonal()[members].mean()))
        both = members & members[:, None]
        return np.where(members, mean, 0.0), np.where(both, covariance, filler)

    def _check_tracking_error(self, tracker: TrackingCap, target: Array, *, first: bool) -> None:
        """Refuse a missed cap at the first decision, when a covariance is known. Count it later."""
        error = tracker.error(target)
        if not error > tracker.cap * (1 + 1e-6):
            return
        if first and self._everyone:
            barring = limits_barring(self.policy, self._assets, self._settings) or "constraints"
            raise InputError(
                f"tracking_error={self._settings.tracking_error:g} and {barring} cannot hold "
                f"together: no weights come within {error:.2%} of the policy. Loosen one of them."
            )
        self.fallbacks["tracking_error_out_of_reach"] += 1

    def _first_guess(self) -> Array:
        """The weights from which a first trade is charged, as some buying cannot be avoided."""
        low = self._limits.total[0]
        if low <= 0:
            return np.zeros(len(self._assets))
        return self.policy if self.policy.any() else self._members / self._members.sum() * low

    def _current_scale(self, held: Array) -> float:
        """The multiple of the optimizer's own weights that a volatility target has left us with."""
        if self._settings.volatility_target is None:
            return 1.0
        low, high = self._limits.total
        total = float(held.sum())
        return total / low if low == high and total * low > 0 else self._scale

    def _optimum(
        self,
        mean: Array,
        covariance: Array,
        held: Array,
        penalty: float,
        periods: int,
        budget: float,
        weight: float,
    ) -> Array | None:
        """The optimum with returns and costs times `weight`, which divides the risk aversion."""
        settings = self._settings
        limits = self._limits
        aversion = settings.risk_aversion
        if weight != 1:
            mean = weight * mean
            penalty = weight * penalty
            aversion = max(aversion, 1e-6)
        risk = aversion * covariance
        spread = weight * settings.borrow_spread / periods
        short_cost = spread if limits.shorts else 0.0
        if settings.policy:
            mean = mean + 2 * risk @ self.policy
        if self._direct and is_optimal(held, mean - 2 * (risk @ held), penalty, limits):
            return held

        def solve(gain: Array, within: Limits) -> Array | None:
            problem = Problem.scaled(gain, risk, held, penalty, short_cost, budget)
            return self._solve(problem, within)

        low, high = limits.total
        if high <= 1 or low == high:
            return solve(mean, limits)
        # Money is dearer past a sum of 1. The objective is concave, so an optimum short of that
        # sum is the optimum, and otherwise the optimum borrows.
        own = solve(mean, limits.with_total(low, 1.0)) if low < 1 else None
        if own is not None and own.sum() < 1 - DUST:
            return own
        return solve(mean - spread, limits.with_total(max(low, 1.0), high))

    def _solve(self, problem: Problem, limits: Limits) -> Array | None:
        extra = self._settings.constraints
        weights = solve_directly(problem, limits) if self._direct else None
        if weights is not None:
            return weights
        if self._compiled is None:
            self._compiled = CompiledProblem(
                limits.groups, lambda weights: extra(weights, self._assets) if extra else []
            )
        return self._compiled.solve(problem, limits)

    def _can_meet(self, limits: Limits, constraints: bool) -> bool:
        solve = self._solve if constraints and self._settings.constraints else solve_directly
        return solve(Problem.probe(len(self._assets)), limits) is not None

    def _loosened(self, limits: Limits) -> Limits:
        """Lower the floor of the sum to what the caps allow. Drop group floors if need be."""
        probe = Problem.probe(len(self._assets), pull=1.0)
        high = limits.total[1]
        fullest = solve_directly(probe, limits.with_total(-1e30, high))
        if fullest is None:
            floors = np.minimum(limits.floors, limits.groups @ limits.lowest)
            limits = replace(limits, floors=floors)
            fullest = solve_directly(probe, limits)
        if fullest is None:
            return limits
        low = min(float(fullest.sum()) - SLACK, self._whole_limits.total[0])
        return limits.with_total(low, high)
