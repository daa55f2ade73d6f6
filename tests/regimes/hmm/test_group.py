"""Refits that settle old days, against ones that revisit them all and against plain NumPy."""

import numpy as np
import pytest
from markets import QUICK_CHAINS, prices

from regimebt.regimes import EnsembleSettings, HMMEnsemble
from regimebt.regimes.hmm import em, group, outcomes
from regimebt.regimes.hmm.features import Features
from regimebt.regimes.hmm.history import FeatureHistory
from regimebt.regimes.hmm.model import Days, Filter


def ensemble(**more):
    return HMMEnsemble(EnsembleSettings(**QUICK_CHAINS, chains=2, quick_chains=1, **more))


def test_settling_old_days_changes_the_forecast_little(monkeypatch):
    closes = prices(1000)

    def volatilities():
        walk = ensemble().walk(closes, closes.index[800])
        return np.sqrt([f.covariance.diagonal() for _, f in walk])

    settled = volatilities()
    monkeypatch.setattr(group, "RECENT", 10_000)
    assert 0 < np.abs(settled / volatilities() - 1).mean() < 0.01


def test_the_days_visited_grow_in_proportion_to_the_history(monkeypatch):
    visited, fit = [], em.fit

    def counted(start, days, *rest):
        visited.append(len(days))
        return fit(start, days, *rest)

    monkeypatch.setattr(em, "fit", counted)
    settings, returns = EnsembleSettings(), np.random.default_rng(0).normal(size=(8000, 1))
    history = FeatureHistory(Features(["A"], settings, returns_only=True), settings)
    lone, so_far = group.ChainGroup(history, 1, EnsembleSettings(max_iterations=1)), {}
    for days in range(100, 8001, 20):
        history.catch_up(returns[:days], returns[:days])
        lone.refit()
        so_far[days] = sum(visited)
    assert so_far[8000] < 2.3 * so_far[4000]


def test_between_refits_a_group_filters_as_each_chain_would():
    closes, forecaster = prices(300), ensemble(refit_every=50)
    list(forecaster.walk(closes, closes.index[-10]))
    slow = forecaster._groups[0]
    alone = [Filter.run(m.model, Days(slow.history.features)).filtered[-1] for m in slow.members]
    np.testing.assert_allclose(slow.weights(), np.concatenate(alone) / 2, atol=1e-10)


def test_a_crash_of_three_days_starves_no_state():
    closes = prices(400)
    closes.iloc[200:203] *= np.array([[0.5], [1.5], [0.6]])
    forecaster = ensemble()
    list(forecaster.walk(closes, closes.index[-3]))
    assert min(part.outcomes.days.min() for part in forecaster._groups) < 10
    assert not forecaster.fallbacks


@pytest.mark.parametrize("wide", [False, True])
def test_outcomes_are_the_weighted_moments_of_settled_and_recent_days(wide, monkeypatch):
    monkeypatch.setattr(outcomes, "WIDE", 2 if wide else 4)
    rng = np.random.default_rng(0)
    returns, weights = rng.normal(0.1, 1, (60, 4)), rng.dirichlet(np.ones(3), 60)
    found, today = outcomes.Outcomes(returns, np.array([3])), np.array([0.2, 0.5, 0.3])
    found.estimate(returns[:50], weights[:50])
    found.settle(returns[:40], weights[:40])
    found.estimate(returns[40:], weights[40:])
    lent = weights.T + 1 / 60
    np.testing.assert_allclose(found.means, [np.average(returns, 0, days) for days in lent])
    mixed = np.tensordot(today, [np.cov(returns.T, aweights=days, ddof=0) for days in lent], 1)
    scale = np.sqrt(mixed.diagonal())
    expected = np.corrcoef(returns.T) * np.outer(scale, scale) if wide else mixed
    np.testing.assert_allclose(found.covariance(today), expected)
