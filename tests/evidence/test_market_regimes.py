from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common import InputError
from regimebt.common.result import RunInfo
from regimebt.evidence.regimes.market import closing_letters, market_regimes
from regimebt.evidence.statistics import plain


def test_a_return_counts_under_the_regime_known_before_it(make):
    market = make.market(150)
    results, cash = make.run(market), pd.Series(2e-4, market.index)
    found = plain(market_regimes(results, RunInfo(ladder=make.ladder(market), cash_returns=cash)))
    inside, crisis = np.arange(150) // 25 % 3 == 2, found["regimes"]["F"]
    assert (crisis["name"], crisis["days"], crisis["thin"]) == ("crisis", 50, True)
    for figures, returns in (
        (crisis["strategies"]["hmm"], results["hmm"].returns[inside]),
        (crisis["assets"]["GOLD"], market["GOLD"][inside]),
    ):
        mean, risk = returns.mean() * 252, returns.std() * 252**0.5
        assert list(figures.values()) == pytest.approx([mean, risk, (mean - 252 * 2e-4) / risk])
    assert list(closing_letters(found, market.index)) == list(make.ladder(market)["regime"][1:])
    assert found["regimes"]["B"]["strategies"]["hmm"]["sharpe"] is None


def test_the_runs_ladder_wins_and_else_the_widest_results(make):
    market = make.market(60)
    ladder = make.ladder(market)
    results = {
        "narrow": replace(make.hold(market[["SPX"]]), ladder=pytest.fail),
        "wide": replace(make.equal(market), ladder=lambda: ladder),
    }
    assert market_regimes(results, RunInfo())["today"]["regime"] == "F"
    assert (
        market_regimes(results, RunInfo(ladder=ladder.assign(regime="B")))["today"]["regime"] == "B"
    )


def test_today_is_the_runs_last_close_and_a_stale_ladder_labels_nothing(make):
    market = make.market(140)
    ladder = make.ladder(market)
    short = market_regimes({"equal": make.equal(market.iloc[:30])}, RunInfo(ladder=ladder))
    assert (short["today"]["date"], short["today"]["regime"]) == ("2021-02-12", "C")
    stale = plain(market_regimes({"equal": make.equal(market)}, RunInfo(ladder=ladder.iloc[:40])))
    assert closing_letters(stale, market.index).iloc[50:].isna().all()


def test_too_short_a_history_is_a_note_and_no_failure(make):
    def refuse():
        raise InputError("It needs 240 days.")

    result = replace(make.equal(make.market(20)), ladder=refuse)
    assert market_regimes({"equal": result}, RunInfo()) == {"missing": "It needs 240 days."}


def test_letters_that_follow_the_risk_grade_above_letters_that_do_not(make):
    market = make.market(600)
    ladder = make.ladder(market).assign(regime=np.where(np.arange(601) < 300, "A", "F"))
    market.iloc[300:] *= 4
    late = ladder.iloc[30:].asfreq("B")
    grades = market_regimes({"hmm": make.model(market)}, RunInfo(ladder=late))["models"]["hmm"]
    assert grades["own"]["r_squared"] < 0.05 < 0.8 < grades["ladder"]["r_squared"]
    assert grades["own"]["days"] == grades["ladder"]["days"]
