"""Two routes to one optimum: cvxpy for any constraints, DAQP directly for linear ones."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import daqp
import numpy as np
from numpy.typing import NDArray

from ..common import InputError
from ..common.arrays import Array, Mask
from .limits import Limits
from .problem import FEW_ASSETS, Problem

EQUALITY = 5  # DAQP's code for such a row
ROUNDING = 1e-12  # of a sum of weights
SHORTLIST = 12  # buys, and as many sales, with which a wide problem is tried first


def is_optimal(held: Array, gains: Array, penalty: float, limits: Limits) -> bool:
    """Whether `held` is optimal by a quick test, which saves the solve on many days.

    `gains` is the objective's gradient there. No swap of two assets may clear the penalty twice,
    nor a move from or into cash clear it once.
    """
    low, high = limits.total
    weights = held.tolist()  # lists beat arrays on a handful of assets
    total = sum(weights)
    plain = not limits.shorts and len(limits.groups) == 1 and high <= 1
    if not (plain and low - ROUNDING <= total <= min(high, limits.gross) + ROUNDING):
        return False
    best = -math.inf  # the highest gain among assets that may be bought
    worst = math.inf  # the lowest gain among those that may be sold
    columns = (weights, gains.tolist(), limits.lowest.tolist(), limits.highest.tolist())
    for weight, gain, lowest, highest in zip(*columns, strict=True):
        if not lowest <= weight <= highest:
            return False
        if weight < highest and gain > best:
            best = gain
        if weight > lowest and gain < worst:
            worst = gain
    buys = total < high - ROUNDING and best >= penalty
    sells = total > low + ROUNDING and worst <= -penalty
    return best - worst < 2 * penalty and not buys and not sells


def solve_directly(problem: Problem, limits: Limits) -> Array | None:
    """The optimal weights by an active-set method, or None if it finds none.

    From the nearest weights within the bounds, each asset has up to three moves of a size x >= 0:
    buying, selling, and going on past zero. Every cost and limit is linear in them, but the
    Hessian is singular. No optimum both buys and sells, or goes past zero without reaching it, so
    charging for those products moves no optimum, and a charge of the smallest eigenvalue makes
    the Hessian positive definite.
    """
    count = len(problem.held)
    least = problem.least_risk
    start = np.minimum(np.maximum(problem.held, limits.lowest), limits.highest)
    room = np.concatenate([limits.highest - start, start - limits.lowest])
    assets, signs = _buys_and_sales(count)  # (M,) what each move trades, and which way
    growth = signs  # its effect on |w|_1
    extra: Array | float = problem.penalty
    if limits.shorts:
        short = start < 0
        long = start > 0
        past = np.concatenate([short * limits.highest, long * -limits.lowest]).clip(0.0)
        room = np.concatenate([room - past, past[:count] + past[count:]])
        assets = np.concatenate([assets, np.arange(count)])
        signs = np.concatenate([signs, np.where(short, 1.0, -1.0)])
        growth = np.concatenate([1.0 - 2 * short, 1.0 - 2 * long, np.ones(count)])
        extra = extra + problem.short_cost * (growth - signs) / 2
        extra[2 * count :] += 2 * least * np.abs(start)
    linear = (2 * (problem.risk @ start) - problem.mean)[assets] * signs + extra

    totals = limits.groups @ start
    rows = limits.groups.take(assets, axis=1) * signs
    lower = limits.floors - totals
    upper = limits.caps - totals
    for row, cap, origin in ((1.0, problem.budget, problem.held), (growth, limits.gross, 0.0)):
        if cap < math.inf:
            rows = np.vstack([rows, row * np.ones(len(room))])
            lower = np.append(lower, -1e30)
            upper = np.append(upper, cap - np.abs(start - origin).sum())
    curvature = 2 * problem.risk
    curvature.flat[:: count + 1] -= 2 * least

    def attempt(chosen: Any) -> tuple[Array, Array] | None:
        """The change in the weights with only these moves, and the rows' multipliers."""
        traded = assets[chosen]
        ways = signs[chosen]
        hessian = curvature.take(traded, axis=0).take(traded, axis=1) * (ways * ways[:, None])
        hessian.flat[:: len(hessian) + 1] += 2 * least
        found = _daqp(hessian, linear[chosen], room[chosen], rows[:, chosen], lower, upper)
        if found is None:
            return None
        sizes, multipliers = found
        return np.asarray(np.bincount(traded, ways * sizes, count), float), multipliers

    if count <= FEW_ASSETS:
        found = attempt(slice(None))
        return None if found is None else start + found[0]

    def prices(change: Array, multipliers: Array) -> Array:
        """What a little more of each move would cost at a solution."""
        return np.asarray(linear + (curvature @ change)[assets] * signs + multipliers @ rows)

    change = _from_a_shortlist(attempt, prices, linear, room > 0, rows[0])
    return None if change is None else np.asarray(start + change)


