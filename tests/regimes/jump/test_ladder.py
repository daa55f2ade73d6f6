import numpy as np
import pandas as pd
import pytest
from markets import from_returns, prices, with_another_future

from regimebt.common import InputError
from regimebt.common.rungs import rung_names
from regimebt.regimes import EnsembleSettings, HMMEnsemble, label_regimes
from regimebt.regimes.jump.ladder import StressLadder
from regimebt.regimes.jump.stress import FLOOR, Stress, is_volatility_index

CRISIS = slice(900, 940)


def eras(assets=4, seed=0):
    """Log returns whose volatility wanders, with one crisis of five times the usual."""
    rng = np.random.default_rng(seed)
    level = np.exp(0.35 * np.sin(np.arange(1100) / 45))
    level[CRISIS] = 5
    sizes = np.geomspace(0.003, 0.03, assets)
    return rng.standard_normal((1100, assets)) * level[:, None] * sizes


def stress(returns):
    return Stress([f"A{i}" for i in range(returns.shape[1])]).extend(returns).stress


def letters(frame, **settings):
    return label_regimes(frame, bull=False, **settings)["regime"]


def test_the_stress_is_the_mean_log_variance_of_plain_pandas():
    returns = eras()
    returns[[50, 300, 302], 1] = 0.0
    variances = (pd.DataFrame(returns) ** 2).ewm(halflife=5).mean()
    found = stress(returns)
    assert np.isnan(found[:20]).all()
    assert found[20:] == pytest.approx(np.log(variances + FLOOR).mean(axis=1)[20:].to_numpy())


@pytest.mark.parametrize("asset", [0, 3], ids=["calmest", "wildest"])
@pytest.mark.parametrize("absent", [slice(0, 500), slice(500, None)], ids=["lists", "ends"])
def test_a_listing_or_an_end_does_not_shift_the_level(asset, absent):
    returns = eras()
    whole = stress(returns)
    returns[absent, asset] = np.nan
    gap = stress(returns) - whole
    assert abs(gap[600:].mean() - gap[20:500].mean()) < 0.05  # a plain mean moves by 0.77
    assert np.abs(np.diff(gap[490:540])).max() < 0.3


@pytest.mark.parametrize("rungs", [1, 2, 6, 26])
def test_the_division_of_days_among_calls_changes_nothing(rungs):
    returns, names = eras()[:130], list("WXYZ")
    whole = StressLadder(names, rungs).extend(returns)
    ladder = StressLadder(names, rungs)
    for end in (1, 2, 20, 21, 22, 41, 42, 45, 45, 100, 130):
        view = ladder.view(returns[:end], returns[:end, :3])
        assert view.probabilities == pytest.approx(whole[end - 1], abs=1e-12)
        assert view.means.shape == (rungs, 3) and np.isfinite(view.volatilities).all()
    assert whole.sum(axis=1) == pytest.approx(1)


def test_a_rungs_moments_are_those_of_the_days_after_it():
    returns, names = eras(), list("WXYZ")
    rungs = StressLadder(names).extend(returns).argmax(axis=1)
    ladder = StressLadder(names)
    ladder.view(returns[:400], returns[:400])
    view = ladder.view(returns, returns)
    after = returns[1:][rungs[:-1] == 5]
    lent = np.vstack([after, returns[1:].mean(axis=0)])
    assert view.means[5] == pytest.approx(lent.mean(axis=0))
    assert view.volatilities[5] == pytest.approx(after.std(axis=0), rel=0.02)


def test_later_prices_change_no_earlier_row():
    frame = prices(700)
    rows = label_regimes(frame)
    other = label_regimes(with_another_future(frame, 600))
    last = frame.index[600]
    pd.testing.assert_frame_equal(rows[:last], other[:last])
    pd.testing.assert_frame_equal(rows[:last], label_regimes(frame[:last]))
    assert (rows["regime"] != other["regime"]).any()


@pytest.mark.parametrize(("seed", "start"), [(0, 200), (1, 217)])
def test_the_ensemble_has_these_letters_whatever_its_seed_and_start(seed, start):
    frame, shared = prices(260), {"regime_assets": ["SPX", "GOLD"], "templates": 4}
    settings = EnsembleSettings(
        seed=seed, chains=1, quick_chains=0, max_states=2, volatility_window=10, **shared
    )
    walk = HMMEnsemble(settings).walk(frame, frame.index[start])
    found = np.array([forecast.regimes.probabilities for _, forecast in walk])
    expected = label_regimes(frame, **shared).filter(regex="^p_")[frame.index[start] :]
    assert found == pytest.approx(expected.to_numpy(), abs=1e-9)


def stale(frame, columns):
    frame = frame.copy()
    frame.iloc[921:926, columns] = frame.iloc[920, columns].to_numpy()
    return frame


def falling_rate(frame):
    """A cash fund whose yield collapses in the crisis."""
    return frame.assign(CASH=np.exp(np.where(np.arange(len(frame)) < 880, 2e-4, 1e-7).cumsum()))


