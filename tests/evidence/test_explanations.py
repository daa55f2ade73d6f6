from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.evidence.drawdowns import Drawdown, since_peak, worst_drawdowns
from regimebt.evidence.regimes.letters import daily_regime, regime_facts
from regimebt.evidence.statistics import headline
from regimebt.evidence.trades import Trading, largest_trades, last_reason


def test_a_day_belongs_to_the_regime_known_before_its_return(make):
    result = make.model(make.market(45))
    day = result.returns.index[9]
    assert result.regimes.probabilities.loc[day].idxmax() == "B"
    regime = "".join(daily_regime(result, result.regimes))
    assert regime == "A" * 10 + "B" * 10 + "A" * 10 + "C" * 10 + "A" * 5


def test_regime_figures_match_plain_pandas(make):
    market = make.market(160)
    result = make.model(market)
    facts = regime_facts(result, result.regimes)
    inside = np.arange(160) // 10 % 2 == 0
    returns, gold, calm = result.returns[inside], market["GOLD"][inside], facts["A"]
    assert (calm["days"], calm["spells"], calm["mean_length"]) == (80, 8, 10)
    assert calm["leads_to"] == {"B": 0.5, "C": 0.5}
    assert calm["sharpe"] == pytest.approx(returns.mean() / returns.std() * 252**0.5)
    assert calm["hit_rate"] == (returns > 0).sum() / 80
    assert calm["asset_sharpe"]["GOLD"] == pytest.approx(gold.mean() / gold.std() * 252**0.5)
    assert [facts[letter]["thin"] for letter in "ABCD"] == [False, True, True, True]
    profit = sum(regime["profit"] for regime in facts.values())
    assert profit == pytest.approx((1 + result.returns).prod() - 1)


def test_the_worst_drawdowns_are_separate_and_deepest_first():
    closes = pd.Series([100, 90, 101, 80, 70, 95, 102, 101.9, 103, 88.0])
    closes.index = days = pd.bdate_range("2024-01-01", periods=10)
    returns = closes.pct_change().dropna()
    falls = worst_drawdowns(returns, count=4)
    assert [fall.depth for fall in falls] == pytest.approx([70 / 101 - 1, 88 / 103 - 1, -0.1])
    assert (falls[0].first, falls[0].trough, falls[0].recovered) == (days[3], days[4], days[6])
    assert falls[1].recovered is None
    for fall in falls:
        assert since_peak(returns, fall)[fall.trough] == pytest.approx(fall.depth)
    assert worst_drawdowns(returns.abs()) == []


def test_the_papers_window_gives_its_benchmark_and_the_spring_2025_fall(make, real_data):
    prices = pd.read_csv(real_data / "paper_universe.csv", index_col=0, parse_dates=True)
    held = make.hold(prices.pct_change().loc["2023-06-05":"2026-02-19"])
    paper = headline(held)["paper"]
    assert [paper["sharpe"], paper["sortino"]] == pytest.approx([1.18, 1.5], abs=0.01)
    assert worst_drawdowns(held.returns)[0].trough == pd.Timestamp("2025-04-08")


@pytest.mark.parametrize(
    ("field", "sign", "reason"),
    [
        ("expected", 1, "expected returns"),
        ("risk_charge", -1, "cost of risk"),
        ("held", 0, "limit"),
    ],
)
def test_a_trade_is_explained_by_what_changed(make, field, sign, reason):
    result = make.model(make.market(15))
    zeros = result.decisions.held * 0
    parts = {"held": zeros + 1 / 3, "expected": zeros.copy(), "risk_charge": zeros.copy()}
    target, day = zeros + 1 / 3, zeros.index[10]
    target.loc[day] += [-0.2, 0.0, 0.2]
    parts[field].loc[day, "GOLD"] += sign * 7e-4
    decisions = replace(result.decisions, target=target, **parts)
    (trade,) = largest_trades(replace(result, decisions=decisions))
    assert (trade.date, trade.size) == (day, pytest.approx(0.2))
    assert (trade.before.total, trade.now.total) == pytest.approx((0, 7 * abs(sign)))
    assert trade.hurdle == pytest.approx(0.2)
    assert reason in trade.reason
    assert trade.changes[0] == "Template B went from 5% to 85%, and A from 85% to 5%."