def _from_a_shortlist(
    attempt: Callable[[Any], tuple[Array, Array] | None],
    prices: Callable[[Array, Array], Array],
    linear: Array,
    possible: Mask,
    sides: Array,
) -> Array | None:
    """The best change in the weights of a wide portfolio, most of whose assets stay as they are.

    It solves for the likeliest moves alone, and adds those that would pay until there is none.
    """
    chosen = np.zeros(len(possible), dtype=bool)
    for side in (sides > 0, sides < 0):
        chosen[np.where(side & possible, linear, np.inf).argsort()[:SHORTLIST]] = True
    while True:
        found = attempt(chosen)
        if found is None:
            left = possible & ~chosen
            if not left.any():
                return None
            chosen |= left
            continue
        price = prices(*found)
        paying = np.flatnonzero(possible & ~chosen & (price < -1e-11))
        if not len(paying):
            return found[0]
        chosen[paying[price[paying].argsort()[: chosen.sum()]]] = True


@lru_cache(maxsize=1)
def _buys_and_sales(count: int) -> tuple[NDArray[np.intp], Array]:
    return np.tile(np.arange(count), 2), np.repeat([1.0, -1.0], count)


def _daqp(
    hessian: Array, linear: Array, room: Array, rows: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    """Minimise x' hessian x / 2 + linear' x for 0 <= x <= room and lower <= rows @ x <= upper.

    Returns x and the rows' multipliers.
    """
    size = len(room)
    rows = np.ascontiguousarray(rows)
    lower = np.concatenate([np.zeros(size), lower])
    upper = np.concatenate([room, upper])
    sense = np.zeros(len(lower), dtype=np.intc)
    if lower[size] == upper[size]:
        sense[size] = EQUALITY
    x, _, status, info = daqp.solve(hessian, linear, rows, upper, lower, sense, primal_tol=1e-10)
    reached = np.concatenate([x, rows @ x])
    if status != 1 or not np.maximum(lower - reached, reached - upper).max() < 1e-8:
        return None
    return x, info["lam"][size:]


class CompiledProblem:
    """The problem in cvxpy with each day's numbers as parameters, so it compiles once."""

    def __init__(self, groups: Array, extra: Callable[[Any], Sequence[Any]]) -> None:
        import cvxpy

        cp: Any = cvxpy  # its atoms are not annotated
        count = groups.shape[1]
        shapes = dict.fromkeys(("mean", "held", "lowest", "highest"), (count,))
        shapes |= dict.fromkeys(("floors", "caps"), (len(groups),))
        given = {name: cp.Parameter(shape) for name, shape in shapes.items()}
        for name in ("penalty", "short_cost", "budget", "gross"):
            given[name] = cp.Parameter(nonneg=True)
        given["root"] = cp.Parameter((count, count))
        weights = cp.Variable(count)
        traded = cp.Variable(count)
        constraints = [
            weights >= given["lowest"],
            weights <= given["highest"],
            groups @ weights >= given["floors"],
            groups @ weights <= given["caps"],
            cp.norm1(weights) <= given["gross"],
            traded >= weights - given["held"],
            traded >= given["held"] - weights,
            cp.sum(traded) <= given["budget"],
        ]
        added = extra(weights)
        if not isinstance(added, list | tuple) or not all(
            isinstance(item, cp.Constraint) and item.is_dcp() for item in added
        ):
            raise InputError("constraints must return a list of convex (DCP) cvxpy constraints.")
        costs = given["penalty"] * cp.sum(traded) + given["short_cost"] * cp.sum(cp.neg(weights))
        gain = given["mean"] @ weights - cp.sum_squares(given["root"] @ weights) - costs
        self._problem = cp.Problem(cp.Maximize(gain), [*constraints, *added])
        self._weights = weights
        self._given = given
        self._failure = cp.SolverError

    def solve(self, problem: Problem, limits: Limits) -> Array | None:
        """The optimal weights, or None if the solver finds none."""
        reach = np.maximum(-limits.lowest, limits.highest).sum() + np.abs(problem.held).sum() + 1
        derived = {
            "root": np.linalg.cholesky(problem.risk).T,
            "budget": min(problem.budget, reach),
            "gross": min(limits.gross, reach),
        }
        for name, parameter in self._given.items():
            source = limits if hasattr(limits, name) else problem
            parameter.value = derived[name] if name in derived else getattr(source, name)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                self._problem.solve("CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
        except self._failure:
            return None
        solved = self._problem.status in ("optimal", "optimal_inaccurate")
        return np.asarray(self._weights.value) if solved else None