@pytest.mark.parametrize(
    "damage",
    [
        lambda frame: frame.assign(FLAT=1.0),
        lambda frame: frame.assign(TWIN=frame["A0"]),
        lambda frame: frame.assign(A1=frame["A1"].where(frame.index < frame.index[890]).ffill()),
        lambda frame: stale(frame, [2]),
        lambda frame: stale(frame, [0, 1, 2, 3]),
        falling_rate,
    ],
    ids=["constant", "duplicate", "halted", "one stale", "all stale", "cash"],
)
def test_bad_prices_do_not_make_a_crisis_look_calm(damage):
    frame = from_returns(eras())
    assert set(letters(damage(frame))[frame.index[910] : frame.index[940]]) == {"F"}


def test_a_market_that_never_changes_seldom_switches():
    found = letters(from_returns(np.random.default_rng(0).normal(0, 0.01, (1386, 30))))
    assert (found != found.shift()).sum() <= 10  # in five years


def test_a_constant_price_changes_nothing():
    frame = from_returns(eras())
    assert letters(frame.assign(FLAT=1.0)).equals(letters(frame))


def test_the_end_of_a_stale_stretch_is_no_shock():
    returns = np.tile([[0.01], [-0.01]], (100, 1))
    returns[150:166], returns[166] = 0.0, 0.04  # as large as sixteen days' moves are expected to be
    assert stress(returns)[166] == pytest.approx(stress(returns)[149], abs=0.15)


def test_a_volatility_index_is_read_by_its_level():
    frame = from_returns(eras())
    level = 20 * np.exp(np.random.default_rng(1).normal(0, 0.05, len(frame)))
    level[400:480] *= 3
    found = letters(frame.assign(VIX=level), regime_assets=["VIX"])
    assert set(found[frame.index[450] : frame.index[479]]) <= {"E", "F"}
    assert "F" not in set(found[frame.index[910] : frame.index[940]])
    assert all(map(is_volatility_index, ["^VIX", "vix", "VIXCLS", "V2X Index"]))
    assert not any(map(is_volatility_index, ["VIXY", "VXX", "SVIX"]))


@pytest.mark.parametrize("assets", [1, 500])
def test_a_year_of_any_width_is_enough(assets):
    frame = from_returns(eras(assets)[:239])
    rows = label_regimes(frame.squeeze(axis=1))
    assert list(rows.columns[:8]) == ["regime", "name", *(f"p_{x}" for x in "ABCDEF")]
    assert rows.index.name == "date" and rows.index.equals(frame.index[126:])
    assert rows["name"].equals(rows["regime"].map(rung_names()).rename("name"))
    assert (rows.filter(regex="^p_").idxmax(axis=1) == "p_" + rows["regime"]).all()


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda frame: frame[:239], {}, "need 240 days of prices, and there are 239"),
        (lambda frame: frame * 0 + 1, {}, "move on too few"),
        (lambda frame: frame.pct_change(), {}, "Give closes, not returns"),
        (lambda frame: frame[::-1], {}, "oldest first"),
        (lambda frame: frame.reset_index(), {}, "indexed by date"),
        (lambda frame: frame.assign(NOTE="x"), {}, "not numbers"),
        (lambda frame: frame[["SPX", "SPX"]], {}, "the same name"),
        (lambda frame: frame, {"regime_assets": ["SPY"]}, "Did you mean 'SPX'"),
        (lambda frame: frame, {"templates": 0}, "templates must be"),
    ],
)
def test_unusable_prices_get_a_message(change, settings, message):
    with pytest.raises(InputError, match=message):
        label_regimes(change(prices(300)), **settings)


@pytest.mark.parametrize("count", range(2, 27))
def test_every_ladder_has_distinct_names_from_calm_to_crisis(count):
    names = list(rung_names(count).values())
    assert len(set(names)) == count
    assert names[0].startswith("calm") and names[-1].startswith("crisis")


def test_the_crises_of_the_papers_assets_are_on_the_top_rungs(real_data):
    found = letters(pd.read_csv(real_data / "paper_universe.csv", index_col=0, parse_dates=True))
    assert found["2008-10-10"] == found["2020-03-16"] == "F"
    assert found["2025-04-09"] in "EF" and found["2017-10-02"] == "A"


def test_a_very_long_history_is_refitted_seldom_however_its_days_are_divided(monkeypatch):
    returns = np.random.default_rng(0).standard_t(4, (2000, 1)) / 100
    usual = StressLadder(["A"]).extend(returns)
    monkeypatch.setattr("regimebt.regimes.jump.ladder.LONG_HISTORY", 630)
    whole = StressLadder(["A"]).extend(returns)
    ladder = StressLadder(["A"])
    parts = np.vstack([ladder.extend(part) for part in np.array_split(returns, 37)])
    np.testing.assert_allclose(parts, whole, atol=1e-9)
    assert np.array_equal(whole[:650], usual[:650]) and not np.allclose(whole, usual)
    assert np.mean(whole.argmax(axis=1) == usual.argmax(axis=1)) > 0.9


def test_weekly_rows_are_refused_unless_the_ladder_does_not_read_them():
    closes = prices(300)
    mixed = closes.assign(GOLD=closes["GOLD"][::5])
    for slow in (mixed, closes[::5]):
        with pytest.raises(InputError, match="7 days apart"):
            label_regimes(slow, bull=False)
    found = label_regimes(mixed, regime_assets=["SPX", "BOND"], bull=False)
    assert found["regime"].equals(label_regimes(closes[["SPX", "BOND"]], bull=False)["regime"])
