"""The jump model against enumeration and against the jumpmodels package."""

from itertools import product

import numpy as np
import pytest

from regimebt.regimes.jump.model import fit, online_costs, probabilities, step


def path_cost(features, centres, penalty, path):
    return ((features - centres[path]) ** 2).sum() / 2 + penalty * np.count_nonzero(np.diff(path))


def cheapest_by_last_state(features, centres, penalty):
    best = np.full(len(centres), np.inf)
    for path in product(range(len(centres)), repeat=len(features)):
        best[path[-1]] = min(best[path[-1]], path_cost(features, centres, penalty, list(path)))
    return best


def spells(seed, n_states, width):
    rng = np.random.default_rng(seed)
    centres = 1.5 * rng.normal(size=(n_states, width))
    path = np.repeat(np.tile(np.arange(n_states), 3), rng.integers(20, 40, 3 * n_states))
    return centres[path] + rng.normal(size=(len(path), width)), centres


@pytest.mark.parametrize("penalty", [0, 0.4, 2, 100])
@pytest.mark.parametrize(("n_states", "width"), [(1, 1), (2, 3), (3, 1)])
def test_costs_and_paths_are_those_of_enumeration(n_states, width, penalty):
    rng = np.random.default_rng(n_states)
    features, centres = rng.normal(size=(6, width)), rng.normal(size=(n_states, width))
    for day, row in enumerate(online_costs(features, centres, penalty), start=1):
        best = cheapest_by_last_state(features[:day], centres, penalty)
        assert row == pytest.approx(best - best.min())
    found = fit(features, centres, penalty)
    best = cheapest_by_last_state(features, found.centres, penalty)
    assert found.objective == pytest.approx(best.min())
    assert path_cost(features, found.centres, penalty, found.states) == pytest.approx(best.min())
    assert found.costs == pytest.approx(best - best.min())
    for state in set(found.states):
        assert found.centres[state] == pytest.approx(features[found.states == state].mean(axis=0))


@pytest.mark.parametrize(("n_states", "width", "penalty"), [(2, 3, 20.0), (4, 2, 3.0)])
def test_a_fit_is_that_of_jumpmodels(n_states, width, penalty):
    from jumpmodels.jump import JumpModel

    features, centres = spells(1, n_states, width)
    starts = centres + 0.3 * np.random.default_rng(2).normal(size=(2, n_states, width))
    peer = JumpModel(n_states, penalty)
    peer.init_centers = lambda _: starts
    peer.fit(features, sort_by=None)
    found = fit(features, starts, penalty)
    assert found.objective == pytest.approx(peer.val_)
    assert found.centres[found.states] == pytest.approx(peer.centers_[peer.labels_])
    today = online_costs(features, peer.centers_, penalty).argmin(axis=1)
    assert (today == peer.predict_online(features)).all()


def test_going_on_day_by_day_is_the_same_as_all_at_once():
    features, centres = spells(3, 3, 2)
    row = None
    for today, expected in zip(features, online_costs(features, centres, 3), strict=True):
        row = online_costs(today[None], centres, 3, row)[0]
        assert row == pytest.approx(expected, abs=1e-12)


def test_the_best_start_wins_and_an_unused_state_stays_put():
    features = np.repeat([-1.0, 1.0], 30)[:, None]
    starts = np.array([[[0.0], [50.0]], [[-0.1], [0.2]]])
    assert fit(features, starts[0], 2).centres.tolist() == [[0], [50]]
    assert fit(features, starts, 2).centres.tolist() == [[-1], [1]]
    assert starts[1].tolist() == [[-0.1], [0.2]]


def test_probabilities_are_a_softmax():
    costs = np.array([[0, np.log(3)], [1e4, 0]])
    assert probabilities(costs) == pytest.approx(np.array([[0.75, 0.25], [0, 1]]))


def test_a_step_of_many_models_is_each_ones_next_row():
    (features, centres), penalties = spells(4, 2, 3), np.array([0.5, 30.0])
    models = np.array([centres, centres[::-1] / 2])
    rows = np.stack([online_costs(features, models[i], penalties[i]) for i in (0, 1)], axis=1)
    assert step(rows[:-1], features[1:, None], models, penalties) == pytest.approx(rows[1:])
