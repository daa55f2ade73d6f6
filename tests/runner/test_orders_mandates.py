"""`orders` under mandates, and what its ticket says of the market."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import command, settings
from markets import QUICK_ROBUST, prices

from regimebt.evidence.regimes.today import bull_or_bear
from regimebt.regimes import label_regimes
from regimebt.runner.backtest import run_strategy
from regimebt.runner.config import Config
from regimebt.runner.inputs import load_market
from regimebt.runner.plan import plan_backtests

LONG = prices(620).round(4)
SHORT = LONG[:150]
CHANGING = SHORT.assign(  # one lists late, one is halted for a day, and one ends
    LATE=SHORT["SPX"][::-1].to_numpy() * np.where(np.arange(150) < 100, np.nan, 1),
    BOND=SHORT["BOND"].drop(SHORT.index[140]),
    GOLD=SHORT["GOLD"][:115],
)
POLICY = "policy={SPX=0.6,BOND=0.4}"
OWN = """
import numpy as np
from regimebt.regimes import Forecast, Forecaster

class Recent(Forecaster):
    min_history = 10

    def forecast(self):
        return Forecast(self.returns[-10:].mean(axis=0), np.cov(self.returns[-10:].T))
"""


@pytest.fixture
def orders(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    pd.Series(100 * 1.0001 ** np.arange(620), LONG.index, name="BIL").to_csv("fund.csv")

    def ask(closes, held, *words):
        closes.to_csv("prices.csv")
        pd.Series(held, name="shares").to_csv("held.csv", index_label="asset")
        files = ("--prices", "prices.csv", "--holdings", "held.csv", "--allow-stale")
        outcome = command(capsys, "orders", *files, *words)
        written = tmp_path / "orders" / "orders.json"
        return outcome, json.loads(written.read_text()) if outcome.status == 0 else None

    return ask


def signed(ticket):
    return {o["asset"]: o["shares"] * (-1, 1)[o["action"] == "buy"] for o in ticket["orders"]}


def backtest(closes, assignments, flags):
    """What the broker held at each close of the command line's backtest, and was then sent."""
    closes.to_csv("prices.csv")
    config = Config.gather(None, assignments, {"prices": ["prices.csv"], **flags}).choosing([])
    market, (name,) = load_market(config), config.strategies
    inputs, choice = plan_backtests(config, market).inputs, config.choice(name)
    books, sent = {}, {}

    class Noting(choice.strategy):
        def next(self):
            held = {name: self.getpositionbyname(name).size for name in self.getdatanames()}
            held = {name: size for name, size in held.items() if size}
            cash = self.broker.getcash()
            super().next()
            day = pd.Timestamp(self.decision.date)
            orders = zip(self.decision.assets, self.decision.orders, strict=True)
            books.setdefault(day, held | {"cash": cash})
            sent[day] = {name: shares for name, shares in orders if shares}

        prenext = next

    run_strategy(config.job(name), inputs, strategy=Noting)
    return books, sent


@pytest.mark.parametrize(
    ("name", "closes", "assignments"),
    [
        ("mix", SHORT, [POLICY, "rebalance=monthly", "lot_size=10"]),
        ("parity", SHORT, ["drift_band=0.01", "min_order_value=200", "fill=next-close"]),
        ("control", SHORT, [POLICY, "tracking_error=0.01", "rebalance=weekly"]),
        ("control", SHORT, ["invested=[0,3]", "volatility_target=0.2", "rebalance_every=7"]),
        ("own.py:Recent", SHORT, ["min_weight=-0.4", "max_gross=1.8", "rebalance=weekly"]),
        ("own.py:Recent", CHANGING, ["universe=changing", "seasoning=20", "max_weight=0.5"]),
        ("equal", CHANGING, ["universe=changing", "seasoning=20", "rebalance=weekly"]),
        ("trend", LONG[:560], ["rebalance_every=3"]),
        ("jump", LONG[:560], []),
    ],
)
def test_a_backtests_holdings_give_its_orders(name, closes, assignments, orders):
    flags = {"strategies": name, "start": closes.index[-45].date(), "cash_prices": "fund.csv"}
    books, sent = backtest(closes, assignments, flags)
    trading = [day for day in sent if sent[day]]
    words = [word for text in assignments for word in ("--set", text)]
    words += [word for key in flags for word in (f"--{key.replace('_', '-')}", flags[key])]
    days = (
        closes.index[-10:-8] if closes is CHANGING else closes.index[-2:-1]
    )  # the halt, and after
    for day in {trading[-1], *days}:
        outcome, ticket = orders(closes[:day], books[day], *words)
        assert outcome.status == 0, outcome.err
        assert signed(ticket) == pytest.approx(sent[day], rel=1e-9)


