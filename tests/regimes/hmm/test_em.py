"""EM and the filter, against hmmlearn, scipy and enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy.stats import multivariate_normal

from regimebt.regimes import HMMSettings
from regimebt.regimes.hmm import em
from regimebt.regimes.hmm.model import Days, Filter, Model, Statistics


def random_model(rng, states, width):
    roots = rng.normal(size=(states, width, width))
    covariances = roots @ roots.transpose(0, 2, 1) / width + 0.3 * np.eye(width)
    transitions = 0.8 * np.eye(states) + 0.2 * rng.dirichlet(np.ones(states), states)
    return Model(transitions, 1.5 * rng.normal(size=(states, width)), covariances)


def oracle(model, **options):
    states = len(model.means)
    twin = GaussianHMM(states, "full", covars_prior=0.0, init_params="", params="tmc", **options)
    twin.startprob_, twin.transmat_ = np.full(states, 1 / states), model.transitions
    twin.means_, twin.covars_ = model.means, model.covariances
    return twin


def sample(seed, states, width, days):
    rng = np.random.default_rng(seed)
    features, _ = oracle(random_model(rng, states, width)).sample(days, random_state=seed)
    return features, em.cold_start(features, states, 1e-3, rng)


def step(current, stretch):
    """Plain EM, with no ridge and no floor."""
    return Filter.run(current.statistics(stretch).best_model(current.model, 0.0, 0.0, 0.0), stretch)


@pytest.mark.parametrize(
    ("states", "width", "days"), [(1, 2, 50), (2, 1, 201), (3, 4, 416), (6, 15, 1503), (11, 2, 900)]
)
def test_steps_match_hmmlearn_from_the_same_start(states, width, days):
    features, start = sample(states, states, width, days)
    stretch = Days(features)
    current = Filter.run(start, stretch)
    for _ in range(4):
        current = step(current, stretch)
    twin = oracle(start, n_iter=4, tol=-np.inf).fit(features)
    assert current.likelihood == pytest.approx(twin.score(features), rel=1e-10)
    np.testing.assert_allclose(current.model.transitions, twin.transmat_, atol=1e-9)
    np.testing.assert_allclose(current.model.means, twin.means_, atol=1e-8)
    np.testing.assert_allclose(current.model.covariances, twin.covars_, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_filter_matches_enumeration_of_every_path(seed):
    rng = np.random.default_rng(seed)
    model, features = random_model(rng, 3, 2), rng.normal(size=(6, 2))
    states = zip(model.means, model.covariances, strict=True)
    density = np.column_stack([multivariate_normal(*state).pdf(features) for state in states])
    result = Filter.run(model, Days(features))
    for day in range(6):
        joint = np.zeros(3)
        for path in itertools.product(range(3), repeat=day + 1):
            moves = np.prod([model.transitions[pair] for pair in itertools.pairwise(path)])
            joint[path[-1]] += moves * density[range(day + 1), path].prod() / 3
        np.testing.assert_allclose(result.filtered[day], joint / joint.sum(), atol=1e-11)
        so_far = Filter.run(model, Days(features[: day + 1]))
        assert so_far.likelihood == pytest.approx(np.log(joint.sum()), abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_likelihood_never_falls(seed):
    features, start = sample(seed, 3, 3, 400)
    stretch = Days(features)
    current, path = Filter.run(start, stretch), []
    for _ in range(15):
        path.append(current.likelihood)
        current = step(current, stretch)
    assert np.diff(path).min() > -1e-8
    assert path[-1] > path[0] + 1


def test_extending_a_filter_equals_running_it_whole():
    features, model = sample(0, 3, 3, 101)
    stretch = Days(features)
    whole, extended = (
        Filter.run(model, stretch),
        Filter.run(model, Days(features[:37])).over(features),
    )
    np.testing.assert_allclose(extended.filtered, whole.filtered, atol=1e-12)
    np.testing.assert_allclose(
        extended.smoothed(), oracle(model).predict_proba(features), atol=1e-10
    )
    assert extended.likelihood == pytest.approx(whole.likelihood, abs=1e-10)


@pytest.mark.parametrize("first", [32, 45])
def test_the_statistics_of_two_stretches_add_up_to_those_of_the_whole(first):
    features, model = sample(0, 3, 3, 101)
    whole, later = Filter.run(model, Days(features)), Days(features[first:])
    rest = Filter.run(model, later, whole.predicted(first))
    found = whole.statistics(Days(features[:first])) + rest.statistics(later)
    expected = whole.statistics(Days(features))
    np.testing.assert_allclose(found.sums, expected.sums, atol=1e-9)
    np.testing.assert_allclose(found.moves, expected.moves, atol=1e-9)
    assert expected.moves.sum() == pytest.approx(100)


def test_a_wild_outlier_does_not_underflow():
    features, model = sample(0, 3, 3, 100)
    features[60] = 300.0
    result = Filter.run(model, Days(features))
    assert result.likelihood == pytest.approx(oracle(model).score(features), rel=1e-10)


@pytest.mark.parametrize("engine", ["fast", "hmmlearn"])
def test_a_starved_state_keeps_its_parameters_and_is_counted(engine):
    features, start = sample(0, 3, 3, 300)
    start = Model(start.transitions, np.vstack([start.means[:2], [50.0] * 3]), start.covariances)
    stretch, fallbacks = Days(features), Counter()
    fitted = em.fit(Filter.run(start, stretch), stretch, HMMSettings(engine=engine), fallbacks)
    em.fit(fitted, stretch, HMMSettings(engine=engine), fallbacks)
    assert fallbacks == {"starved_state": 1}
    assert (fitted.model.means[2] == 50.0).all()
    assert fitted.likelihood > Filter.run(start, stretch).likelihood


def test_a_singular_step_keeps_the_last_good_model_and_is_counted(monkeypatch):
    features, start = sample(0, 2, 3, 200)
    broken = Model(start.transitions, start.means, -start.covariances)
    monkeypatch.setattr(Statistics, "best_model", lambda *_: broken)
    stretch, fallbacks = Days(features), Counter()
    assert em.fit(Filter.run(start, stretch), stretch, HMMSettings(), fallbacks).model is start
    assert fallbacks == {"failed_fit": 1}


def test_stopping_at_the_cap_is_counted():
    features, start = sample(0, 3, 3, 300)
    stretch, fallbacks = Days(features), Counter()
    em.fit(Filter.run(start, stretch), stretch, HMMSettings(max_iterations=1), fallbacks)
    assert fallbacks == {"unconverged_fit": 1}
