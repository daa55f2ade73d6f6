import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from regimebt.evidence.overfitting import (
    REVIEW_EVERY,
    WARM_UP_DAYS,
    cross_validate,
    deflated_sharpe,
    expected_maximum,
    lead_over,
    ratios,
    walk_forward,
)
from regimebt.sweeps.evidence import weigh
from regimebt.sweeps.result import Outcome, Trial


def noise(seed, days=500, trials=30, shared=0.0):
    rng = np.random.default_rng(seed)
    common, own = rng.standard_t(5, (days, 1)), rng.standard_t(5, (days, trials))
    return 0.01 * (np.sqrt(shared) * common + np.sqrt(1 - shared) * own)


def best_of(returns):
    return deflated_sharpe(returns, ratios(returns).argmax())


def trial(returns, weights=(1.0, 0.0), cost_rate=0.0):
    days = pd.bdate_range("2020-01-06", periods=len(returns))
    held = pd.DataFrame([weights] * len(days), days).iloc[WARM_UP_DAYS::REVIEW_EVERY]
    return Trial({}, Outcome({}, pd.Series(returns, days), held), cost_rate)


@pytest.mark.parametrize("trials", [2, 10, 100, 5000])
def test_expected_maximum_is_near_the_integral(trials):
    def weighted(x):
        return x * trials * stats.norm.pdf(x) * stats.norm.cdf(x) ** (trials - 1)

    assert expected_maximum(trials) == pytest.approx(integrate.quad(weighted, -8, 8)[0], abs=0.05)


def test_deflated_sharpe_agrees_with_scipys_moments():
    returns = np.expm1(30 * noise(0, trials=5)) / 30  # skewed
    own, every = returns[:, 2], returns.mean(axis=0) / stats.tstd(returns)
    ratio, hurdle = every[2], stats.tstd(every) * expected_maximum(5)
    variance = 1 + ratio**2 / 2 - stats.skew(own) * ratio + stats.kurtosis(own) * ratio**2 / 4
    found, error = deflated_sharpe(returns, 2), np.sqrt(variance / 499)
    assert found.probability == pytest.approx(stats.norm.cdf(ratio, hurdle, error), abs=1e-12)
    assert found.undeflated == pytest.approx(stats.norm.cdf(ratio, 0, error), abs=1e-12)


@pytest.mark.parametrize("shared", [0.0, 0.5, 0.95])
def test_the_best_of_pure_noise_is_rarely_significant(shared):
    tests = [best_of(noise(seed, shared=shared)) for seed in range(400)]
    assert np.mean([test.probability >= 0.95 for test in tests]) <= 0.07
    assert np.mean([test.undeflated >= 0.95 for test in tests]) > 0.07  # so deflation did it


def test_a_planted_edge_is_found():
    found = 0
    for seed in range(50):
        returns = noise(seed, days=1000)
        returns[:, 7] += 0.25 * returns[:, 7].std()
        found += ratios(returns).argmax() == 7 and best_of(returns).probability >= 0.95
    assert found >= 48


def test_a_rising_market_passes_against_zero_but_not_against_the_benchmark():
    alone, versus = [], []
    for seed in range(200):
        both = noise(seed, trials=21, shared=0.95) + 0.003
        returns, market = both[:, 1:], both[:, 0]
        alone.append(best_of(returns).probability)
        lead = lead_over(returns, 3 * market)  # leverage must not matter
        versus.append(deflated_sharpe(lead, ratios(returns).argmax()).probability)
        assert lead.mean(axis=0) == pytest.approx(ratios(returns) - ratios(both)[0])
    assert np.mean(np.array(alone) >= 0.95) > 0.95
    assert np.mean(np.array(versus) >= 0.95) <= 0.05


@pytest.mark.parametrize("seed", range(4))
def test_cross_validation_equals_brute_force(seed):
    returns = noise(seed, days=63, trials=4 + seed)
    returns[:40, 1] = returns[:40, 0]  # ties in some halves
    blocks, ranks = np.array_split(np.arange(63), 6), []
    for half in itertools.combinations(range(6), 3):
        inside = np.isin(np.arange(63), np.concatenate([blocks[block] for block in half]))
        first, second = (pd.DataFrame(returns[rows]) for rows in (inside, ~inside))
        winner = (first.mean() / first.std()).idxmax()
        ranks.append(stats.rankdata(second.mean() / second.std())[winner] / (5 + seed))
    logits, found = stats.logistic.ppf(ranks), cross_validate(returns, blocks=6)
    assert found.ranks == pytest.approx(ranks)
    assert found.overfitting == pytest.approx(np.mean(logits < 0) + np.mean(logits == 0) / 2)


def test_overfitting_is_a_coin_toss_on_noise_and_absent_with_an_edge():
    chances = [cross_validate(noise(seed, trials=5), blocks=8).overfitting for seed in range(300)]
    assert np.mean(chances) == pytest.approx(0.5, abs=0.05)
    returns = noise(0)
    returns[:, 3] += 0.005
    assert cross_validate(returns).overfitting < 0.01


@pytest.mark.parametrize("cut", [WARM_UP_DAYS, 200, WARM_UP_DAYS + 10 * REVIEW_EVERY])
def test_a_walk_forward_choice_ignores_its_own_day_and_later_ones(cut):
    returns = noise(1)
    changed = returns.copy()
    changed[cut:] = 50 * noise(2)[cut:]
    before, after = walk_forward(returns), walk_forward(changed)
    assert all(before[day] == after[day] for day in before if day <= cut)
    assert before != after


def test_walk_forward_earns_the_chosen_cells_returns_less_the_switch():
    wiggle = 0.01 * (-1.0) ** np.arange(210)
    early = wiggle + np.where(np.arange(210) < 126, 0.001, -0.02)
    steady = wiggle + 0.0005
    trials = [trial(early), Trial({}, "failed"), trial(steady, (0.25, 0.75), cost_rate=0.002)]
    evidence = weigh(trials, trial(wiggle), None)
    expected = np.concatenate([early[126:147], steady[147:]])
    expected[21] -= 1.5 * 0.002
    assert evidence.paths["chosen"].to_numpy() == pytest.approx(expected)
    assert list(evidence.facts["walk_forward"]["choices"].values()) == [1, 3, 3, 3]
    assert (evidence.facts["best"], evidence.facts["walk_forward"]["switches"]) == (3, 1)


def test_copies_of_a_cell_change_no_statistic():
    *trials, benchmark = map(trial, noise(3, trials=5).T)
    assert weigh(trials * 3, benchmark, None).facts == weigh(trials, benchmark, None).facts


def test_cash_decides_which_cell_is_best():
    wiggle = 0.01 * (-1.0) ** np.arange(100)
    calm, bold = trial(wiggle / 10 + 0.0002), trial(wiggle + 0.001)
    cash = pd.Series(0.0002, calm.outcome.returns.index)
    assert weigh([calm, bold], bold, None).facts["best"] == 1
    assert weigh([calm, bold], bold, cash).facts["best"] == 2


def test_constant_returns_are_never_significant():
    facts = weigh(
        [trial(np.zeros(200)), trial(np.full(200, 1e-4))], Trial({}, "failed"), None
    ).facts
    assert not facts["deflated"]["significant"]
    assert facts["overfitting"]["probability"] == 0.5
