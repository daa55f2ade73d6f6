"""`risk` and `assess_risk`, and the line that `orders` takes from them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices, with_another_future

from regimebt.common import InputError, RegimeWarning
from regimebt.runner import assess_risk

CLOSES = prices(900).round(4)
pytestmark = pytest.mark.filterwarnings("ignore:Missing days are estimated")

MIX = {"SPX": 0.6, "BOND": 0.4}


@pytest.fixture
def regimebt(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CLOSES.to_csv("prices.csv")
    Path("held.csv").write_text("asset,shares\nSPX,100\nGOLD,-20\ncash,2500\n")
    return lambda name, *words: command(capsys, name, "--prices", "prices.csv", *words)


def test_the_command_writes_the_functions_figures_and_warns_of_stale_prices(regimebt):
    done = regimebt("risk", "--weights", "SPX=60%,BOND=0.4,cash=0")
    found = assess_risk(CLOSES, MIX)
    written = pd.read_csv("my-risk/risk.csv", index_col="date", parse_dates=True)
    assert list(written) == ["var_1", "es_1", "var_21", "es_21"]
    np.testing.assert_allclose(written, found.history)
    assert (written["es_21"] > written["var_21"]).all() and (written > 0).all(axis=None)
    headline = f"In one month of 40, expect to lose more than {written['var_21'].iloc[-1]:.1%}."
    for shown in (done.out, Path("my-risk/risk.html").read_text()):
        assert headline in shown and "prices are stale" in shown
    assert "SIMULATED" in repr(found) and "SIMULATED" in found._repr_html_()
    assert found.contributions["share"].sum() == pytest.approx(1, abs=1e-12)
    assert found.contributions["es"].sum() == pytest.approx(written["es_21"].iloc[-1], abs=1e-12)


def test_later_prices_change_no_earlier_row():
    late = CLOSES.assign(GOLD=CLOSES["GOLD"][100:])
    weights = {"SPX": 1.2, "GOLD": -0.4}
    whole = assess_risk(late, weights).history[: CLOSES.index[600]]
    for other in (with_another_future(late, 600), late[:601]):
        assert assess_risk(other, weights).history[: CLOSES.index[600]].equals(whole)


def test_holdings_give_money_and_orders_gives_the_same_shortfall(regimebt):
    CLOSES.assign(BOND=CLOSES["BOND"][300:]).to_csv("prices.csv")  # not held, and it lists late
    risk = json.loads(regimebt("risk", "--holdings", "held.csv", "--json").out)
    values = CLOSES.iloc[-1][["SPX", "GOLD"]] * [100, -20]
    equity = values.sum() + 2500
    month = risk["losses"][1]
    assert month["es"] == pytest.approx(
        assess_risk(CLOSES, values / equity).history["es_21"].iloc[-1]
    )
    assert month["money"]["es"] == pytest.approx(month["es"] * equity)

    flags = ["--strategies", "spx", "--allow-stale", "--ignore-unknown", "--start", "2013-06-03"]
    Path("held.csv").write_text("asset,shares\nSPX,100\ncash,2500\n")
    before = json.loads(regimebt("risk", "--holdings", "held.csv", "--json").out)["losses"][1]
    done = regimebt("orders", "--holdings", "held.csv", *flags)
    report = json.loads(Path("orders/orders.json").read_text())
    after = assess_risk(CLOSES, {"SPX": 1}).history["es_21"].iloc[-1]
    assert report["shortfall"] == pytest.approx(
        {"level": 0.975, "before": before["es"], "after": after}
    )
    assert f"before these orders, {after:.1%}" in done.out
    assert risk["regime"]["since"] == report["market_regime"]["since"]


def test_a_scenario_holds_the_weights_from_peak_to_trough():
    scenarios = assess_risk(CLOSES, MIX).scenarios
    depth = CLOSES["SPX"] / CLOSES["SPX"].cummax() - 1
    assert scenarios["market_return"].min() == pytest.approx(depth.min())
    for peak, trough, found in scenarios[["peak", "trough", "return"]].to_numpy():
        moves = CLOSES.loc[trough] / CLOSES.loc[peak] - 1
        assert found == pytest.approx(0.6 * moves["SPX"] + 0.4 * moves["BOND"])


@pytest.mark.parametrize("listing", [0, -5])
def test_an_asset_that_had_yet_to_list_is_estimated_and_named(listing):
    closes = prices(2000)
    first = assess_risk(closes, MIX).scenarios.iloc[0]
    twice = closes["SPX"] ** 2  # in log returns
    listed = closes.index.get_loc(first["trough"]) + listing
    found = assess_risk(closes.assign(NEW=twice[listed:]), {"NEW": 1})
    scenario = found.scenarios.iloc[0]
    assert scenario["return"] == pytest.approx((1 + first["market_return"]) ** 2 - 1, rel=0.02)
    assert scenario["estimated"] == {"NEW": pytest.approx(1, abs=0.01)}
    assert "NEW lacked prices then" in " ".join(repr(found).split())


def test_a_holding_halted_through_a_drawdown_is_estimated_too():
    closes = prices(2000)
    last = assess_risk(closes, MIX).scenarios.iloc[-1]
    twice = closes["SPX"] ** 2
    twice[last["peak"] + pd.Timedelta(days=3) : last["trough"] + pd.Timedelta(days=20)] = np.nan
    with pytest.warns(RegimeWarning, match="TWICE .* has gaps"):
        scenario = assess_risk(closes.assign(TWICE=twice), {"TWICE": 1}).scenarios.iloc[-1]
    assert scenario["return"] == pytest.approx((1 + last["market_return"]) ** 2 - 1, rel=0.02)
    small = assess_risk(closes.assign(TWICE=twice), {"SPX": 0.99, "TWICE": 0.01})
    assert len(small.history) == len(closes) - 63


def test_a_frozen_price_gets_a_warning():
    frozen = CLOSES.assign(BOND=CLOSES["BOND"][:-20]).ffill()
    with pytest.warns(RegimeWarning, match="'BOND' has not moved"):
        assess_risk(frozen, MIX, horizons=np.array([1, 10]))


def test_a_young_asset_cuts_the_letters_as_in_regimes_and_the_advice_restores_them():
    young = CLOSES.assign(GOLD=CLOSES["GOLD"][600:])
    with pytest.warns(RegimeWarning, match="set universe=changing"):
        assert assess_risk(young, MIX).history.equals(assess_risk(CLOSES, MIX).history)
    found = assess_risk(young, MIX, universe="changing")
    assert sum(row["days"] for row in found.summary["by_regime"]) > 700


def test_a_failed_record_stands_beside_the_headline():
    moves = np.random.default_rng(0).normal(0, 0.01, 3000)
    moves[np.isin(np.arange(3000) % 100, [50, 51])] = -0.15  # losses come in pairs
    closes = pd.DataFrame({"A": np.exp(moves.cumsum())}, pd.bdate_range("2010", periods=3000))
    with pytest.warns(match="stale|split|jump|move"):
        text = " ".join(repr(assess_risk(closes, {"A": 1})).split())
    assert text.index("came in runs") < text.index("The loss")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "either --weights"),
        ("--weights SPX=1 --holdings held.csv", "either --weights"),
        ("--weights SPY=1", "Did you mean 'SPX'"),
        ("--weights SPX=60,BOND=40", "look like percent"),
        ("--weights SPX=0.5,SPX=0.5", "twice"),
        ("--weights 0.6,0.4", "by name"),
        ("--weights SPX=nan", "must be a number"),
        ("--weights SPX=0.5,cash=0.2", "add up to 0.7"),
        ("--weights cash=1", "all cash"),
        ("--weights SPX=0", "all cash"),
        ("--weights SPX=1 --level 97.5", "level must be a number from 0.8"),
        ("--weights SPX=1 --level 0.999", "need 5,000 days"),
        ("--weights SPX=1 --horizons 0,21", "horizons must be"),
        ("--weights SPX=1 --start 2030-01-01", "earlier --start"),
        ("--weights GOLD=1", "no close for 'GOLD'"),
        ("--weights SPX=1 --shock SPY=-20%", "Did you mean 'SPX'"),
        ("--weights SPX=1 --shock SPX=-120%", "cannot fall by over 100%"),
        ("--weights SPX=1 --shock SPX=-20", "write '-20%'"),
        ("--weights SPX=1 --shock BOND=-100%", "give every holding's move"),
        ("--weights SPX=1 --shock SPX=-20%,SPX=5%", "by both -20% and +5%"),
        ("--weights BOND=1 --shock SPX=-20%,TWIN=20%", "contradict each other"),
        ("--weights SPX=1 --shock -20%", "by name"),
        ("--weights SPX=1 --shock DGS10=1%", "interest rate"),
        ("--weights DGS10=1", "interest rate"),
        ("--weights SPX=1 --limit 5", "write 5% or 0.05"),
        ("--weights SPX=1 --limit -5%", "above zero"),
        ("--weights SPX=1 --limit five", "such as 5%"),
        ("--weights SPX=1 --episode 2001-01-02:2011-01-03", "not within the prices"),
        ("--weights SPX=1 --episode 2011-01-03:2031-01-03", "not within the prices"),
        ("--weights SPX=1 --episode 2012-01-03:2011-01-03", "the earlier first"),
        ("--weights SPX=1 --episode 2011-01-03 --episode 2012-01-03:2012-02-01", "two dates"),
        ("--weights SPX=1 --episode 2011:2012", "YYYY-MM-DD"),
        ("--weights NEW=1", "NEW has 5 new prices"),
        ("--holdings held.csv --holdings-cash -99999", "no equity"),
    ],
)
def test_bad_input_gets_one_message(words, message, regimebt):
    more = {"TWIN": 2 * CLOSES["SPX"], "DGS10": CLOSES["BOND"], "NEW": CLOSES["SPX"][-5:]}
    CLOSES.assign(GOLD=CLOSES["GOLD"][:800], **more).to_csv("prices.csv")
    done = regimebt("risk", *words.split())
    assert (done.status, done.err.count("\n")) == (2, 1)
    assert message in done.err
    assert not Path("my-risk").exists()


def test_prices_that_never_move_are_refused():
    with pytest.raises(InputError, match="never moves"):
        assess_risk(CLOSES.assign(FLAT=1.0), {"FLAT": 1})


@pytest.mark.filterwarnings("ignore:The prices are stale")
def test_on_real_prices_the_breaches_are_near_their_level_and_2020_stands_out(real_data):
    found = assess_risk(real_data / "paper_universe.csv", MIX)
    daily = found.summary["record"][0]
    assert 0.018 < daily["breaches"] / daily["forecasts"] < 0.032
    assert found.history["es_21"].idxmax().strftime("%Y-%m") == "2020-03"
    assert [day.year for day in found.scenarios["trough"]] == [2009, 2018, 2020, 2022, 2025]


def test_settings_that_it_does_not_use_are_named_and_an_end_is_not_stale(regimebt):
    done = regimebt("risk", "--weights", "SPX=1", "--set", "max_weight=0.1", "--end", "2013-01-04")
    assert "does not use max_weight" in done.out and "stale" not in done.out


@pytest.mark.parametrize("universe", ["fixed", "changing"])
def test_on_a_mixed_calendar_its_letters_are_those_of_regimes_and_orders(universe, regimebt):
    mixed = CLOSES.assign(BOND=CLOSES["BOND"][100:]).asfreq("D")
    mixed["GOLD"] = mixed["GOLD"].interpolate()  # it trades at weekends too
    mixed.loc[CLOSES.index[7::19], "BOND"] = np.nan
    mixed.to_csv("prices.csv")
    Path("held.csv").write_text("asset,shares\nSPX,100\ncash,0\n")
    flags = ["--set", f"universe={universe}", "--json"]
    regimes = json.loads(regimebt("regimes", *flags, "--no-report").out)
    flags += ["--holdings", "held.csv"]
    risk = json.loads(regimebt("risk", *flags, "--no-report").out)
    flags += ["--strategies", "equal", "--start", "2013-06-03", "--allow-stale"]
    orders = json.loads(regimebt("orders", *flags).out)
    assert regimes["today"].items() >= risk["regime"].items()
    assert orders["market_regime"]["since"] == risk["regime"]["since"]
    assert orders["shortfall"]["before"] == pytest.approx(risk["losses"][1]["es"])
    letters = pd.read_csv("regime/regimes.csv", index_col=0, parse_dates=True)["regime"]
    counts = letters[: CLOSES.index[-22]].value_counts().to_dict()
    assert {row["regime"]: row["days"] for row in risk["by_regime"]} == counts
    assert risk["regime_assets"] == ["SPX", "BOND", "GOLD"]
