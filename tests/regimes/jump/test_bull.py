"""Each asset's bull and bear states: against pandas and jumpmodels, causal, and hard to stop."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.special import softmax

from regimebt.regimes.jump import bull
from regimebt.regimes.jump.bull import DAYS_NEEDED, BullStates, bull_probabilities


def simulated(days, assets, spell):
    """Calm rises of two spells and wild falls of one, each asset out of step with the others."""
    rising = (np.arange(days)[:, None] + 70 * np.arange(assets)) // spell % 3 < 2
    noise = np.random.default_rng(0).normal(size=(days, assets))
    return np.where(rising, 0.0015 + 0.006 * noise, -0.003 + 0.02 * noise), rising


EXCESS = simulated(1100, 3, spell=100)[0]


def test_long_spells_are_found_and_the_state_seldom_changes():
    excess, rising = simulated(3000, 3, spell=300)
    found = bull_probabilities(excess)
    assert np.isnan(found[: DAYS_NEEDED - 1]).all()
    states = found[DAYS_NEEDED:] > 0.5
    # A fall is seen within months. The rise after it can take a year.
    truth = pd.DataFrame(rising).astype(float)
    falling, risen = truth.rolling(100).max() == 0, truth.rolling(300).min() == 1
    assert states[falling[DAYS_NEEDED:]].mean() < 0.05
    assert states[risen[DAYS_NEEDED:]].mean() > 0.9
    assert (np.diff(states, axis=0).sum(axis=0) <= 10).all()


def test_the_recipe_written_out_with_pandas_and_jumpmodels(monkeypatch):
    from jumpmodels.jump import JumpModel, dp

    monkeypatch.setattr(bull, "WINDOW", 400)
    returns, age = pd.Series(EXCESS[:900, 0]), 756
    losses, from_zero = returns.clip(upper=0) ** 2, pd.Series([0, *returns])
    downside = {h: np.sqrt(losses.ewm(halflife=h).mean().to_numpy()) for h in (10, 20, 60, 180)}
    means = {h: from_zero.ewm(halflife=h, adjust=False).mean()[1:] for h in (20, 60, 180)}
    features = np.column_stack([downside[10], *(means[h] / downside[h] for h in means)])[
        age - 400 :
    ]
    every = ((features - features[:400].mean(axis=0)) / features[:400].std(axis=0)).clip(-3, 3)
    votes = []
    for penalty, scores in {20: every[:, :3], 40: every[:, 1:], 80: every}.items():
        ranked = scores[scores[:400, -1].argsort()]
        starts = np.array([[ranked[:n].mean(0), ranked[n:].mean(0)] for n in (80, 200, 320)])
        peer = JumpModel(2, penalty)
        peer.init_centers = lambda _, starts=starts: starts
        centres = peer.fit(scores[:400], sort_by=None).centers_
        losses = cdist(scores, centres, "sqeuclidean") / 2
        values = dp(losses, peer.jump_penalty_mx, return_value_mx=True)
        votes.append(softmax(-values, axis=1)[399:, centres[:, -1].argmax()])
    found = bull_probabilities(EXCESS[:900, :1])[age - 1 :, 0]
    assert found == pytest.approx(np.mean(votes, axis=0), abs=1e-6)
    assert np.ptp(found) > 0.9


@pytest.mark.parametrize("kept", [DAYS_NEEDED, 755, 756, 800])
def test_later_returns_change_no_earlier_probability(kept):
    whole = bull_probabilities(EXCESS)
    changed = bull_probabilities(np.vstack([EXCESS[:kept], -3 * EXCESS[kept:]]))
    np.testing.assert_array_equal(changed[:kept], whole[:kept])
    np.testing.assert_array_equal(bull_probabilities(EXCESS[:kept]), whole[:kept])
    assert not np.allclose(changed[kept:], whole[kept:])


@pytest.mark.parametrize(("first", "every"), [(1, 1), (700, 1), (650, 21), (100, 400)])
def test_todays_state_is_the_batchs_whenever_it_is_asked(first, every):
    known_from, listed = (0, 130, 1000), EXCESS.copy()
    for asset, row in enumerate(known_from):
        listed[:row, asset] = np.nan
    expected, states = bull_probabilities(listed), BullStates(known_from)
    days = np.arange(first, len(EXCESS) + 1, every)
    found = [states.today(EXCESS[:day]) for day in days]
    np.testing.assert_allclose(found, expected[days - 1], atol=1e-9)


def test_days_without_a_price_are_skipped():
    gapped = np.insert(EXCESS[:, :1], [0, 0, 600, 1100], np.nan, axis=0)
    found, priced = bull_probabilities(gapped), np.isfinite(gapped[:, 0])
    np.testing.assert_array_equal(found[priced], bull_probabilities(EXCESS[:, :1]))
    assert np.isnan(found[~priced]).all()


def test_a_price_that_never_moves_is_neither_bull_nor_bear():
    assert (bull_probabilities(np.zeros((800, 1)))[DAYS_NEEDED:] == 0.5).all()


def test_a_steady_gain_is_no_bear_and_a_steady_loss_no_bull():
    gaining, losing = bull_probabilities(np.tile([1e-4, -1e-4], (800, 1)))[DAYS_NEEDED:].T
    assert gaining.min() >= 0.5 >= losing.max()


def test_the_size_of_returns_does_not_matter():
    np.testing.assert_allclose(
        bull_probabilities(EXCESS / 5), bull_probabilities(EXCESS), atol=1e-5
    )
