"""The statistical jump model (Bemporad et al. 2018; Nystrup, Lindström and Madsen 2020).

It finds the centres and the path of states that minimise

    sum over days of |features[t] - centres[states[t]]|^2 / 2  +  penalty x switches

Shapes: T days, D features, K states, S starts. Features must be finite.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ..compiled import compiled

TOLERANCE = 1e-8  # fitting stops after a round that gains less than this


@dataclass(frozen=True, eq=False)
class Fit:
    centres: Array  # (K, D) in the order of the start; a state without days stays where it was
    states: NDArray[np.intp]  # (T,) in hindsight: all but the last have seen later days
    objective: float
    costs: Array  # (K,) the last row of `online_costs`


def fit(features: Array, starts: Array, penalty: float) -> Fit:
    """The best local minimum for `features` (T, D) from `starts`, (K, D) or (S, K, D)."""
    columns = _plain_copy(features.T)
    fits = []
    for centres in np.array(starts, dtype=float, ndmin=3, order="C"):
        costs = np.empty((len(centres), len(features)))
        states = np.empty(len(features), np.intp)
        zeros = np.zeros(len(centres))
        sums = np.empty((len(centres), len(columns) + 1))
        objective = _descend(columns, centres, float(penalty), zeros, costs, states, sums)
        fits.append(Fit(centres, states, objective, costs[:, -1].copy()))
    return min(fits, key=lambda found: found.objective)


def online_costs(
    features: Array, centres: Array, penalty: float, before: Array | None = None
) -> Array:
    """(T, K): how much more than the best path it costs to be in each state, on each day.

    Row t uses no day after t, and its zero marks that day's state. To go on by one day or many,
    pass the last row so far as `before`.
    """
    costs = np.empty((len(centres), len(features)))
    if before is None:
        before = np.zeros(len(centres))
    columns = _plain_copy(features.T)
    _forward(columns, _plain_copy(centres), float(penalty), _plain_copy(before), costs)
    return costs.T


def step(before: Array, features: Array, centres: Array, penalties: Array) -> Array:
    """One more row of `online_costs` for many models at once.

    `before` is (..., K), `features` (..., D), `centres` (..., K, D) and `penalties` (...).
    """
    costs = ((features[..., None, :] - centres) ** 2).sum(axis=-1) / 2
    costs += np.minimum(before, penalties[..., None])
    return np.asarray(costs - costs.min(axis=-1, keepdims=True))


def probabilities(costs: Array) -> Array:
    """The softmax of minus `costs` (..., K), as `online_costs` gives them."""
    weights = np.exp(-costs)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def _plain_copy(values: Array) -> Array:
    """A plain copy. A kernel would be compiled again for a strided or read-only array."""
    return np.array(values, dtype=float, order="C")


@compiled
def _forward(columns: Array, centres: Array, penalty: float, before: Array, costs: Array) -> float:
    """Fill `costs` (K, T) from `columns` (D, T), and return the cost of the best path."""
    n_states, days = costs.shape
    for k in range(n_states):
        for d in range(len(columns)):
            row, column, centre = costs[k], columns[d], centres[k, d]
            for t in range(days):
                row[t] = (row[t] if d else 0.0) + 0.5 * (column[t] - centre) ** 2
    total = 0.0
    if n_states == 2:  # one number carries the whole row, and stays in a register
        lead = before[1] - before[0]
        for t in range(days):
            total += costs[0, t] + max(0.0, min(-lead, penalty))
            lead = max(-penalty, min(lead, penalty)) + (costs[1, t] - costs[0, t])
            costs[0, t], costs[1, t] = max(-lead, 0.0), max(lead, 0.0)
            total += min(lead, 0.0)
        return total
    for t in range(days):
        best = np.inf
        for k in range(n_states):
            cost = costs[k, t] + min(costs[k, t - 1] if t else before[k], penalty)
            costs[k, t], best = cost, min(best, cost)
        for k in range(n_states):
            costs[k, t] -= best
        total += best
    return total


@compiled
def _trace_back(
    columns: Array, penalty: float, costs: Array, states: NDArray[np.intp], sums: Array
) -> None:
    """Fill `states` with the best path, and `sums` (K, D + 1) with each state's features and days.

    Going back, a spell lasts until a switch from that day's best state is cheaper.
    """
    end, width = len(states), len(columns)
    for k in range(len(sums)):
        for d in range(width + 1):
            sums[k, d] = 0.0
    while end:
        state, first = 0, end - 1
        for k in range(len(costs)):
            if costs[k, first] < costs[state, first]:
                state = k
        states[first] = state
        while first > 0 and costs[state, first - 1] <= penalty:
            first -= 1
            states[first] = state
        for d in range(width):
            values, total = columns[d, first:end], 0.0
            for t in range(len(values)):
                total += values[t]
            sums[state, d] += total
        sums[state, width] += end - first
        end = first


@compiled
def _descend(
    columns: Array,
    centres: Array,
    penalty: float,
    zeros: Array,
    costs: Array,
    states: NDArray[np.intp],
    sums: Array,
) -> float:
    """Improve the path and the centres in turn, in place, and return the objective."""
    objective, moved = np.inf, True
    while moved:
        last, objective = objective, _forward(columns, centres, penalty, zeros, costs)
        _trace_back(columns, penalty, costs, states, sums)
        if not objective < last - TOLERANCE:
            break
        moved = False
        for k in range(len(centres)):
            for d in range(len(columns) if sums[k, -1] else 0):
                mean = sums[k, d] / sums[k, -1]
                moved, centres[k, d] = moved or mean != centres[k, d], mean
    return objective
