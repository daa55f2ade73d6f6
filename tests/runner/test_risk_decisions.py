"""`risk`'s shocks, episodes and limit, and what it says of the run before."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices

from regimebt.risk.forecast import todays_shortfall
from regimebt.runner import assess_risk

CLOSES = prices(500).round(4)
CLOSES["TWIN"] = CLOSES["SPX"] * np.exp(np.random.default_rng(0).normal(0, 0.003, 500).cumsum())
MIX = {"SPX": 0.6, "BOND": 0.4}


def shortfall(weights, end=None):
    returns = CLOSES.loc[:end, list(weights.keys())].pct_change()[1:].to_numpy()
    return todays_shortfall(returns, pd.Series(weights).to_numpy())


@pytest.fixture
def risk(tmp_path, monkeypatch, capsys):
    """Runs the command, and gives its JSON and its words."""
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")

    def run(*words, shares=None):
        if shares:
            pd.Series(shares, name="shares").to_csv("held.csv", index_label="asset")
            words += ("--holdings", "held.csv")
        done = command(capsys, "risk", "--prices", "prices.csv", "--no-report", *words)
        assert done.status == 0, done.err
        return json.loads(Path("my-risk/risk.json").read_text()), " ".join(done.out.split())

    return run


def test_a_shock_moves_the_others_by_a_weighted_regression_of_weeks():
    given = {"TWIN": -0.2, "GOLD": 0.1}  # neither is held
    found = assess_risk(CLOSES, MIX, shocks={"bad": given}).shocks.loc["bad"]
    weeks = np.log(CLOSES).diff(5).dropna()[1:]
    weeks = weeks.mul(0.5 ** (np.arange(len(weeks))[::-1] / 504), axis=0)
    slopes = np.linalg.lstsq(weeks[list(given)], weeks)[0]
    expected = pd.Series(np.expm1(np.log1p([-0.2, 0.1]) @ slopes), CLOSES.columns)
    assert found[CLOSES.columns].tolist() == pytest.approx(expected.tolist())
    assert found["portfolio"] == pytest.approx(0.6 * expected["SPX"] + 0.4 * expected["BOND"])


def test_by_default_the_market_falls_and_any_moves_will_do_if_all_holdings_have_one():
    assert assess_risk(CLOSES, MIX).shocks["SPX"].to_dict() == {"SPX -20%": -0.2}
    unnamed = assess_risk(CLOSES.add_prefix("X"), {"XSPX": 1}).shocks.drop(columns="portfolio")
    assert np.expm1(np.log1p(unnamed.iloc[0]).mean()) == pytest.approx(-0.2)
    found = assess_risk(CLOSES, {"SPX": 0.5, "TWIN": 0.5}, shocks="SPX=-100%,TWIN=+20%")
    assert found.shocks["portfolio"].tolist() == pytest.approx([-0.4])


@pytest.mark.filterwarnings("ignore:The prices are stale")
@pytest.mark.parametrize(
    ("end", "moves"),
    [
        ("2020-02-19", [3.5, 2.0, -18.5, 0.3]),
        ("2022-10-14", [-1.3, -3.6, -13.2, 4.1]),
        ("2026-02-19", [-0.8, -4.5, -10.2, 1.9]),
    ],
)
def test_on_real_prices_bonds_hedge_a_fall_in_2020_and_not_in_2022(end, moves, real_data):
    found = assess_risk(real_data / "paper_universe.csv", MIX, end=end).shocks.iloc[0]
    assert (100 * found[["BOND", "GOLD", "OIL", "USD"]]).tolist() == pytest.approx(moves, abs=0.06)


@pytest.mark.parametrize("episodes", ["2010-03-06:2011-01-04", [("2010-03-05", "2011-01-04")]])
def test_an_episode_holds_the_weights_from_the_last_close_at_its_start(episodes):
    found = assess_risk(CLOSES, MIX, episodes=episodes)
    moves = CLOSES.loc["2011-01-04"] / CLOSES.loc["2010-03-05"] - 1
    row = found.scenarios.iloc[-1]
    assert row["return"] == pytest.approx(0.6 * moves["SPX"] + 0.4 * moves["BOND"])
    assert row["market_return"] == pytest.approx(moves["SPX"])
    assert "What if: 5 Mar 2010 to 4 Jan 2011" in repr(found)


@pytest.mark.parametrize(
    "weights",
    [
        {"SPX": 0.5, "BOND": 0.3, "GOLD": 0.2},
        {"SPX": 1.0, "TWIN": -0.9, "GOLD": 0.1},
        {"SPX": -0.6, "BOND": 1.0, "TWIN": 0.2},
    ],
)
def test_both_ways_reach_the_aim_and_no_mix_on_a_grid_trades_much_less(weights):
    weights = pd.Series(weights)
    limit = 0.6 * shortfall(weights)
    found = assess_risk(CLOSES, weights, limit=limit)
    assert found.summary["limit"]["exceeded"] and "Over the limit" in repr(found).splitlines()[0]
    for way, changes in found.trades.items():
        after = weights + changes
        assert (after / weights).between(0, 1).all()
        assert shortfall(after) == pytest.approx(0.9 * limit)
        assert found.summary["limit"][way]["es"] == pytest.approx(0.9 * limit)
    assert (found.trades["evenly"] / weights).tolist() == pytest.approx([-0.46] * 3)

    returns = CLOSES[weights.index].pct_change()[1:].to_numpy()
    turnover = found.trades["least"].abs().sum()
    for kept in itertools.product(np.linspace(0, 1, 9), repeat=3):
        mix = weights.to_numpy() * kept
        if 0.7 < np.abs(weights.to_numpy() - mix).sum() / turnover < 0.95:
            assert todays_shortfall(returns, mix) > 0.9 * limit


def test_inside_the_limit_nothing_is_traded():
    found = assess_risk(CLOSES, MIX, limit="50%")
    assert not found.summary["limit"]["exceeded"] and not found.trades.any(axis=None)
    assert f"Inside the limit of 50% by {0.5 - shortfall(MIX):.1%}" in repr(found).splitlines()[0]


@pytest.mark.parametrize("shares", [{"SPX": 900, "TWIN": -300}, {"SPX": 2, "TWIN": -1}])
def test_whole_shares_never_leave_the_shortfall_over_the_limit(shares, risk):
    held = pd.Series(shares)
    closes = CLOSES.iloc[-1][held.index]
    equity = held @ closes + 10
    limit = 0.8 * shortfall(held * closes / equity)
    found, text = risk("--limit", limit, "--set", "whole_shares=true", shares=shares | {"cash": 10})
    for way in (found["limit"]["evenly"], found["limit"]["least"]):
        trades = pd.Series(way["shares"])
        assert (trades % 1 == 0).all() and ((held + trades) / held).between(0, 1).all()
        assert way["money"] == pytest.approx((trades * closes).to_dict())
        assert way["es"] == pytest.approx(shortfall((held + trades) * closes / equity))
        assert way["es"] <= limit
    assert "share" in text and "does not use" not in text


def test_the_change_since_the_last_run_is_split_into_market_and_holdings(risk):
    shares = {"SPX": 100, "BOND": 80, "cash": 500}
    then = CLOSES.index[-6]
    first, text = risk("--end", then.date(), shares=shares)
    assert first["since_last_run"] is None and "Since the run" not in text
    shutil.copytree("my-risk", "kept")

    same, text = risk(shares=shares)
    change = same["since_last_run"]
    moved = same["losses"][1]["es"] - first["losses"][1]["es"]
    assert (change["market_part"], change["holdings_part"]) == (pytest.approx(moved), 0)
    assert change["return"] == pytest.approx(same["equity"] / first["equity"] - 1)
    assert "In the 5 trading days since" in text and "was not passed" in text
    assert risk(shares=shares)[0] == same  # a repeat keeps the comparison

    shutil.copytree("kept", "my-risk", dirs_exist_ok=True)
    other, _ = risk(shares=shares | {"SPX": 300})
    bought = other["losses"][1]["es"] - same["losses"][1]["es"]
    change = other["since_last_run"]
    assert (change["market_part"], change["holdings_part"]) == pytest.approx((moved, bought))


def test_a_loss_that_passed_the_last_forecast_is_said(risk):
    risk("--weights", "SPX=1", "--end", CLOSES.index[-2].date())
    crashed = CLOSES.copy()
    crashed.iloc[-1, 0] = 0.9 * crashed.iloc[-2, 0]
    crashed.to_csv("prices.csv")
    found, text = risk("--weights", "SPX=1")
    assert found["since_last_run"]["forecast"]["horizon"] == 1
    assert "lost 10.0%, so its" in text and "for a day was passed" in text
    assert found["record"][0]["worst_miss"]["loss"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (("--end", "2011-06-01"), "later day"),
        (("--level", 0.95), "another --level"),
        (("--assets", "SPX"), "It held 'BOND'"),
    ],
)
def test_a_run_that_cannot_be_compared_says_why(words, reason, risk):
    risk("--weights", "BOND=1")
    found, text = risk("--weights", "SPX=1", *words)
    assert found["since_last_run"] is None and reason in text


@pytest.mark.filterwarnings("ignore:.*kept as")
def test_write_compares_too_and_outlives_a_damaged_result(tmp_path):
    assess_risk(CLOSES[:-5], MIX).write(tmp_path, html=False)
    assess_risk(CLOSES, MIX).write(tmp_path, html=False)
    path = tmp_path / "risk.json"
    assert json.loads(path.read_text())["since_last_run"]["holdings_part"] == 0
    path.write_text("[]")
    assess_risk(CLOSES, MIX).write(tmp_path, html=False)
    assert "cannot be read" in json.loads(path.read_text())["notes"][-1]


@pytest.mark.filterwarnings("ignore:Missing days|The regimes")
def test_the_default_shock_needs_no_market_with_daily_moves():
    new = CLOSES.assign(SPX=CLOSES["SPX"][-3:])
    assert list(assess_risk(new, {"BOND": 1}).shocks.index) == ["the mean of 3 assets -20%"]
    weekly = CLOSES[["GOLD"]].assign(GOLD=CLOSES["GOLD"][::5], MONEY=1.0)
    assert list(assess_risk(weekly, {"GOLD": 1}).shocks.index) == ["GOLD -20%"]
