import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from regimebt.common.result import RunInfo
from regimebt.evidence.bootstrap import joint_margins, sharpe_influence
from regimebt.reports.summary import summarise


@pytest.fixture
def judge(make):
    """The summary of strategies that earn equal weight's return, a daily edge and some noise."""
    market = make.market(120)
    equal, model = make.equal(market), make.timer(market)

    def strategy(seed, edge):
        noise = make.market(120, seed=seed)["SPX"] * 0.3
        return replace(model, returns=equal.returns + noise - noise.mean() + edge)

    def run(edges, rivals=(), baseline=None):
        results = {name: strategy(seed, edges[name]) for seed, name in enumerate(edges, 9)}
        info = RunInfo(rivals={name: results.pop(name) for name in rivals}, baseline=baseline)
        return summarise(results | {"equal": equal}, info)

    return run


@pytest.mark.parametrize(
    ("edges", "headline"),
    [
        ({"hmm": 1e-4}, "HMM shows no clear difference from equal weight."),
        ({"hmm": 0.003}, "HMM beats equal weight."),
        ({"hmm": -0.003}, "HMM trails equal weight."),
        (
            {"knn": -0.003, "hmm": 0, "robust": 0, "a": 0.003},
            "a beats equal weight; 2 others show no clear difference from it; KNN trails it.",
        ),
        (
            {"knn": -0.003} | {f"candidate {n}": 0 for n in range(5)},
            "5 strategies show no clear difference from equal weight; KNN trails it.",
        ),
        ({"parity": 0}, "Risk parity shows no clear difference from equal weight."),
    ],
)
def test_the_headline_covers_every_strategy(judge, edges, headline):
    assert judge(edges)["verdict"]["headline"] == headline


@pytest.mark.parametrize(
    ("edge", "sign", "words"),
    [
        (0.003, -1, "behind"),
        (2e-4, -1, "no clear difference"),
        (-2e-4, 1, "no clear difference"),
        (-0.003, 1, "ahead"),
    ],
)
def test_a_users_forecaster_answers_to_the_control(judge, edge, sign, words):
    verdict = judge({"Mine": 0, "control": edge}, rivals=["control"])["verdict"]
    line = verdict["lines"][-1]
    assert line.startswith("Against Control (no regimes): Mine ")
    assert line.endswith(f"), {words}.")
    value, low, high = map(float, re.findall(r"[-+][\d.]+\d", line))
    assert low < value < high
    assert np.sign(value) == sign
    assert not re.search("level|as good", str(verdict))


def test_each_gap_to_the_control_is_given_among_mixed_outcomes(judge):
    verdict = judge({"hmm": -2e-4, "robust": 2e-4, "knn": 0.003, "control": 0})["verdict"]
    assert re.sub(r"[\d.]+\d", "x", verdict["lines"][-1]) == (
        "Against Control (no regimes): KNN +x, ahead; "
        "HMM -x and Robust HMM +x, no clear difference."
    )


def test_jump_answers_to_the_trend_and_to_no_timing(judge):
    summary = judge({"jump": 0, "trend": -2e-4, "untimed": -0.003}, rivals=["trend", "untimed"])
    assert [re.sub(r" \+.*\)", "", line) for line in summary["verdict"]["lines"][1:]] == [
        "Against Trend (no regimes): Jump, no clear difference.",
        "Against Untimed (no timing): Jump, ahead.",
    ]
    assert (list(summary["strategies"]), list(summary["rivals"])) == (
        ["jump", "equal"],
        ["trend", "untimed"],
    )
    assert any("TrendStrategy" in caveat for caveat in judge({"jump": 0})["verdict"]["caveats"])


def test_the_subject_is_the_first_strategy_that_is_no_baseline(judge):
    assert judge({"knn": 0, "hmm": 0.003})["verdict"]["subject"] == "knn"
    verdict = judge({"knn": 0, "hmm": 0.003}, baseline="knn")["verdict"]
    assert (verdict["subject"], verdict["headline"]) == ("hmm", "HMM beats KNN.")


def test_a_lead_that_clears_only_its_own_interval_wins_nothing(judge):
    summary = judge({"hmm": 6.5e-4, "knn": 0, "robust": 0, "control": 0})
    gap = summary["strategies"]["hmm"]["evidence"]["versus"]["equal"]
    assert (gap["outcome"], gap["joint"]["outcome"]) == ("better", "indistinguishable")
    assert gap["joint"]["low"] < 0 < gap["low"] < gap["high"] < gap["joint"]["high"]
    assert not re.search("beat|ahead|trail|behind", str(summary["verdict"]))
    assert (
        f"HMM {gap['value']:+.2f} ({gap['joint']['low']:+.2f} to" in summary["verdict"]["lines"][0]
    )


def test_joint_margins_match_the_closed_form_for_independent_normal_means():
    paths = np.random.default_rng(0).standard_normal((10, 2000))
    for count, multiple in ((1, 1.96), (10, 2.80)):  # Sidak's correction
        margins = joint_margins(list(paths[:count]), seed=0)
        assert np.mean(margins) * 2000**0.5 == pytest.approx(multiple, rel=0.06)
    assert joint_margins([paths[0]] * 10, 0) == joint_margins([paths[0]], 0) * 10
    assert joint_margins([paths[0] * 0, paths[0]], 0) == [0, *joint_margins([paths[0]], 0)]


def test_few_reports_name_a_winner_where_none_is_better():
    """benchmarks/winners.py has more draws, and more kinds of market."""
    random = np.random.default_rng(0)
    days = pd.bdate_range("2020-01-01", periods=250)
    named = []
    for seed in range(300):
        shocks = random.standard_t(6, (250, 6)) + 1.5 * random.standard_t(6, (250, 1))
        returns = pd.DataFrame(4e-4 + 0.005 * shocks, days)
        ratios = (returns.mean() / returns.std() * 252**0.5).to_numpy()
        first, *others = (sharpe_influence(returns[column]) for column in returns)
        margins = joint_margins([other - first for other in others], seed)
        named.append((abs(ratios[1:] - ratios[0]) > margins).any())
    assert 0.01 <= np.mean(named) <= 0.07
