from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common.result import RunInfo
from regimebt.evidence import whatif
from regimebt.evidence.statistics import at_volatility, sharpe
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


def test_a_seven_day_rival_keeps_its_weekends(make):
    coin = make.hold(make.market(280, ["X"], seed=3, freq="D"))
    funds = make.equal(make.market(200).iloc[5:])
    closes = (1 + coin.returns).cumprod()[make.market(200).index[4:]]
    found = summarise({"mine": funds, "spx": coin}, RunInfo())["strategies"]["mine"]
    expected = sharpe(funds.returns) - sharpe(closes.pct_change().dropna())
    assert found["evidence"]["versus"]["spx"]["value"] == pytest.approx(expected)


def test_growth_at_equal_volatility_keeps_the_sharpe_ratio_over_cash(make):
    returns = make.equal(make.market()).returns
    cash = pd.Series(2e-4, returns.index)
    scaled = at_volatility(returns, cash, 0.25)
    assert scaled.std() * 252**0.5 == pytest.approx(0.25)
    assert sharpe(scaled - cash) == pytest.approx(sharpe(returns - cash))
