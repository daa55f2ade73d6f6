"""The verdict's long form: each strategy's evidence in sentences, with its figures."""

from collections.abc import Mapping
from typing import Any

from .formats import VERBS, difference, listed, number, percent
from .names import BENCHMARKS, CONTROL, CONTROLS, EQUAL, IN_PROSE, SPX, label
from .whatif import MAX_COST_BPS

Figures = Mapping[str, Any]

SEED = "Another seed gives other forecasts and figures, which the intervals leave out: run a sweep."


def about_lead(name: str, strategies: Mapping[str, Figures]) -> dict[str, str]:
    """A finding on each topic that the run has evidence for."""
    figures = strategies[name]
    found, versus = figures["evidence"], figures["evidence"]["versus"]
    names = {**IN_PROSE, SPX: strategies.get(SPX, {}).get("label", label(SPX))}
    ratio = "Sharpe ratio over cash" if "excess_sharpe" in figures else "Sharpe ratio"
    gaps = [f"{difference(versus[k])} against {names[k]}" for k in BENCHMARKS if k in versus]
    falls = [
        f"{percent(strategies[key]['max_drawdown'])} for {names[key]}"
        for key in BENCHMARKS
        if key != name and strategies.get(key, {}).get("days")
    ]
    findings = {
        "sharpe": f"{figures['label']} has a {ratio} of {difference(found['sharpe'], '.2f')}."
        + f" That is {listed(gaps)}." * bool(gaps),
        "drawdown": f"Its worst fall was {percent(figures['max_drawdown'])}"
        + f", against {listed(falls)}" * bool(falls)
        + ".",
    }
    if (mix := found.get("fixed_mix")) and mix["timing"]["outcome"] != "unknown":
        findings["timing"] = (
            f"It {VERBS[mix['timing']['outcome']]} its own average weights, held fixed with "
            f"hindsight: {difference(mix['timing'])}."
        )
    if "break_even_bps" in found["costs"] and versus[EQUAL]["outcome"] != "unknown":
        findings["costs"] = (
            f"{_break_even(found['costs'])}. Filling a day later gives "
            f"{number(found['late_fill_sharpe'])}."
        )
    return findings | _against_controls(figures) | ({"seed": SEED} if "regimes" in figures else {})


def about_other(figures: Figures) -> list[str]:
    gap, drag = figures["evidence"]["versus"][EQUAL], figures["evidence"]["costs"]["annual_drag"]
    line = f"{figures['label']} {VERBS[gap['outcome']]} equal weight"
    line += f": {difference(gap)}" * (gap["outcome"] != "unknown")
    line += f", with {percent(drag)} a year lost to costs" * (drag >= 0.01)
    return [f"{line}.", *_against_controls(figures).values()]


def _break_even(costs: Figures) -> str:
    bps, ruin = costs["break_even_bps"], costs["zero_return_bps"]
    if bps != 0 and ruin and ruin < (bps or MAX_COST_BPS):
        return f"A commission of {ruin:.0f} bp would take all its return"
    if bps is None:
        return f"No commission up to {MAX_COST_BPS:,} bp puts its ratio below equal weight's"
    if bps == 0:
        return "Its ratio is not above equal weight's even without costs"
    return f"At a commission of {round(bps, 1 if bps < 20 else 0):g} bp its ratio is equal weight's"


def _against_controls(figures: Figures) -> dict[str, str]:
    name, found, lines = figures["label"], figures["evidence"], {}
    for control, lacks in CONTROLS.items():
        if (gap := found["versus"].get(control)) and gap["outcome"] != "unknown":
            higher = gap["outcome"] == "indistinguishable" and gap["value"] < 0
            lines[control] = (
                f"{name} {VERBS[gap['outcome']]} {label(control)}, which uses {lacks}"
                f"{' and has the higher Sharpe ratio' * higher}: {difference(gap)}."
            )
    outcome = found.get("risk", {}).get("score_over_control", {}).get("outcome")
    if CONTROL in lines and outcome in ("better", "worse"):
        lines[CONTROL] += f" The risk forecasts of {name} were {outcome} than the control's."
    return lines
