"""The verdict's long form: each strategy's evidence in sentences, with its figures."""

from collections.abc import Mapping
from typing import Any

from ..common.catalog import CONTROL, EQUAL
from .formats import VERBS, difference, listed, number, percent
from .names import BENCHMARKS, CONTROLS, in_prose, label, lacks
from .whatif import MAX_COST_BPS

Figures = Mapping[str, Any]

SEED = "Another seed gives other forecasts and figures, which the intervals leave out: run a sweep."


def about_lead(name: str, strategies: Mapping[str, Figures], reference: str) -> dict[str, str]:
    """A finding on each topic that the run has evidence for."""
    figures = strategies[name]
    found = figures["evidence"]
    versus = figures["evidence"]["versus"]
    names = {key: in_prose(key, strategies) for key in (reference, *BENCHMARKS)}
    ratio = "Sharpe ratio over cash" if "excess_sharpe" in figures else "Sharpe ratio"
    gaps = [f"{difference(versus[k]['joint'])} against {names[k]}" for k in names if k in versus]
    drawdowns = [
        f"{percent(strategies[key]['max_drawdown'])} for {names[key]}"
        for key in names
        if key != name and strategies.get(key, {}).get("days")
    ]
    sharpe = f"{figures['label']} has a {ratio} of {difference(found['sharpe'], '.2f')}."
    if gaps:
        sharpe += f" That is {listed(gaps)}."
    worst = f"Its worst fall was {percent(figures['max_drawdown'])}"
    if drawdowns:
        worst += f", against {listed(drawdowns)}"
    findings = {"sharpe": sharpe, "drawdown": f"{worst}."}
    mix = found.get("fixed_mix")
    if mix and mix["timing"]["outcome"] != "unknown":
        findings["timing"] = (
            f"It {VERBS[mix['timing']['outcome']]} its own average weights, held fixed with "
            f"hindsight: {difference(mix['timing'])}."
        )
    if "break_even_bps" in found["costs"] and versus[EQUAL]["outcome"] != "unknown":
        findings["costs"] = (
            f"{_break_even(found['costs'])}. Filling a day later gives a ratio of "
            f"{number(found['late_fill_sharpe'])}."
        )
    findings |= _against_controls(figures, strategies)
    if "regimes" in figures:
        findings["seed"] = SEED
    return findings


def about_other(name: str, strategies: Mapping[str, Figures], reference: str) -> list[str]:
    """The shorter findings on a strategy that is not the verdict's subject."""
    figures = strategies[name]
    gap = figures["evidence"]["versus"][reference]["joint"]
    drag = figures["evidence"]["costs"]["annual_drag"]
    line = f"{figures['label']} {VERBS[gap['outcome']]} {in_prose(reference, strategies)}"
    if gap["outcome"] != "unknown":
        line += f": {difference(gap)}"
    if drag >= 0.01:
        line += f", with {percent(drag)} a year lost to costs"
    return [f"{line}.", *_against_controls(figures, strategies).values()]


def _break_even(costs: Figures) -> str:
    bps = costs["break_even_bps"]
    ruin = costs["zero_return_bps"]
    if bps != 0 and ruin and ruin < (bps or MAX_COST_BPS):
        return f"A commission of {ruin:.0f} bp would take all its return"
    if bps is None:
        return f"No commission up to {MAX_COST_BPS:,} bp puts its ratio below equal weight's"
    if bps == 0:
        return "Its ratio is not above equal weight's even without costs"
    digits = 1 if bps < 20 else 0
    return f"At a commission of {round(bps, digits):g} bp its ratio is equal weight's"


def _against_controls(figures: Figures, strategies: Mapping[str, Figures]) -> dict[str, str]:
    name = figures["label"]
    found = figures["evidence"]
    lines = {}
    for control in CONTROLS:
        gap = found["versus"].get(control, {}).get("joint")
        if not gap or gap["outcome"] == "unknown":
            continue
        line = f"{name} {VERBS[gap['outcome']]} {label(control)}"
        traits = []
        if lacks(control, strategies):
            traits.append(f"uses {lacks(control, strategies)}")
        if gap["outcome"] == "indistinguishable" and gap["value"] < 0:
            traits.append("has the higher Sharpe ratio")
        if traits:
            line += f", which {listed(traits)}"
        lines[control] = f"{line}: {difference(gap)}."
    outcome = found.get("risk", {}).get("score_over_control", {}).get("outcome")
    if CONTROL in lines and outcome in ("better", "worse"):
        lines[CONTROL] += f" The risk forecasts of {name} were {outcome} than the control's."
    return lines
