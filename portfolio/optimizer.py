"""Target weights from a forecast and the weights held.

maximise  (mean - cash)' w - risk_aversion (w - policy)' covariance (w - policy)
          - penalty |w - held|_1 - spread (max(sum(w) - 1, 0) + sum(max(-w, 0)))

within the limits and `tracking_error`; then scale to any volatility target.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..common import InputError
from ..common.arrays import Array, Mask
from ..common.notes import Kind, Note
from ..common.result import Limit
from .exposure import scale_to_target
from .limits import Limits, binding_limit, limits_barring, refuse_clashes
from .policy import TrackingCap, among_members, policy_weights
from .problem import Choice, Day, Problem
from .settings import DUST, SLACK, OptimizerSettings
from .solvers import CompiledProblem, is_optimal, solve_directly


@dataclass(eq=False, slots=True)
class _Optimum:
    mix: Array  # the weights before a volatility target scales them
    scale: float
    spent_budget: bool

    @property
    def weights(self) -> Array:
        return self.mix * self.scale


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

    def adopt(self, choice: Choice) -> None:
        """`choice` is traded, which a drift band may prevent. Only then is its fallback counted."""
        if choice.out_of_reach:
            self.fallbacks["limits_out_of_reach"] += 1

    def choose(self, day: Day, *, with_uncapped: bool = False) -> Choice | None:
        """The weights to hold, or None (counted) when the solve fails.

        `with_uncapped` asks for a second solve on a day when `max_turnover` binds.
        """
        held = day.held
        empty = not held.any()
        low, high = self._limits.total
        if not self._everyone:
            mean, covariance = self._of_members(day.mean, day.covariance)
            day = replace(day, mean=mean, covariance=covariance)
        if low < high:
            day = replace(day, mean=day.mean - day.cash)
        exempt = empty and (low > 0 or not self._decided)
        cap = None if exempt else self._settings.max_turnover
        current = 0.0 if empty else self._current_scale(held)

        best = None if cap is None else self._best(day, current, 2 * cap)
        # If the limits are over a day's turnover away, head for them.
        out_of_reach = cap is not None and best is None
        uncapped = None
        if best is None:
            best = uncapped = self._best(day, current, math.inf)
            if best is None:
                self.fallbacks["failed_solve"] += 1
                return None
        if self._settings.tracking_error is not None:
            self._check_tracking_error(day, best.mix, first=empty and not self._decided)
        self._decided = self._decided or not empty or bool(np.abs(best.mix).max() > DUST)
        self._scale = best.scale

        target, scale, capped = self._towards(best, held, current, cap)
        if not capped:
            return Choice(target, scale, self._binding_limit(day, best.mix))
        if with_uncapped and uncapped is None:
            uncapped = self._best(day, current, math.inf)
        goal = None if uncapped is None else uncapped.weights
        return Choice(target, scale, Limit.TURNOVER, goal, out_of_reach)

    def _towards(
        self, best: _Optimum, held: Array, current: float, cap: float | None
    ) -> tuple[Array, float, bool]:
        """The weights and scale as near to `best` as the turnover `cap` allows, and if it binds."""
        target = best.weights
        scale = best.scale
        capped = best.spent_budget
        if cap is not None:
            into_cash = abs(target.sum() - held.sum()) if self._settings.cash_asset else 0.0
            turnover = (np.abs(target - held).sum() + into_cash) / 2
            if turnover > cap + DUST:
                target = held + (target - held) * cap / turnover
                capped = True
                if self._settings.volatility_target is not None:
                    scale = current + (scale - current) * cap / turnover
        target = np.where(np.abs(target - held) < DUST, held, target)
        return np.where(np.abs(target) < DUST, 0.0, target), scale, capped

    def _best(self, day: Day, current: float, budget: float) -> _Optimum | None:
        """The optimum that trades at most `budget`, from weights held at the scale `current`."""
        settings = self._settings
        start = day.held / current if current else self._first_guess()
        mix = self._best_mix(day, start, budget, self._limits_on(day, current or 1.0))
        if mix is None:
            return None
        spent_budget = budget < math.inf and bool(np.abs(mix - start).sum() > budget - DUST)
        if settings.volatility_target is None:
            return _Optimum(mix, 1.0, spent_budget)
        scale = scale_to_target(mix, day.covariance, current, settings, day.periods)
        if settings.tracking_error is not None:
            scale = self._tracker(day).nearest_scale(mix, scale)
        if day.halted is None or not day.held[day.halted].any() or scale == current:
            return _Optimum(mix, scale, spent_budget)
        # A halted asset cannot be scaled, so at the new scale it is another share of the mix.
        scale = max(scale, min(current, float(np.abs(day.held[day.halted]).sum())))
        limits = self._limits_on(day, scale)
        if settings.max_gross is not None:
            limits = replace(limits, gross=min(limits.gross, settings.max_gross / scale))
        rescaled = self._best_mix(day, start, math.inf, limits)
        if rescaled is None:
            return _Optimum(mix, current, spent_budget)
        return _Optimum(rescaled, scale, spent_budget=False)

    def _best_mix(self, day: Day, start: Array, budget: float, limits: Limits) -> Array | None:
        solve = partial(self._optimum, day, start, budget, limits)
        if self._settings.tracking_error is None:
            return solve(1.0)
        return self._tracker(day).optimum(solve)

    def _tracker(self, day: Day) -> TrackingCap:
        assert self._settings.tracking_error is not None
        return TrackingCap(self.policy, day.periods * day.covariance, self._settings.tracking_error)

    def _limits_on(self, day: Day, scale: float) -> Limits:
        """The limits before scaling, with each halted asset as it is. Caps win over floors."""
        if day.halted is None:
            return self._limits
        limits = self._limits.fixing(day.halted, day.held / scale)
        if self._can_meet(limits, constraints=False):
            return limits
        loosened = self._loosened(limits)
        if self._can_meet(loosened, constraints=False):
            return loosened
        return limits.admitting(day.held / scale)  # The caps clash too, so let none get worse.

    def _binding_limit(self, day: Day, mix: Array) -> Limit | None:
        low, high = self._limits.inside
        weights = mix.tolist()  # lists beat arrays on a handful of assets
        if day.halted is None and low <= min(weights) and max(weights) <= high:
            return None
        gap = mix - self.policy
        gains = day.mean - 2 * self._settings.risk_aversion * (day.covariance @ gap)
        return binding_limit(mix, gains, day.penalty, self._limits, day.halted)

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

    def _check_tracking_error(self, day: Day, target: Array, *, first: bool) -> None:
        """Refuse a missed cap at the first decision, when a covariance is known. Count it later."""
        tracker = self._tracker(day)
        error = tracker.error(target)
        if not error > tracker.cap * (1 + 1e-6):
            return
        if first and self._everyone and day.halted is None:
            barring = limits_barring(self.policy, self._assets, self._settings) or "constraints"
            raise InputError(
                f"tracking_error={self._settings.tracking_error:g} and {barring} cannot hold "
                f"together: no weights come within {error:.2%} of the policy. Loosen one of them."
            )
        self.fallbacks["tracking_error_out_of_reach"] += 1

    def _first_guess(self) -> Array:
        """The weights from which a first trade is charged, as some buying cannot be avoided."""
        low = self._limits.total[0]
        if low <= 0 or self._settings.starts_from_cash:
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
        self, day: Day, held: Array, budget: float, limits: Limits, weight: float
    ) -> Array | None:
        """The optimum with returns and costs times `weight`, which divides the risk aversion."""
        settings = self._settings
        mean = day.mean
        penalty = day.penalty
        aversion = settings.risk_aversion
        if weight != 1:
            mean = weight * mean
            penalty = weight * penalty
            aversion = max(aversion, 1e-6)
        risk = aversion * day.covariance
        spread = weight * settings.borrow_spread / day.periods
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
