"""`risk` on young and seldom priced holdings, and on several currencies."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command
from markets import prices

from regimebt.common import InputError, RegimeWarning
from regimebt.runner import assess_risk

pytestmark = pytest.mark.filterwarnings("ignore:Missing days are estimated|The prices are stale")

MARKET = prices(900)
NOISE = np.exp(np.random.default_rng(1).normal(0, 0.004, (900, 2)).cumsum(axis=0))
TRUE = MARKET.assign(FUND=MARKET["SPX"] * NOISE[:, 0])
FX = pd.DataFrame({"EURUSD": 1.2 * NOISE[:, 1]}, MARKET.index)
HALF = {"BOND": 0.5, "FUND": 0.5}
FUND = TRUE["FUND"]
FRIDAYS = FUND.where(FUND.index.day_of_week == 4)
HIDDEN = {
    "has prices only since": FUND[-64:],
    "is priced weekly,": FRIDAYS.dropna(),
    "is priced weekly (and filled forward)": FRIDAYS.ffill(),
    "is priced weekly, and": FUND.resample("W").last(),  # dated on Sundays
    "is priced monthly": FUND.resample("ME").last()[:-1],
    "is priced on only some days": FUND[FUND.index.day_of_week.isin([1, 4])],
}


def said(assessment):
    return " ".join(repr(assessment).split())


@pytest.mark.parametrize("reason", HIDDEN)
def test_a_holding_with_missing_days_has_about_its_true_risk_and_is_named(reason):
    closes = pd.concat([MARKET, HIDDEN[reason]], axis=1, sort=True)
    true = assess_risk(TRUE, HALF)
    with pytest.warns(RegimeWarning, match="estimated for 50% of the equity"):
        found = assess_risk(closes, HALF)
    assert found.history.index.equals(true.history.index)
    assert np.log(found.history / true.history)["es_21"].abs().mean() < 0.1
    text = said(found)
    assert "In one month of 40" in text and "estimated with hindsight" in text
    assert text.index(f"FUND (50%) {reason}") < text.index("The loss")
    assert ("usual for FUND rests on a shorter history" in text) == ("since" in reason)
    moves = np.log(TRUE).diff()[-63:] if "since" in reason else np.log(TRUE).diff()
    explained = moves["FUND"].corr(moves["SPX"]) ** 2
    assert found.summary["estimates"]["FUND"]["explained"] == pytest.approx(explained, abs=0.12)
    assert found.summary["record"][0]["estimated_weight"] == pytest.approx(0.5)
    assert found.summary["regime"] is not None


def test_estimated_days_compound_to_the_real_prices():
    returns = assess_risk(MARKET.assign(FUND=FRIDAYS), HALF).portfolio.asset_returns["FUND"]
    ratio = ((1 + returns).cumprod() / FRIDAYS).dropna()
    assert len(ratio) > 170 and ratio.to_numpy() == pytest.approx(ratio.iloc[0])


def test_a_young_holding_that_nothing_explains_keeps_its_own_risk():
    random = np.random.default_rng(2)
    wide = pd.DataFrame(np.exp(random.normal(0, 0.01, (900, 101)).cumsum(axis=0)), MARKET.index)
    wide = wide.add_prefix("S").assign(S0=lambda closes: closes["S0"][-64:])
    wide.attrs["simulated"] = True
    found = assess_risk(wide, {"S0": 1})
    assert found.summary["estimates"]["S0"]["explained"] < 0.1
    assert found.portfolio.returns[:800].std() == pytest.approx(0.01, rel=0.2)


def test_a_money_fund_at_one_is_cash_and_not_a_filled_price():
    found = assess_risk(MARKET.assign(MONEY=1.0), {"SPX": 0.6, "MONEY": 0.4})
    assert found.summary["estimates"] == {} and found.summary["warnings"] == []
    np.testing.assert_allclose(found.history, assess_risk(MARKET, {"SPX": 0.6}).history)


def test_without_a_daily_asset_it_asks_for_one_and_a_lone_gap_is_only_a_warning():
    with pytest.raises(InputError, match="Add the daily prices of a similar asset"):
        assess_risk(FRIDAYS.dropna().to_frame(), {"FUND": 1})
    halted = MARKET[["SPX"]].drop(MARKET.index[300:320]).reindex(MARKET.index).ffill()
    with pytest.warns(RegimeWarning, match="'SPX' have gaps"):
        assert len(assess_risk(halted, {"SPX": 1}).history) == 900 - 63


def test_a_euro_account_equals_prices_converted_in_pandas(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    MARKET.assign(FUND=FRIDAYS.ffill()).to_csv("prices.csv")
    FX.to_csv("fx.csv")
    rows = ["asset,shares,currency", "SPX,100,USD", "BOND,50,EUR", "FUND,40,USD", "LOST,1,EUR"]
    Path("held.csv").write_text("\n".join([*rows, "cash,3000,USD", "cash,500,EUR"]))
    flags = "--prices prices.csv --holdings held.csv --currency EUR --fx fx.csv --ignore-unknown"
    done = command(capsys, "risk", *flags.split())
    found = json.loads(Path("my-risk/risk.json").read_text())

    dollar = 1 / FX["EURUSD"]
    euros = MARKET.assign(SPX=MARKET["SPX"] * dollar, FUND=FRIDAYS * dollar, USD=dollar)
    last = euros.iloc[-1].fillna(FRIDAYS.dropna().iloc[-1] * dollar.iloc[-1])
    values = last * pd.Series({"SPX": 100, "BOND": 50, "GOLD": 0, "FUND": 40, "USD": 3000})
    equity = values.sum() + 500
    expected = assess_risk(euros, values / equity).history["es_21"].iloc[-1]
    assert (found["equity"], found["losses"][1]["es"]) == pytest.approx((equity, expected))
    assert found["estimates"]["FUND"]["filled"] and 0 < abs(found["currency_share"]) < 1
    text = " ".join(done.out.split())
    assert f"({expected * equity:,.0f} EUR)" in text and "USD cash" in text
    assert text.index("Left out for want of prices: LOST") < text.index("The loss")


@pytest.mark.filterwarnings("ignore:Nothing states the currency")
def test_the_risk_of_foreign_cash_and_money_funds_is_all_currency():
    euro = {"currency": "EUR", "fx": FX, "currencies": {"MONEY": "USD"}}
    found = assess_risk(MARKET.assign(MONEY=1.0), {"MONEY": 0.3, "USD cash": 0.7}, **euro)
    assert found.summary["currency_share"] == pytest.approx(1)
    assert found.summary["estimates"] == {}
    expected = assess_risk(MARKET.assign(DOLLAR=1 / FX["EURUSD"]), {"DOLLAR": 1})
    np.testing.assert_allclose(found.history, expected.history)
    local = assess_risk(MARKET.assign(MONEY=1.0), {"SPX": 1}, shocks="USD cash=-10%", **euro)
    assert local.summary["currency_share"] is None
    assert local.shocks["USD cash"].tolist() == [-0.1]