def timed(make, bull, target):
    """One asset and cash. `bull` and `target` change on the rows that they name."""
    result = make.timer(make.market(30, ["SPX"]))
    days = result.decisions.held.index
    bull, target = (
        pd.Series(steps).reindex(range(31)).ffill().set_axis(days).to_frame("SPX")
        for steps in (bull, target)
    )
    held = target.shift(fill_value=0.0)
    decisions = replace(
        result.decisions,
        held=held,
        target=target,
        bull=bull,
        expected=bull * 8e-4,
        risk_charge=held * 0,
        cash=pd.Series(1e-4, days),
    )
    return replace(result, decisions=decisions)


def test_a_trade_names_the_state_that_changed_since_the_last_trade(make):
    result = timed(make, {0: 1, 8: 0, 20: 2 / 3, 30: 1}, {0: 1, 10: 0, 20: 0.6, 30: 0.9})
    sale, return_, top_up = largest_trades(result)
    assert (sale.size, return_.size) == (1, 0.6)
    assert sale.reason.startswith("SPX turned bear: its probability of bull went from 100% to 0%.")
    assert (sale.now.expected, sale.hurdle) == pytest.approx((1, 0.1))
    assert return_.reason.startswith("SPX turned bull")
    assert top_up.reason.startswith("SPX stayed bull: its probability of bull went from 67% to")
    assert last_reason(result.decisions, "The forecast").endswith(
        "to 100%. The forecast takes the invested share from 60.0% to 90.0%."
    )


def test_a_trade_that_waited_for_the_calendar_is_priced_from_the_last_trade(make):
    result = timed(make, {0: 0, 8: 1}, {0: 0.2, 20: 0.9})
    (trade,) = largest_trades(result)
    assert trade.since == result.decisions.held.index[1]
    assert (trade.before.total, trade.now.total) == pytest.approx((-1, 7))
    assert trade.reason.endswith("through a change in expected returns.")


@pytest.mark.parametrize(
    ("cause", "limit", "ending"),
    [
        ("calendar", "", " too, when no rebalance was due."),
        ("rebalanced", "turnover cap", " too, when the turnover cap limited trading."),
        ("rebalanced", "", " too."),
    ],
)
def test_only_a_recorded_cause_is_said_to_have_held_a_trade_back(make, cause, limit, ending):
    result = timed(make, {0: 1}, {0: 0.2, 20: 0.9})
    days = result.decisions.held.index
    recorded = {"cause": pd.Series(cause, days), "limited_by": pd.Series(limit, days)}
    (trade,) = largest_trades(replace(result, decisions=replace(result.decisions, **recorded)))
    assert trade.reason.endswith(f"above the hurdle on 4 Jan 2021{ending}")


def test_a_drawdown_lists_the_trades_booked_from_its_peak_to_its_trough(make):
    result = make.model(make.market(45))  # it trades at the closes of rows 9, 19, 29 and 39
    days = result.returns.index

    def trading(first, trough, of=result):
        return Trading.of(of, Drawdown(days[first], days[trough], None, -0.1, days))

    found = trading(10, 20)
    assert sorted(trade.date for trade in found.largest) == [days[9], days[19]]
    assert found.extent.startswith(f"turned over {result.turnover.iloc[10:21].sum():.1%}")
    booked = f"It is booked on 18 Jan 2021, as a turnover of {result.turnover['2021-01-18']:.1%}."
    assert booked in [trade.booking for trade in found.largest]
    assert trading(11, 19).largest == []
    assert trading(11, 12).extent.startswith("hardly traded")
    assert trading(10, 20, make.hold(make.market(45))).extent.startswith("did not trade")


def test_a_trade_that_follows_one_in_the_same_direction_says_so(make):
    second, _ = largest_trades(timed(make, {0: 1}, {0: 0.2, 19: 0.4, 20: 0.9}))
    assert second.reason.endswith("It took the trade of 28 Jan 2021 further, which still paid.")
