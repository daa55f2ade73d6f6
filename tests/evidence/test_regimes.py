import numpy as np
import pandas as pd
import pytest

from regimebt.evidence.regimes.descriptions import descriptions
from regimebt.evidence.regimes.letters import _month_after, informativeness, what_followed
from regimebt.evidence.regimes.today import regime_today

DAYS = pd.bdate_range("2015-01-05", periods=630)
REGIME = pd.Series(np.repeat(list("ABACABA"), [150, 40, 130, 70, 110, 60, 70]), DAYS)


def market(seed=0, names=("SPX", "BOND", "OIL")):
    """In C, volatility trebles and the second asset hedges the first. The rest always follow it."""
    rng = np.random.default_rng(seed)
    shocks, crisis = rng.standard_normal((len(DAYS), len(names))), (REGIME == "C").to_numpy()
    shocks[:, 1] = np.where(crisis, -0.8 * shocks[:, 0] + 0.6 * shocks[:, 1], shocks[:, 1])
    shocks[:, 2:] = 0.6 * shocks[:, :1] + 0.8 * shocks[:, 2:]
    return pd.DataFrame(0.01 * shocks * np.where(crisis, 3, 1)[:, None], DAYS, list(names))


def risks(returns):
    logs = np.log1p(returns.to_numpy())
    months = [logs[day + 1 : day + 22] for day in range(len(logs) - 21)]
    return np.array([np.log((month**2).mean(axis=0)).mean() for month in months])


def test_informativeness_is_the_r_squared_of_a_regression_on_the_letters():
    returns = market()
    risk, dummies = risks(returns), pd.get_dummies(REGIME[:-21]).to_numpy(float)
    residual = np.linalg.lstsq(dummies, risk)[1][0]
    expected = {"r_squared": 1 - residual / risk.var() / 609, "switches_a_year": 2.4, "days": 609}
    assert informativeness(REGIME, returns) == pytest.approx(expected)
    assert informativeness(REGIME, returns.assign(FLAT=0.0)) == pytest.approx(expected)
    assert np.isnan(informativeness(REGIME[:50], returns)["r_squared"])


def test_a_listing_is_not_mistaken_for_a_change_in_risk():
    returns = market()
    late = returns.assign(WILD=10 * returns["OIL"].where(DAYS[400] < DAYS))
    found, expected = (informativeness(REGIME, r)["r_squared"] for r in (late, returns))
    assert found == pytest.approx(expected, abs=0.03)


def test_what_followed_matches_a_loop():
    returns = market()
    facts, closes = what_followed(REGIME, returns), np.flatnonzero(REGIME[:-21] == "A")
    basket = np.log1p(returns.mean(axis=1).to_numpy())
    months = [basket[day + 1 : day + 22].sum() for day in closes]
    assert facts["A"]["return"]["value"] == pytest.approx(np.expm1(np.mean(months)))
    assert facts["A"]["risk"] == pytest.approx(np.sqrt(252 * np.exp(risks(returns)[closes].mean())))
    assert (facts["A"]["spells"], facts["A"]["usual_length"]) == (3, 130)  # the last is unfinished
    assert facts["A"]["leads_to"] == pytest.approx({"B": 2 / 3, "C": 1 / 3})


def test_the_interval_covers_the_true_return_despite_overlapping_months():
    covered = []
    for seed in range(200):
        estimate = _month_after(REGIME == "C", market(seed)["SPX"] + 0.001)
        covered.append(estimate.low < np.expm1(0.021) < estimate.high)
    assert 0.9 <= np.mean(covered) <= 0.99


def test_today_is_the_last_row_with_its_spell():
    ladder = pd.DataFrame({"regime": REGIME, "name": "calm", "p_A": 0.7})
    expected = {
        "date": "2017-06-02",
        "regime": "A",
        "name": "calm",
        "probability": 0.7,
        "since": str(DAYS[-70].date()),
        "days": 70,
        "previous": "B",
    }
    assert expected.items() <= regime_today(ladder).items()


def test_a_description_states_the_figures_of_its_own_days():
    returns = market()
    texts, links = descriptions(REGIME, returns), returns[REGIME == "C"].corr()["SPX"]
    assert f"against bonds ({links['BOND']:+.2f}) and with oil ({links['OIL']:+.2f})" in texts["C"]
    assert ") and little with bonds" in texts["A"]
    assert [float(texts[x].split()[1]) for x in "AC"] == pytest.approx([1, 3], abs=0.3)
    returns.loc[REGIME == "C", "SPX"] -= 0.02
    assert "equities fell" in descriptions(REGIME, returns)["C"]


def test_a_wide_market_is_described_by_its_mean_correlation():
    returns = market(names=[f"S{i}" for i in range(12)])
    pairs = returns[REGIME == "B"].corr().to_numpy()[np.triu_indices(12, 1)]
    assert descriptions(REGIME, returns)["B"].endswith(f"mean correlation {pairs.mean():.2f}")


@pytest.mark.parametrize(
    "returns",
    [market(), market()[["SPX"]], market() * 0, market().mask(market() > 0.01), market()[:3]],
    ids=["plain", "one asset", "flat", "gaps", "three days"],
)
def test_no_description_repeats_another(returns):
    regime = pd.Series(np.resize(list("ABCD"), len(DAYS)), DAYS)
    assert len(set(descriptions(regime, returns, "ABCDEF").values())) == 6
