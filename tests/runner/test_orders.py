"""`orders` makes the backtest's own decision, on the user's holdings."""

import json
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from cerebros import cerebro_on, run
from commands import command, settings
from markets import QUICK_HMM, QUICK_KNN, QUICK_ROBUST, prices

from regimebt.feeds.yahoo import download
from regimebt.feeds.yahoo.fetch import OfflineError
from regimebt.feeds.yahoo.rates import YahooRates
from regimebt.runner import inputs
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
    ("name", "strategy", "params", "fill"),
    [
        ("hmm", WassersteinHMMStrategy, {**QUICK_HMM, "trade_penalty": 1e-5}, "close"),
        (
            "robust",
            WassersteinHMMStrategy,
            {**QUICK_ROBUST, "volatility_target": 0.03},
            "next-close",
        ),
        ("knn", KNNStrategy, {**QUICK_KNN, "whole_shares": True}, "next-close"),
        ("equal", EqualWeight, {"rebalance_every": 4}, "close"),
    ],
)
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
    for day in (100, 101, later[-1]):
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


def test_what_was_read_is_printed_even_when_it_is_then_refused(orders):
    held = "Symbol,Qty,Price,Value\nSPX,10,7,70\nTSLA,1200,2,2400\nTotal,,,2470\n"
    flags = ("--strategies", "equal", "--allow-stale", "--holdings-cash", 2500.5)
    outcome, ticket = orders(held, *flags)
    assert (outcome.status, ticket) == (2, None)
    assert "Shares: SPX 10, TSLA 1,200\n  Cash: 2,500.50 (--holdings-cash)" in outcome.out
    outcome, ticket = orders(held, *flags, "--ignore-unknown")
    assert ticket["holdings"]["positions"] == {"SPX": 10, "TSLA": 1200}
    assert ticket["equity"] == pytest.approx(10 * CLOSES["SPX"].iloc[-1] + 2500.5)
    assert "values a share of SPX at 7.00" in outcome.out


def test_an_asset_called_cash_is_traded_like_any_other(orders):
    closes = CLOSES[["SPX"]].assign(cash=1.0)
    flags = ("--strategies", "equal", "--allow-stale")
    _, ticket = orders("asset,shares\ncash,8000\n", *flags, closes=closes)
    assert ticket["equity"] == 8000
    assert [(o["asset"], o["action"]) for o in ticket["orders"]] == [
        ("cash", "sell"),
        ("SPX", "buy"),
    ]


@pytest.fixture
def yahoo_orders(tmp_path, monkeypatch, capsys):
    """Orders for equal weights, on flat quotes up to yesterday. Each call is one run."""
    quotes = {"AAA.L": (800, "GBp"), "BBB.L": (80, "GBP"), "IEF": (100, "USD"), "BIL": (91, "USD")}
    quotes["GBPUSD=X"] = (1.25, "USD")

    def ask(held, tickers, *words, lag=1, offline=False):
        def fetch(ticker):
            if offline:
                raise OfflineError("No network.")
            days = pd.date_range(end=pd.Timestamp.now("UTC") - pd.Timedelta(days=lag), periods=30)
            answer = pd.DataFrame({"Close": quotes[ticker][0]}, days)
            answer.attrs["currency"] = quotes[ticker][1]
            return answer

        for name in "yahoo_market", "yahoo_cash":
            monkeypatch.setattr(inputs, name, partial(getattr(download, name), fetch=fetch))
        monkeypatch.setattr(inputs, "YahooRates", partial(YahooRates, fetch=fetch))
        (tmp_path / "held.csv").write_text(f"asset,shares\n{held}")
        flags = ("--tickers", tickers, "--strategies", "equal", "--holdings", "held.csv", *words)
        return command(capsys, "orders", *flags)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("REGIMEBT_CACHE", "cache")
    return ask


def test_orders_count_in_one_currency(yahoo_orders):
    assert "No trade today" in yahoo_orders("AAA.L,1000\nBBB,100\ncash,0", "AAA.L,BBB.L").out
    mixed = ("AAA.L,1000\nIEF,100\ncash USD,0.5", "AAA.L,BOND=IEF")
    assert "'AAA.L' in GBP; 'BOND' in USD). Give --currency" in yahoo_orders(*mixed).err
    assert "on 20,000.50 USD" in yahoo_orders(*mixed, "--currency", "USD").out
    assert "cash is in EUR" in yahoo_orders("cash EUR,900", "IEF").err


def test_orders_never_pass_off_a_cached_close_as_the_latest(yahoo_orders):
    def day(lag):
        return f"close of {(pd.Timestamp.now('UTC') - pd.Timedelta(days=lag)).date()}"

    assert day(3) in yahoo_orders("cash,900", "IEF", lag=3).out
    assert day(2) in yahoo_orders("cash,900", "IEF", lag=2).out
    assert "A session has ended since" in yahoo_orders("cash,900", "IEF", offline=True).err
    assert "STALE" in yahoo_orders("cash,900", "IEF", "--allow-stale", offline=True).out
