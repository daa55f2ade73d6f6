"""Two routes to one optimum: cvxpy for any constraints, DAQP directly for linear ones."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import daqp
import numpy as np

from ..common import InputError
from ..common.arrays import Array
from .problem import Limits, Problem

EQUALITY = 5  # DAQP's code for such a row


def solve_directly(problem: Problem, limits: Limits) -> Array | None:
    """The optimal weights by an active-set method, or None if it finds none.

    With w = held + buy - sell the L1 term is linear, but the Hessian is singular. No optimum both
    buys and sells an asset, so charging for the product buy * sell moves no optimum, and a charge
    of the smallest eigenvalue makes the Hessian positive definite.
    """
    held, count = problem.held, len(problem.held)
    hessian = np.empty((2 * count, 2 * count))
    hessian[:count, :count] = hessian[count:, count:] = 2 * problem.risk
    cross = 2 * (problem.least_risk * np.eye(count) - problem.risk)
    hessian[:count, count:] = hessian[count:, :count] = cross
    gain = problem.mean - 2 * problem.risk @ held
    linear = problem.penalty + np.concatenate([-gain, gain])

    rows = np.vstack([np.hstack([limits.members, -limits.members]), np.ones(2 * count)])
    totals = limits.members @ held
    least = np.maximum(np.concatenate([limits.lowest - held, held - limits.highest]), 0.0)
    most = np.maximum(np.concatenate([limits.highest - held, held - limits.lowest]), 0.0)
    lower = np.concatenate([least, limits.floors - totals, [-1.0]])
    upper = np.concatenate([most, limits.caps - totals, [problem.budget]])
    sense = np.zeros(len(lower), dtype=np.intc)
    sense[2 * count] = EQUALITY * (limits.floors[0] == limits.caps[0])
    trades, _, status, _ = daqp.solve(hessian, linear, rows, upper, lower, sense, primal_tol=1e-10)
    reached = np.concatenate([trades, rows @ trades])
    if status != 1 or not ((reached > lower - 1e-8) & (reached < upper + 1e-8)).all():
        return None
    return np.asarray(held + trades[:count] - trades[count:])


class CompiledProblem:
    """The problem in cvxpy with each day's numbers as parameters, so it compiles once."""

    def __init__(self, limits: Limits, extra: Callable[[Any], Sequence[Any]]) -> None:
        import cvxpy

        cp: Any = cvxpy  # its atoms are not annotated
        count = len(limits.lowest)
        self._weights = weights = cp.Variable(count)
        self._mean, self._held = cp.Parameter(count), cp.Parameter(count)
        self._root = cp.Parameter((count, count))
        self._penalty, self._budget = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        traded = cp.Variable(count)
        risk = cp.sum_squares(self._root @ weights)
        constraints = [
            cp.sum(weights) >= limits.floors[0],
            cp.sum(weights) <= limits.caps[0],
            weights >= limits.lowest,
            weights <= limits.highest,
            traded >= weights - self._held,
            traded >= self._held - weights,
            cp.sum(traded) <= self._budget,
        ]
        if len(limits.members) > 1:
            totals = limits.members[1:] @ weights
            constraints += [totals >= limits.floors[1:], totals <= limits.caps[1:]]
        added = extra(weights)
        if not isinstance(added, list | tuple) or not all(
            isinstance(item, cp.Constraint) and item.is_dcp() for item in added
        ):
            raise InputError("constraints must return a list of convex (DCP) cvxpy constraints.")
        objective = cp.Maximize(self._mean @ weights - risk - self._penalty * cp.sum(traded))
        self._problem = cp.Problem(objective, [*constraints, *added])
        self._failure = cp.SolverError

    def solve(self, problem: Problem) -> Array | None:
        """The optimal weights, or None if the solver finds none."""
        self._mean.value, self._held.value = problem.mean, problem.held
        self._root.value = np.linalg.cholesky(problem.risk).T
        self._penalty.value, self._budget.value = problem.penalty, problem.budget
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self._problem.solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
        except self._failure:
            return None
        solved = self._problem.status in ("optimal", "optimal_inaccurate")
        return np.asarray(self._weights.value) if solved else None
