"""EM and the filter, against hmmlearn, scipy and enumeration."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hmmlearn.hmm import GaussianHMM
from scipy.stats import multivariate_normal

from regimebt.regimes import HMMSettings
from regimebt.regimes.hmm import em
from regimebt.regimes.hmm.model import Filter, Model, lift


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


@pytest.mark.parametrize(
    ("states", "width", "days"), [(1, 2, 50), (2, 1, 201), (3, 4, 402), (6, 15, 1503)]
)
def test_steps_match_hmmlearn_from_the_same_start(states, width, days):
    features, start = sample(states, states, width, days)
    lifted = lift(features)
    current = Filter.run(start, lifted)
    for _ in range(4):
        current = Filter.run(em.fast_step(current, lifted)[0], lifted)
    twin = oracle(start, n_iter=4, tol=-np.inf).fit(features)
    assert current.log_predictive.sum() == pytest.approx(twin.score(features), rel=1e-10)
    np.testing.assert_allclose(current.model.transitions, twin.transmat_, atol=1e-9)
    np.testing.assert_allclose(current.model.means, twin.means_, atol=1e-8)
    np.testing.assert_allclose(current.model.covariances, twin.covars_, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_filter_matches_enumeration_of_every_path(seed):
    rng = np.random.default_rng(seed)
    model, features = random_model(rng, 3, 2), rng.normal(size=(6, 2))
    states = zip(model.means, model.covariances, strict=True)
    density = np.column_stack([multivariate_normal(*state).pdf(features) for state in states])
    result = Filter.run(model, lift(features))
    for day in range(6):
        joint = np.zeros(3)
        for path in itertools.product(range(3), repeat=day + 1):
            moves = np.prod([model.transitions[pair] for pair in itertools.pairwise(path)])
            joint[path[-1]] += moves * density[range(day + 1), path].prod() / 3
        np.testing.assert_allclose(result.filtered[day], joint / joint.sum(), atol=1e-11)
        assert result.log_predictive[: day + 1].sum() == pytest.approx(
            np.log(joint.sum()), abs=1e-10
        )


@pytest.mark.parametrize("seed", range(5))
def test_likelihood_never_falls(seed):
    features, start = sample(seed, 3, 3, 400)
    lifted = lift(features)
    current, path = Filter.run(start, lifted), []
    for _ in range(15):
        path.append(current.log_predictive.sum())
        current = Filter.run(em.fast_step(current, lifted)[0], lifted)
    assert np.diff(path).min() > -1e-8
    assert path[-1] > path[0] + 1


def test_extending_a_filter_equals_running_it_whole():
    features, model = sample(0, 3, 3, 101)
    lifted = lift(features)
    whole, extended = Filter.run(model, lifted), Filter.run(model, lifted[:37]).over(lifted)
    np.testing.assert_allclose(extended.filtered, whole.filtered, atol=1e-12)
    np.testing.assert_allclose(extended.log_predictive, whole.log_predictive, atol=1e-11)


def test_a_wild_outlier_does_not_underflow():
    features, model = sample(0, 3, 3, 100)
    features[60] = 300.0
    result = Filter.run(model, lift(features))
    assert result.log_predictive.sum() == pytest.approx(oracle(model).score(features), rel=1e-10)


@pytest.mark.parametrize("engine", ["fast", "hmmlearn"])
def test_a_starved_state_keeps_its_parameters_and_is_counted(engine):
    features, start = sample(0, 3, 3, 300)
    start.means[2] = 50.0
    lifted, fallbacks = lift(features), Counter()
    fitted = em.fit(Filter.run(start, lifted), lifted, HMMSettings(engine=engine), fallbacks)
    em.fit(fitted, lifted, HMMSettings(engine=engine), fallbacks)
    assert fallbacks == {"starved_state": 1}
    assert (fitted.model.means[2] == 50.0).all()
    assert fitted.log_predictive.sum() > Filter.run(start, lifted).log_predictive.sum()


def test_a_singular_step_keeps_the_last_good_model_and_is_counted(monkeypatch):
    features, start = sample(0, 2, 3, 200)
    broken = Model(start.transitions, start.means, -start.covariances)
    monkeypatch.setattr(em, "fast_step", lambda *_: (broken, np.full(2, 100.0)))
    lifted, fallbacks = lift(features), Counter()
    assert em.fit(Filter.run(start, lifted), lifted, HMMSettings(), fallbacks).model is start
    assert fallbacks == {"failed_fit": 1}


def test_stopping_at_the_cap_is_counted():
    features, start = sample(0, 3, 3, 300)
    lifted, fallbacks = lift(features), Counter()
    em.fit(Filter.run(start, lifted), lifted, HMMSettings(max_iterations=1), fallbacks)
    assert fallbacks == {"unconverged_fit": 1}
