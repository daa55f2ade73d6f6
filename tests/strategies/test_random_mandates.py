"""Random mandates on awkward markets keep their limits, their calendar and a plain ledger."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from scenarios import ASSETS, OPTIMIZING, draw, seeds

STRATEGIES = ("knn", "equal", "knn", "mix", "control", "knn", "parity")
LEAST_FEE = 5.0


class MinimumFee(bt.CommInfoBase):
    params = (("stocklike", True), ("commtype", bt.CommInfoBase.COMM_PERC), ("percabs", True))

    def _getcommission(self, size, price, pseudoexec):
        return max(LEAST_FEE, abs(size) * price * self.p.commission)


def traded(seed):
    """The scenario, its least fee, the result and every decision."""
    scenario = draw(seed, STRATEGIES)
    if scenario.strategy == "knn" and seed % 5 < 2:  # it often changes side
        scenario.settings |= {"min_weight": -0.3, "max_gross": 1.6, "max_weight": 0.9}
    scheme = MinimumFee(commission=scenario.commission_bps / 1e4) if seed % 2 else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        strategy = scenario.in_a_plain_cerebro(scheme)
    decisions = {pd.Timestamp(day): decision for day, (_, decision) in strategy.log.items()}
    return scenario, LEAST_FEE if scheme else 0.0, strategy.result, decisions


class Ledger:
    """Books the decisions' orders by the rules of docs/cerebro.md."""

    def __init__(self, scenario, least_fee, decisions):
        self.scenario = scenario
        self.least_fee = least_fee
        self.decisions = decisions
        self.closes = scenario.closes.assign(BIL=1.0 if scenario.cash is None else scenario.cash)
        self.opens = scenario.market.bars["open"].assign(BIL=self.closes["BIL"])
        self.cash = 1e6
        self.shares = pd.Series(0.0, self.closes.columns)

    def book(self, orders, prices):
        for name, size in orders.items():
            held = self.shares[name]
            parts = [-held, held + size] if held * (held + size) < 0 else [size]
            for part in parts:
                fee = abs(part) * prices[name] * self.scenario.commission_bps / 1e4
                self.cash -= part * prices[name] + max(fee, self.least_fee)
            self.shares[name] += size

    def equity(self):
        """At each decision's close, before its orders."""
        scenario = self.scenario
        marks = self.closes.ffill().fillna(1.0)
        fill_prices = self.opens if scenario.fill == "next-open" else self.closes
        first = self.decisions[scenario.first_decision]
        spare = first.mandate.holds_cash or first.mandate.shorts or "universe" in scenario.settings
        earns = spare and "BIL" not in first.assets
        pending = pd.Series(dtype=float)
        sold = pending
        last = None
        found = {}
        for day in self.closes.loc[scenario.first_decision :].index:
            self.book(sold, marks.shift().loc[day])
            sold = sold[:0]
            if fill_prices.loc[day, pending.index].notna().all():
                self.book(pending, fill_prices.loc[day])
                pending = pending[:0]
            if day not in self.decisions:
                continue
            if last is not None:
                before, cash, short = last
                rate = marks.at[day, "BIL"] / marks.at[before, "BIL"] - 1
                self.cash += cash * rate if earns or cash < 0 else 0.0
                self.cash -= 0.005 * (day - before).days / 365 * (max(-cash, 0) + short)
            found[day] = self.cash + self.shares @ marks.loc[day]
            decision = self.decisions[day]
            orders = pd.Series(decision.orders, decision.assets)
            pending = orders[orders != 0]
            silent = self.closes.loc[day - pd.Timedelta(days=12) : day].isna().all()
            sold = -self.shares[silent & (self.shares != 0)]
            if scenario.fill == "close":
                self.book(pd.concat([sold, pending]), marks.loc[day])
                sold = pending = pending[:0]
            last = day, self.cash, -self.shares.clip(upper=0) @ marks.loc[day]
        return pd.Series(found)