@pytest.mark.parametrize(
    ("setting", "why"),
    [
        ("rebalance=yearly", "first trading day of next year"),
        ("drift_band=0.2", "drift_band is 0.2"),
        ("min_order_value=1e6", "min_order_value"),
    ],
)
def test_a_day_without_orders_has_its_reason_whatever_the_accounts_size(setting, why, orders):
    held = {"SPX": 5.5e5 / SHORT["SPX"].iloc[-1], "BOND": 3.5e5 / SHORT["BOND"].iloc[-1]}
    mandate = ("--set", "policy={SPX=0.5,BOND=0.4}", "--set", "invested=[0,1]", "--set", setting)
    replay = ("--strategies", "mix", "--set", "capital=1000")
    _, ticket = orders(SHORT, {**held, "cash": 9e4}, *replay, *mandate)
    assert ticket["orders"] == []
    assert why in ticket["why"]


def test_shorts_and_loans_are_named(orders):
    mandate = (
        "bounds={SPX=[1.5,1.5],BOND=[-0.2,-0.2],GOLD=[0,0]}",
        "invested=[0,2]",
        "max_gross=2",
    )
    words = [word for text in mandate for word in ("--set", text)]
    words += ["--strategies", "control", "--cash-prices", "fund.csv"]
    outcome, ticket = orders(SHORT, {"SPX": 200, "cash": -5000}, *words)
    assert ticket["cash_after"] == pytest.approx(-0.3 * ticket["equity"] - ticket["cost"])
    assert "sell short" in outcome.out
    assert f"{-ticket['cash_after']:,.2f} borrowed" in outcome.out


def test_a_delisted_holding_is_left_alone_and_buys_nothing(orders):
    mandate = settings({"universe": "changing", "seasoning": 60})
    outcome, ticket = orders(CHANGING, {"GOLD": 50, "cash": 900}, "--strategies", "equal", *mandate)
    assert (ticket["equity"], set(signed(ticket))) == (900, {"SPX", "BOND"})
    assert "GOLD have ended, so its 50 shares are untouched" in outcome.out
    assert "LATE (too young)" in outcome.out


def test_a_rate_is_not_ordered_as_a_fund(orders):
    pd.Series(4 + np.sin(np.arange(620)) / 10, LONG.index, name="DGS3MO").to_csv("rate.csv")
    words = ("--strategies", "control", "--set", "volatility_target=0.01")
    outcome, _ = orders(SHORT, {"cash": 900}, *words, "--cash-prices", "rate.csv")
    assert "a rate, which cannot be bought" in outcome.err


def test_any_ticket_has_the_ladders_regime_and_each_assets_probability_of_bull(orders):
    start = ("--start", LONG.index[-2].date())
    outcome, ticket = orders(LONG, {"cash": 900}, "--strategies", "equal", *start)
    last, market = label_regimes(LONG).iloc[-1], ticket["market_regime"]
    assert (market["label"], market["name"], ticket["regime"]) == (*last[["regime", "name"]], None)
    assert f"the regime is {last['regime']}, {last['name']}" in outcome.out
    assert market["description"] in " ".join(outcome.out.split())
    bull = [last[f"bull_{asset}"] for asset in LONG]
    assert [row["bull"] for row in ticket["assets"]] == pytest.approx(bull)
    assert "State" in outcome.out and bull_or_bear(bull[0]) in outcome.out


def test_the_ensembles_regime_is_the_markets_and_is_told_once(orders):
    words = ("--strategies", "robust", "--start", LONG.index[298].date(), *settings(QUICK_ROBUST))
    outcome, ticket = orders(LONG[:300], {"cash": 900}, *words)
    for field in "label", "name", "description":
        assert ticket["regime"][field] == ticket["market_regime"][field]
    assert " ".join(outcome.out.split()).count(ticket["regime"]["description"]) == 1


@pytest.mark.parametrize(
    ("invested", "cause"),
    [
        ("[1,1]", "Staying fully invested"),
        ("[0.5,1]", "The forecast"),
        ("[0.5,0.5]", "invested=[0.5, 0.5]"),
    ],
)
def test_the_reason_names_what_sets_the_invested_share(invested, cause, orders):
    mandate = ("--strategies", "own.py:Recent", "--set", f"invested={invested}")
    _, ticket = orders(SHORT, {"SPX": 10, "cash": 1e5}, *mandate)
    assert f"{cause} takes the invested share from" in ticket["why"]
