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

MAX_ROUNDS = 1000  # a guard: every round lowers the objective, and a dozen is usual
TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Fit:
    centres: Array  # (K, D) in the order of the start; a state without days stays where it was
    states: NDArray[np.intp]  # (T,) in hindsight: all but the last have seen later days
    objective: float
    costs: Array  # (K,) the last row of `online_costs`


def fit(features: Array, starts: Array, penalty: float) -> Fit:
    """The best local minimum for `features` (T, D) from `starts`, (K, D) or (S, K, D)."""
    columns = np.ascontiguousarray(features.T, dtype=float)
    fits = []
    for centres in np.array(starts, dtype=float, ndmin=3, order="C"):
        costs, states = np.empty((len(centres), len(features))), np.empty(len(features), np.intp)
        objective = _descend(
            columns, centres, float(penalty), np.zeros(len(centres)), costs, states
        )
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
    _forward(
        np.ascontiguousarray(features.T, dtype=float),
        np.ascontiguousarray(centres, dtype=float),
        float(penalty),
        np.zeros(len(centres)) if before is None else np.array(before, dtype=float),
        costs,
    )
    return costs.T


def probabilities(costs: Array) -> Array:
    """The softmax of minus `costs` (..., K), as `online_costs` gives them."""
    weights = np.exp(-costs)
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


@compiled
def _forward(columns: Array, centres: Array, penalty: float, before: Array, costs: Array) -> float:
    """Fill `costs` (K, T) from `columns` (D, T), and return the cost of the best path."""
    n_states, days = costs.shape
    for k in range(n_states):
        for t in range(days):
            costs[k, t] = 0.0
        for d in range(len(columns)):
            centre = centres[k, d]
            for t in range(days):
                gap = columns[d, t] - centre
                costs[k, t] += gap * gap / 2
    total = 0.0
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
def _trace_back(costs: Array, penalty: float, states: NDArray[np.intp]) -> None:
    """The best path: going back, keep the state until a switch from the best one was cheaper."""
    state, last = 0, len(states) - 1
    for t in range(last, -1, -1):
        if t == last or costs[state, t] > penalty:
            for k in range(len(costs)):
                if costs[k, t] < costs[state, t]:
                    state = k
        states[t] = state


@compiled
def _recentre(columns: Array, states: NDArray[np.intp], centres: Array) -> None:
    for k in range(len(centres)):
        for d in range(len(columns)):
            total, count = 0.0, 0
            for t in range(len(states)):
                total += columns[d, t] * (states[t] == k)
                count += states[t] == k
            if count:
                centres[k, d] = total / count


@compiled
def _descend(
    columns: Array,
    centres: Array,
    penalty: float,
    zeros: Array,
    costs: Array,
    states: NDArray[np.intp],
) -> float:
    """Improve the path and the centres in turn, in place, and return the objective."""
    objective = np.inf
    for round_ in range(MAX_ROUNDS):
        if round_:
            _recentre(columns, states, centres)
        previous, objective = objective, _forward(columns, centres, penalty, zeros, costs)
        _trace_back(costs, penalty, states)
        if previous - objective <= TOLERANCE:
            break
    return objective
