"""The evidence under a policy mix, shorts, leverage and a changing universe."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common.result import RunInfo
from regimebt.evidence import holdings, whatif
from regimebt.reports.summary import summarise

POLICY = {"SPX": 0.6, "BOND": 0.4}
TERMS = {"rate": 2e-4, "spread": 1e-4}


@pytest.mark.parametrize("source", ["results", "rivals", "replayed"])
def test_active_figures_match_plain_pandas(make, source):
    market = make.market()
    ours = replace(make.ledger(market, [0.3, 0.3, 0.4], bps=0), policy=POLICY)
    mix = {"mix": make.ledger(market, [0.6, 0.4, 0], bps=0)}
    summary = summarise(
        {"hmm": ours} | (mix if source == "results" else {}),
        RunInfo(rivals=mix if source == "rivals" else {}),
    )
    found = summary["strategies"]["hmm"]["evidence"]
    active = ours.returns - market[list(POLICY)] @ pd.Series(POLICY)
    mean, error = active.mean() * 252, active.std() * 252**0.5
    years = len(active) / 252
    for key, value, standard_error in (
        ("active_return", mean, error / years**0.5),
        ("tracking_error", error, error / (2 * len(active)) ** 0.5),
        ("information_ratio", mean / error, years**-0.5),
    ):
        figure = found["policy"][key]
        assert figure["value"] == pytest.approx(value)
        assert figure["high"] - figure["low"] == pytest.approx(3.92 * standard_error, rel=0.3)
    assert found["versus"]["mix"]["replayed"] == (source == "replayed")
    assert summary["verdict"]["headline"].endswith(" the policy mix in Sharpe.")
    assert f"{mean:+.1%}" in summary["verdict"]["lines"][-1]


@pytest.mark.parametrize("mix", [[1.5, 0.8, -0.4], [0.2, 0.3, 0.0]])
def test_a_replayed_mix_is_financed_as_a_ledger_finances_it(make, mix):
    market = make.market()
    targets = np.random.default_rng(0).normal(0.5, 0.6, market.shape)
    result, cash = make.ledger(market, targets, 0, **TERMS), pd.Series(2e-4, market.index)
    replayed = whatif.fixed_mix(result, pd.Series(mix, market.columns), cash)
    expected = make.ledger(market, mix, 0, **TERMS).returns
    np.testing.assert_allclose(replayed.returns, expected, atol=1e-12)


def test_a_late_fill_leaves_the_money_earning_interest(make):
    market = make.market(40)
    targets = np.outer(np.arange(40) // 5 % 2, [1, 0, 0])
    result = make.ledger(market, targets, 0, rate=2e-4)
    late = make.ledger(market, result.weights.shift(fill_value=0.0), 0, rate=2e-4)
    replayed = whatif.filled_a_day_later(result, pd.Series(2e-4, market.index))
    np.testing.assert_allclose(replayed, late.returns, atol=1e-12)


def test_holdings_show_shorts_and_debt(make):
    market = make.market(30)
    result = make.ledger(market, [1.5, 0.2, -0.4], 0, **TERMS)
    values = np.array([1.5, 0.2, -0.4]) * (1 + market.iloc[-1])
    closing = values / (values.sum() - 0.3)
    held = holdings.held_now(result)
    assert list(held["weights"]) == ["SPX", "GOLD", "BOND"]
    assert held["weights"] == pytest.approx(closing.to_dict())
    assert held["cash"] == pytest.approx(1 - closing.sum())
    exposure = holdings.exposure(result)
    assert [exposure[key] for key in ("net_mean", "short_mean", "gross_max")] == pytest.approx(
        [1.3, 0.4, 2.1]
    )
    assert exposure["financing"] == pytest.approx(-252 * (0.3 * 3e-4 + 0.4 * 1e-4))
    assert holdings.allocation(result)["GOLD"]["time_above_10pct"] == 1


@pytest.fixture
def changing(make):
    """GOLD joins on row 30, and BOND leaves on row 70."""
    market = make.market(100)
    members = pd.DataFrame(True, market.index, market.columns)
    members.iloc[:30, 2] = members.iloc[70:, 1] = False
    return market.where(members, 0.0), members


def test_equal_weight_is_replayed_on_each_days_members(make, changing):
    market, members = changing
    equal = make.ledger(market, members.div(members.sum(axis=1), axis=0), bps=0)
    ours = replace(make.hold(market), members=members)
    np.testing.assert_allclose(whatif.equal_mix(ours).returns, equal.returns, atol=1e-12)


def test_listings_delistings_and_frozen_positions_are_shown(make, changing):
    market, members = changing
    result = replace(make.ledger(market, [0.7, 0.3, 0]), members=members)
    summary = summarise({"mine": result}, RunInfo(ladder=make.ladder(market)))
    joined, left = summary["strategies"]["mine"]["universe"]
    assert (joined["asset"], joined["event"], joined["date"]) == ("GOLD", "joined", "2021-02-15")
    assert (left["asset"], left["event"], left["frozen"]) == ("BOND", "left", pytest.approx(0.3))
    assert any("BOND could not be sold" in caveat for caveat in summary["verdict"]["caveats"])
    gold = summary["backdrop"]["regimes"]["C"]["assets"]["GOLD"]
    assert gold["annual_mean"] == pytest.approx(market["GOLD"].iloc[30:50].mean() * 252)
