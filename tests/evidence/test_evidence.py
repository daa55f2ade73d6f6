from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common.result import RunInfo
from regimebt.evidence import whatif
from regimebt.evidence.statistics import sharpe
from regimebt.reports.summary import summarise


def shifted(result, daily):
    return replace(result, returns=result.returns + daily)


def verdict(results, **info):
    return summarise(results, RunInfo(**info))["verdict"]


@pytest.mark.parametrize("bps", [0, 20])
def test_another_commission_matches_a_ledger_run_at_it(make, bps):
    market = make.market()
    replayed = whatif.at_cost(make.model(market, bps=5), bps)
    np.testing.assert_allclose(replayed, make.model(market, bps=bps).returns, atol=1e-5)


def test_at_the_break_even_commission_the_sharpe_ratios_meet(make):
    market = make.market()
    ours, equal = shifted(make.model(market), 1e-3), make.equal(market)
    bps = whatif.break_even_bps(ours, equal, None)
    lead = [
        sharpe(whatif.at_cost(ours, level)) - sharpe(whatif.at_cost(equal, level))
        for level in (bps - 0.1, bps)
    ]
    assert lead[0] > 0 >= lead[1]
    assert whatif.break_even_bps(shifted(ours, -0.01), equal, None) == 0
    assert whatif.at_cost(ours, whatif.zero_return_bps(ours)).mean() == pytest.approx(0, abs=1e-15)


def test_a_late_fill_loses_foresight_and_leaves_buy_and_hold_alone(make):
    market = make.market()
    seer = make.ledger(market, np.eye(3)[market.to_numpy().argmax(axis=1)], bps=0)
    late = make.ledger(market, seer.weights.shift(fill_value=0.0), bps=0)
    np.testing.assert_allclose(whatif.filled_a_day_later(seer), late.returns, atol=1e-12)
    held = whatif.filled_a_day_later(make.hold(market))
    np.testing.assert_allclose(held, [0, *market["SPX"].iloc[1:]], atol=1e-12)


def test_the_fixed_mix_matches_a_ledger_of_the_average_weights(make):
    market = make.market()
    result = make.model(market, bps=20)
    mix = result.weights.mean()
    replayed, real = whatif.fixed_mix(result, mix), make.ledger(market, mix, bps=20)
    np.testing.assert_allclose(replayed.returns, real.returns, atol=1e-5)


def test_years_compound_to_the_total_and_a_true_forecast_is_calibrated(make):
    figures = summarise({"hmm": make.model(make.market(1500))}, RunInfo())["strategies"]["hmm"]
    years, risk = figures["evidence"]["years"].values(), figures["evidence"]["risk"]
    growth = np.prod([1 + year["return"] for year in years])
    assert growth == pytest.approx(1 + figures["total_return"])
    assert risk["realised_volatility"] == pytest.approx(risk["forecast_volatility"], rel=0.06)
    assert risk["beyond_two_sigma"] == pytest.approx(0.0455, abs=0.016)


@pytest.mark.parametrize(
    ("edge", "words"),
    [(0, "is not distinguishable from"), (0.003, "beat"), (-0.003, "did worse than")],
)
def test_the_verdict_follows_the_evidence(make, edge, words):
    market = make.market()
    equal = make.equal(market)
    noise = make.market(seed=9)["SPX"] * 0.3
    ours = shifted(equal, noise - noise.mean() + edge)
    assert verdict({"equal": equal, "hmm": ours})["headline"] == f"HMM {words} equal weight."


def test_the_headline_is_about_the_first_strategy_not_the_best(make):
    result = make.model(make.market())
    assert verdict({"knn": shifted(result, -0.01), "hmm": result})["subject"] == "knn"


def test_a_control_that_wins_is_named(make):
    market = make.market()
    ours = shifted(make.model(market), 0.003)
    control = replace(shifted(ours, 0.001), regimes=None)
    found = verdict({"hmm": ours, "equal": make.equal(market), "control": control})
    assert found["headline"] == "HMM beat equal weight, but not the control that uses no regimes."
    assert found["findings"]["control"].startswith("The control, which uses no regimes, beat HMM")


def test_equal_weight_is_replayed_when_it_did_not_run(make):
    results = make.run(make.market())
    alone, beside = summarise({"hmm": results["hmm"]}, RunInfo()), summarise(results, RunInfo())
    replayed, real = (
        s["strategies"]["hmm"]["evidence"]["versus"]["equal"] for s in (alone, beside)
    )
    assert (replayed["replayed"], real["replayed"]) == (True, False)
    assert replayed["value"] == pytest.approx(real["value"], abs=1e-3)
    assert any("replayed" in caveat for caveat in alone["verdict"]["caveats"])


def test_evidence_is_over_cash_or_says_that_the_rate_is_zero(make):
    market = make.market()
    results, cash = make.run(market), pd.Series(2e-4, market.index)
    summary = summarise(results, RunInfo(cash_returns=cash))
    figures = summary["strategies"]["hmm"]
    assert figures["evidence"]["sharpe"]["value"] == figures["excess_sharpe"] < figures["sharpe"]
    assert not any("zero" in caveat for caveat in summary["verdict"]["caveats"])
    assert any("zero" in caveat for caveat in verdict(results)["caveats"])


def test_a_short_run_gets_no_verdict(make):
    assert verdict(make.run(make.market(20)))["headline"] == "HMM cannot be judged on 20 days."
