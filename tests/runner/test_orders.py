"""`orders` makes the backtest's own decision, on the user's holdings."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from commands import command, settings
from markets import QUICK_HMM, QUICK_KNN, QUICK_ROBUST, prices

from regimebt.strategies import EqualWeight, KNNStrategy, WassersteinHMMStrategy

CLOSES = prices(130).round(4)
DAYS = CLOSES.index
START = ("--start", DAYS[101].date())
HELD = "asset,shares\nSPX,100\nBOND,50\ncash,5000\n"


@pytest.fixture
def orders(tmp_path, capsys):
    def ask(holdings, *words, closes=CLOSES):
        closes.to_csv(tmp_path / "prices.csv")
        (tmp_path / "held.csv").write_text(holdings)
        files = ("--holdings", tmp_path / "held.csv", "--out", tmp_path / "out")
        outcome = command(capsys, "orders", "--prices", tmp_path / "prices.csv", *files, *words)
        written = tmp_path / "out" / "orders.json"
        return outcome, json.loads(written.read_text()) if written.exists() else None

    return ask


@pytest.mark.parametrize(
    ("name", "strategy", "params"),
    [
        ("hmm", WassersteinHMMStrategy, {**QUICK_HMM, "trade_penalty": 1e-5}),
        ("robust", WassersteinHMMStrategy, {**QUICK_ROBUST, "volatility_target": 0.03}),
        ("knn", KNNStrategy, {**QUICK_KNN, "whole_shares": True}),
        ("equal", EqualWeight, {"rebalance_every": 4}),
    ],
)
@pytest.mark.parametrize("fill", ["close", "next-close"])
def test_a_backtests_holdings_give_that_backtests_orders(name, strategy, params, fill, orders):
    class Noting(strategy):
        def start(self):
            self.books, self.sizes = {}, {}

        def next(self):
            shares = "".join(f"{d._name},{self.getposition(d).size!r}\n" for d in self.datas)
            self.books[len(self) - 1] = f"asset,shares\n{shares}cash,{self.broker.getcash()!r}\n"
            super().next()

        def notify_order(self, order):
            if order.status == order.Submitted:
                self.sizes.setdefault(len(self) - 2, {})[order.data._name] = order.size

    cerebro = cerebro_on(CLOSES, commission=5e-4, coc=fill == "close")
    backtest = run(cerebro, Noting, start=DAYS[100], market_on_close=fill != "close", **params)
    later = sorted(backtest.sizes)[1:]
    for day in (100, 101, later[len(later) // 2], later[-1]):
        flags = ("--strategies", name, "--fill", fill, "--allow-stale", *START, *settings(params))
        outcome, ticket = orders(backtest.books[day], *flags, closes=CLOSES.iloc[: day + 1])
        assert outcome.status == 0, outcome.err
        signed = {o["asset"]: o["shares"] * (-1, 1)[o["action"] == "buy"] for o in ticket["orders"]}
        assert signed == pytest.approx(backtest.sizes.get(day, {}), rel=1e-6)
        assert ("No trade today" in outcome.out) == (not signed)


def test_the_ticket_adds_up_and_following_it_leaves_nothing_to_do(orders, tmp_path):
    flags = ("--allow-stale", *START, *settings(QUICK_HMM))
    outcome, ticket = orders(HELD, *flags)
    rows, close = pd.read_csv(tmp_path / "out" / "orders.csv", index_col="asset"), CLOSES.iloc[-1]
    bought = rows["shares"] * np.where(rows["action"] == "buy", 1, -1)
    assert f"Regime {ticket['regime']['label']}" in outcome.out
    assert "STALE" in outcome.out
    assert "bp a day" in ticket["why"]
    assert ticket["equity"] == pytest.approx(100 * close["SPX"] + 50 * close["BOND"] + 5000)
    assert ticket["cost"] == pytest.approx(5e-4 * (rows["shares"] * close).sum())
    assert ticket["cash_after"] == pytest.approx(
        5000 - (bought * close).sum() - ticket["cost"], abs=1e-6
    )
    assert 0 <= ticket["cash_after"] < 1
    after = bought.add(pd.Series({"SPX": 100, "BOND": 50, "cash": 0}), fill_value=0)
    outcome, ticket = orders(
        after.to_csv(header=["shares"], index_label="asset"), *flags, "--set", "whole_shares=true"
    )
    assert "No trade today" in outcome.out
    assert ticket["orders"] == []
    assert pd.read_csv(tmp_path / "out" / "orders.csv").empty


@pytest.mark.parametrize(
    ("holdings", "flags", "message"),
    [
        (HELD, (), "--allow-stale"),
        (HELD + "GLD,3\n", ("--allow-stale",), "Did you mean 'GOLD'? To leave"),
        (HELD, ("--allow-stale", "--strategies", "spx"), "Unknown holding 'BOND'"),
        (HELD, ("--allow-stale", "--strategies", "equal,spx"), "one strategy"),
        ("asset,shares\ncash,0\n", ("--allow-stale",), "nothing to invest"),
    ],
)
def test_doubtful_input_is_refused_and_nothing_is_written(holdings, flags, message, orders):
    outcome, ticket = orders(holdings, "--strategies", "equal", *flags)
    assert (outcome.status, ticket) == (2, None)
    assert message in outcome.err


def test_fresh_prices_need_no_waiver_and_unknown_holdings_can_be_left_out(orders):
    fresh = CLOSES.set_axis(pd.bdate_range(end=date.today(), periods=len(CLOSES)))
    outcome, ticket = orders(
        HELD + "TSLA,3\n", "--strategies", "equal", "--ignore-unknown", closes=fresh
    )
    assert "untouched: TSLA" in outcome.out
    assert [row["asset"] for row in ticket["assets"]] == list(CLOSES)


def test_the_simulated_market_is_refused_or_labelled(tmp_path, capsys):
    (tmp_path / "held.csv").write_text(HELD)
    words = (
        "orders",
        "--holdings",
        tmp_path / "held.csv",
        "--out",
        tmp_path,
        "--strategies",
        "equal",
        "--end",
        "2010-03-01",
    )
    assert "--allow-simulated" in command(capsys, *words).err
    assert "SIMULATED" in command(capsys, *words, "--allow-simulated").out
    assert pd.read_csv(tmp_path / "orders.csv")["simulated"].all()


def test_the_cash_fund_is_ordered_under_its_own_name(orders, tmp_path):
    pd.Series(100 * 1.0001 ** np.arange(130), DAYS, name="BIL").to_csv(tmp_path / "fund.csv")
    flags = ("--strategies", "control", "--set", "volatility_target=0.01", "--allow-stale")
    _, ticket = orders(HELD + "bil,10\n", *flags, "--cash-prices", tmp_path / "fund.csv")
    fund = ticket["assets"][-1]
    assert (fund["asset"], fund["held_shares"], fund["action"]) == ("BIL", 10, "buy")


def test_hostile_names_stay_text(orders, tmp_path):
    closes = CLOSES.set_axis(["=1+1", "[bold]x", "../y"], axis=1)
    outcome, _ = orders(
        "asset,shares\ncash,900\n", "--strategies", "equal", "--allow-stale", closes=closes
    )
    assert outcome.out.count("[bold]x") == 2
    assert "'=1+1" in set(pd.read_csv(tmp_path / "out" / "orders.csv")["asset"])


def test_a_cash_debit_and_a_short_are_settled_in_one_ticket(orders):
    held = "asset,shares\nSPX,100\nGOLD,-7.5\ncash,-5\n"
    _, ticket = orders(
        held, "--strategies", "control", "--allow-stale", "--set", "bounds.GOLD=[0,0]"
    )
    found = {order["asset"]: (order["action"], order["shares"]) for order in ticket["orders"]}
    assert found["GOLD"] == ("buy", 7.5)
    assert found["BOND"][0] == "buy"
    assert 0 <= ticket["cash_after"] < 1
