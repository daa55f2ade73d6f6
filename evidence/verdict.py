"""The verdict in plain words, computed from the strategies' figures in summary.json."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..common.result import RunInfo
from ..common.words import count
from .bootstrap import MIN_DAYS
from .formats import difference, number, percent
from .names import BENCHMARKS, CONTROL, EQUAL, SPX
from .whatif import MAX_COST_BPS

Figures = Mapping[str, Any]

_VERBS = {
    "better": "beat",
    "worse": "did worse than",
    "indistinguishable": "is not distinguishable from",
}
_SEED = "Another seed gives other regimes and figures, which the intervals leave out: run a sweep."
_EFFECTS = {
    "better": "helped",
    "worse": "hurt",
    "indistinguishable": "made no measurable difference",
}


def subject(strategies: Mapping[str, Figures]) -> str | None:
    """The strategy of the headline: the first that is no benchmark, and never simply the best."""
    traded = [name for name, figures in strategies.items() if figures["days"]]
    return min(traded, key=lambda name: (name in BENCHMARKS, name == CONTROL), default=None)


def verdict(strategies: Mapping[str, Figures], info: RunInfo) -> dict[str, Any]:
    lead = subject(strategies)
    others: list[str] = []
    for name, figures in strategies.items():
        if name != lead and name not in BENCHMARKS and figures["days"]:
            others += [_about_other(figures), *_against_control(figures).values()]
    return {
        "subject": lead,
        "headline": "Nothing traded." if lead is None else _headline(strategies[lead]),
        "findings": {} if lead is None else _about_lead(lead, strategies),
        "others": others,
        "caveats": list(_caveats(strategies, info)),
    }


def incidents(summary: Mapping[str, Any]) -> Iterator[str]:
    """Rejected orders, fallbacks and notes: what happened that the figures do not show."""
    for figures in summary["strategies"].values():
        name = figures["label"]
        if rejected := figures["rejected_orders"]:
            yield f"{name}: the broker rejected {count(rejected, 'order')}."
        kinds = [f"{kind.replace('_', ' ')} {n}" for kind, n in figures["fallbacks"].items() if n]
        if kinds:
            yield f"{name} fallbacks: {', '.join(kinds)}."
        yield from (f"{name}: {note}" for note in figures["notes"])


def _headline(figures: Figures) -> str:
    name, versus = figures["label"], figures["evidence"]["versus"]
    if figures["days"] < MIN_DAYS:
        return f"{name} cannot be judged on {count(figures['days'], 'day')}."
    if EQUAL not in versus:
        return "Only benchmarks traded, so there is no strategy to judge."
    if (outcome := versus[EQUAL]["outcome"]) == "unknown":
        return f"{name} cannot be compared with equal weight."
    claim = f"{name} {_VERBS[outcome]} equal weight"
    if outcome == "better" and CONTROL in versus and versus[CONTROL]["outcome"] != "better":
        return f"{claim}, but not the control that uses no regimes."
    return f"{claim}."


def _about_lead(name: str, strategies: Mapping[str, Figures]) -> dict[str, str]:
    """A finding on each topic that the run has evidence for."""
    figures = strategies[name]
    found, versus = figures["evidence"], figures["evidence"]["versus"]
    names = {EQUAL: "equal weight", SPX: strategies.get(SPX, {}).get("label")}
    ratio = "Sharpe ratio over cash" if "excess_sharpe" in figures else "Sharpe ratio"
    gaps = [f"{difference(versus[key])} against {names[key]}" for key in names if key in versus]
    falls = [
        f"{percent(strategies[key]['max_drawdown'])} for {names[key]}"
        for key in names
        if key != name and strategies.get(key, {}).get("days")
    ]
    findings = {
        "sharpe": f"{figures['label']} has a {ratio} of {difference(found['sharpe'], '.2f')}."
        + f" That is {' and '.join(gaps)}." * bool(gaps),
        "drawdown": f"Its worst fall was {percent(figures['max_drawdown'])}"
        + f", against {' and '.join(falls)}" * bool(falls)
        + ".",
    }
    if (mix := found.get("fixed_mix")) and mix["timing"]["outcome"] != "unknown":
        findings["timing"] = (
            f"Timing {_EFFECTS[mix['timing']['outcome']]}: its own average weights, held fixed "
            f"with hindsight, give {number(mix['sharpe'])}."
        )
    if EQUAL in versus and versus[EQUAL]["outcome"] != "unknown":
        findings["costs"] = (
            f"{_break_even(found['costs'])}. Filling a day later gives "
            f"{number(found['late_fill_sharpe'])}."
        )
    return findings | _against_control(figures) | ({"seed": _SEED} if "regimes" in figures else {})


def _break_even(costs: Figures) -> str:
    bps, ruin = costs["break_even_bps"], costs["zero_return_bps"]
    if bps != 0 and ruin and ruin < (bps or MAX_COST_BPS):
        return f"It leads equal weight until a commission of {ruin:.0f} bp takes all its return"
    if bps is None:
        return f"No commission up to {MAX_COST_BPS:,} bp puts it below equal weight"
    if bps == 0:
        return "It is not above equal weight even without costs"
    return (
        f"A commission of {round(bps, 1 if bps < 20 else 0):g} bp would put it below equal weight"
    )


def _about_other(figures: Figures) -> str:
    found = figures["evidence"]
    gap = found["versus"][EQUAL]
    if gap["outcome"] == "unknown":
        return f"{figures['label']} cannot be compared with equal weight."
    line = f"{figures['label']} {_VERBS[gap['outcome']]} equal weight: {difference(gap)}"
    drag = found["costs"]["annual_drag"]
    return f"{line}, with {percent(drag)} a year lost to costs." if drag >= 0.01 else f"{line}."


def _against_control(figures: Figures) -> dict[str, str]:
    """Says so whenever the control is ahead, within the noise or not."""
    name, gap = figures["label"], figures["evidence"]["versus"].get(CONTROL)
    if gap is None or gap["value"] is None:
        return {}
    noise = "" if gap["outcome"] in ("better", "worse") else ", within the noise"
    if gap["value"] < 0:
        low, high = (None if gap[end] is None else -gap[end] for end in ("high", "low"))
        lead = difference({"value": -gap["value"], "low": low, "high": high})
        line = f"The control, which uses no regimes, beat {name}{noise}: {lead}."
    else:
        line = f"{name} is ahead of the control{noise}: {difference(gap)}."
    outcome = figures["evidence"].get("risk", {}).get("score_over_control", {}).get("outcome")
    if outcome in ("better", "worse"):
        line += f" The risk forecasts of {name} were {outcome} than the control's."
    return {"control": line}


def _caveats(strategies: Mapping[str, Figures], info: RunInfo) -> Iterator[str]:
    if info.simulated:
        yield "The prices are simulated: none of this is evidence about real markets."
    if info.cash_returns is None:
        yield "The cash rate is taken as zero, which flatters low-volatility portfolios."
    models = [name for name, figures in strategies.items() if "regimes" in figures]
    if models and subject(strategies) not in models:
        yield _SEED
    versus = (figures.get("evidence", {}).get("versus", {}) for figures in strategies.values())
    if any(gap["replayed"] for gaps in versus for gap in gaps.values()):
        yield "Equal weight did not trade here; it is replayed from the assets' returns."
    held = {asset for figures in strategies.values() for asset in figures.get("allocation", ())}
    if not info.simulated and held & {"SPX", "^GSPC"}:
        yield "If SPX is the ^GSPC index, it pays no dividends and cannot be bought."
