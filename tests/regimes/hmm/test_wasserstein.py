"""W2 against closed forms, and the templates that it tracks."""

import numpy as np
import pytest
from scipy.linalg import sqrtm

from regimebt.regimes.hmm.templates import States, Templates
from regimebt.regimes.hmm.wasserstein import distances, nearest
from regimebt.regimes.moments import Gaussians


def gaussians(seed, count, width=4, spread=1.0):
    rng = np.random.default_rng(seed)
    roots = rng.normal(size=(count, width, width))
    covariances = roots @ roots.transpose(0, 2, 1) + 0.1 * np.eye(width)
    return Gaussians(spread * rng.normal(size=(count, width)), covariances)


def textbook(first, i, second, j):
    root = sqrtm(second.covariances[j])
    cross = sqrtm(root @ first.covariances[i] @ root).real
    bures = np.trace(first.covariances[i] + second.covariances[j] - 2 * cross)
    return np.sqrt(((first.means[i] - second.means[j]) ** 2).sum() + bures)


def test_diagonal_gaussians_have_the_euclidean_closed_form():
    first = Gaussians(np.array([[0.0, 1.0]]), np.diag([1.0, 4.0])[None])
    second = Gaussians(np.array([[2.0, 2.0]]), np.diag([9.0, 36.0])[None])
    assert distances(first, second)[0] == pytest.approx(np.sqrt(4 + 1 + 4 + 16))


def test_full_covariances_match_the_formula_with_matrix_roots():
    first, second = gaussians(0, 20), gaussians(1, 20)
    expected = [textbook(first, i, second, i) for i in range(20)]
    np.testing.assert_allclose(distances(first, second), expected, rtol=1e-9)


def test_it_is_a_metric():
    a, b, c = (gaussians(seed, 300, spread=0.2) for seed in range(3))
    assert distances(a, a).max() < 1e-6
    assert distances(a, b).min() > 0.1
    np.testing.assert_allclose(distances(a, b), distances(b, a), rtol=1e-9)
    assert (distances(a, c) <= distances(a, b) + distances(b, c)).all()


@pytest.mark.parametrize("spread", [0.0, 0.3, 3.0])
def test_pruning_never_loses_the_nearest_template(spread):
    states, templates = gaussians(0, 25, spread=spread), gaussians(1, 6, spread=spread)
    table = np.array([[textbook(states, i, templates, j) for j in range(6)] for i in range(25)])
    matches, found = nearest(states, templates)
    np.testing.assert_array_equal(matches, table.argmin(axis=1))
    np.testing.assert_allclose(found, table.min(axis=1), rtol=1e-9)


def scalar_states(*means):
    part = Gaussians(np.array(means, dtype=float)[:, None], np.ones((len(means), 1, 1)))
    return States(part, part)


def test_a_template_moves_toward_the_probability_weighted_states_that_share_it():
    templates = Templates(scalar_states(0, 10), smoothing=0.05)
    membership, _ = templates.absorb(scalar_states(1, 2), np.array([0.25, 0.75]))
    assert membership.tolist() == [[1, 1], [0, 0]]
    np.testing.assert_allclose(templates.assets.means[:, 0], [0.05 * 1.75, 10])
    np.testing.assert_allclose(templates.features.means[:, 0], [0.05 * 1.75, 10])
