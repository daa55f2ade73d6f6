import re
from dataclasses import replace

import pytest

from regimebt.common.result import RunInfo
from regimebt.reports.summary import summarise


@pytest.fixture
def judge(make):
    """The summary of strategies that earn equal weight's return, a daily edge and some noise."""
    market = make.market(120)
    equal, model = make.equal(market), make.timer(market)

    def strategy(seed, edge):
        noise = make.market(120, seed=seed)["SPX"] * 0.3
        return replace(model, returns=equal.returns + noise - noise.mean() + edge)

    def run(edges, rivals=()):
        results = {name: strategy(seed, edges[name]) for seed, name in enumerate(edges, 9)}
        info = RunInfo(rivals={name: results.pop(name) for name in rivals})
        return summarise(results | {"equal": equal}, info)

    return run


@pytest.mark.parametrize(
    ("edges", "headline"),
    [
        ({"hmm": 1e-4}, "HMM is level with equal weight."),
        ({"hmm": 0.003}, "HMM beats equal weight."),
        ({"hmm": -0.003}, "HMM trails equal weight."),
        (
            {"knn": -0.003, "hmm": 0, "robust": 0, "a": 0.003},
            "a beats equal weight; HMM and Robust HMM are level with it; KNN trails it.",
        ),
        (
            {"knn": -0.003} | {f"candidate {n}": 0 for n in range(5)},
            "5 strategies are level with equal weight; KNN trails it.",
        ),
        ({"parity": 0}, "Risk parity is level with equal weight."),
    ],
)
def test_the_headline_covers_every_strategy(judge, edges, headline):
    assert judge(edges)["verdict"]["headline"] == headline


@pytest.mark.parametrize(
    ("edge", "words"),
    [
        (0.003, "beats Mine, +"),
        (2e-4, "is as good: level with Mine, with a higher Sharpe, +"),
        (-2e-4, "is as good: level with Mine, -"),
        (-0.003, "trails Mine, -"),
    ],
)
def test_a_users_forecaster_answers_to_the_control(judge, edge, words):
    verdict = judge({"Mine": 0, "control": edge}, rivals=["control"])["verdict"]
    (line,) = verdict["lines"]
    assert line.startswith(f"Control (no regimes) {words}")
    value, low, high = map(float, re.findall(r"[-+][\d.]+\d", line))
    assert low < value < high
    if "level" in words:
        assert not re.search("beat|hurt|help|trail|ahead|worse", line)
        assert verdict["findings"]["control"].startswith("Mine is level with Control")


def test_a_higher_control_is_named_among_mixed_outcomes(judge):
    verdict = judge({"hmm": -2e-4, "robust": 2e-4, "knn": 0.003, "control": 0})["verdict"]
    line, luck = verdict["lines"]
    assert luck == "Among 4 strategies, one may clear an interval by luck."
    assert line == (
        "Control (no regimes) is level with HMM and Robust HMM; it trails KNN. "
        "Its Sharpe is above that of HMM."
    )


def test_jump_answers_to_the_trend_and_to_no_timing(judge):
    summary = judge({"jump": 0, "trend": -2e-4, "untimed": -0.003}, rivals=["trend", "untimed"])
    assert [line.partition(",")[0] for line in summary["verdict"]["lines"]] == [
        "Trend (no regimes) is as good: level with Jump",
        "Untimed (no timing) trails Jump",
    ]
    assert (list(summary["strategies"]), list(summary["rivals"])) == (
        ["jump", "equal"],
        ["trend", "untimed"],
    )
    assert any("TrendStrategy" in caveat for caveat in judge({"jump": 0})["verdict"]["caveats"])


def test_the_subject_is_the_first_strategy_and_a_winner_among_several_is_doubted(judge):
    verdict = judge({"knn": 0, "hmm": 0.003})["verdict"]
    assert verdict["subject"] == "knn"
    assert "Among 2 strategies, one may clear an interval by luck." in verdict["lines"]