def check_ledger(scenario, least_fee, result, decisions):
    expected = Ledger(scenario, least_fee, decisions).equity().iloc[1:]
    equity = 1e6 * (1 + result.returns).cumprod()
    np.testing.assert_allclose(equity[expected.index], expected, rtol=1e-9)


def check_calendar(scenario, decisions):
    settings = scenario.settings
    days = pd.DatetimeIndex(list(decisions))
    due = days[:: settings.get("rebalance_every", 1)]
    if "rebalance" in settings:
        due = days[~days.to_period(settings["rebalance"][0].upper()).duplicated()]
    has_close = scenario.closes.notna()
    for before, day in zip([days[0], *days], days, strict=False):
        decision = decisions[day]
        orders = decision.orders[: len(ASSETS)]
        assert not orders[~has_close.loc[day]].any()
        after = decision.holdings.shares[: len(ASSETS)] + orders
        assert not after[~decision.members].any()
        if day in due:
            assert decision.rebalanced or "drift_band" in settings
        elif scenario.fill == "close":  # a benchmark may complete an asset that has resumed
            resumed = (has_close.loc[day] & ~has_close.loc[before]).any()
            assert not orders.any() or (resumed and scenario.strategy not in OPTIMIZING)


def check_limits(scenario, result, decisions):
    """Caps hold on what is ordered, but for what a halted asset alone exceeds them by."""
    settings = scenario.settings
    for decision in decisions.values():
        if not decision.rebalanced:
            continue
        holdings = decision.holdings
        held = pd.Series(holdings.weights, decision.assets)[ASSETS]
        after = (holdings.shares + decision.orders) * holdings.prices / holdings.capital
        weights = pd.Series(after, decision.assets)[ASSETS]
        halted = held.where(~decision.has_close[: len(ASSETS)], 0.0)
        lot = settings.get("lot_size", 1 if "whole_shares" in settings else 0)
        least = settings.get("min_order_value", 500)
        slack = 0.003 + (lot * holdings.prices.sum() + 4 * least) / holdings.capital
        if scenario.fill != "close" and weights.min() < 0:
            slack += 0.03  # the gap reserve also cuts the buys that cover a short
        most = 1 if scenario.strategy == "mix" else settings.get("invested", [1, 1])[1]
        if "max_turnover" in settings and "limit_breached" in result.fallbacks:
            most = max(most, held.sum())  # it heads for the limit, and says that it is outside
        assert weights.sum() <= most + slack
        if scenario.strategy not in OPTIMIZING:
            continue
        if "max_turnover" in settings:
            assert not held.any() or (weights - held).abs().sum() / 2 <= 0.04 + slack
            continue  # the other limits may be out of reach
        check_bounds(settings, weights, held, halted, slack)
    if scenario.closes.notna().all().all() and "max_turnover" not in settings:
        assert "limit_breached" not in result.fallbacks, result.notes


def check_bounds(settings, weights, held, halted, slack):
    gross = settings.get("max_gross", np.inf)
    if halted.sum() > 1.3:  # no mix that adds up to 1 is then within a gross of 1.6
        gross = max(gross, held.abs().sum())
    assert weights.abs().sum() <= gross + slack
    free = weights[halted == 0]
    assert free.min() >= settings.get("min_weight", 0) - slack
    if "volatility_target" not in settings:
        assert free.max() <= settings.get("max_weight", 0.6) + slack
    if "groups" in settings:
        real = ["GOLD", "OIL"]
        assert weights[real].sum() <= max(0.3, halted[real].sum()) + slack


@pytest.mark.parametrize("seed", seeds(quick=21))
def test_limits_calendar_and_ledger_hold(seed):
    scenario, least_fee, result, decisions = traded(seed)
    check_calendar(scenario, decisions)
    check_limits(scenario, result, decisions)
    assert "failed_solve" not in result.fallbacks
    if scenario.fill == "close":
        assert result.rejected_orders == 0
    if not result.rejected_orders:  # the ledger knows no margin
        check_ledger(scenario, least_fee, result, decisions)
