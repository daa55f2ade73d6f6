"""The verdict in plain words, computed from the strategies' figures in summary.json."""

from collections.abc import Iterator, Mapping
from typing import Any

from .bootstrap import MIN_DAYS
from .formats import count, difference, number, percent
from .names import BENCHMARKS, CONTROL, EQUAL, SPX
from .result import RunInfo
from .whatif import MAX_COST_BPS

Figures = Mapping[str, Any]

_VERBS = {
    "better": "beat",
    "worse": "did worse than",
    "indistinguishable": "is not distinguishable from",
}


def subject(strategies: Mapping[str, Figures]) -> str | None:
    """The strategy of the headline: the first that is no benchmark, and never simply the best."""
    traded = [name for name, figures in strategies.items() if figures["days"]]
    return min(traded, key=lambda name: (name in BENCHMARKS, name == CONTROL), default=None)


def verdict(strategies: Mapping[str, Figures], info: RunInfo) -> dict[str, Any]:
    lead = subject(strategies)
    findings: list[str] = []
    others: list[str] = []
    for name, figures in strategies.items():
        if name == lead:
            findings += [*_about_lead(name, strategies), *_against_control(figures)]
        elif name not in BENCHMARKS and figures["days"]:
            others += [_about_other(figures), *_against_control(figures)]
    return {
        "subject": lead,
        "headline": "Nothing traded." if lead is None else _headline(strategies[lead]),
        "findings": findings,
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


def _about_lead(name: str, strategies: Mapping[str, Figures]) -> Iterator[str]:
    figures = strategies[name]
    found = figures["evidence"]
    names = {EQUAL: "equal weight", SPX: strategies.get(SPX, {}).get("label")}
    gaps = [
        f"{difference(gap)} against {names[key]}"
        for key, gap in found["versus"].items()
        if key in names
    ]
    ratio = "Sharpe ratio over cash" if "excess_sharpe" in figures else "Sharpe ratio"
    line = f"{figures['label']} has a {ratio} of {difference(found['sharpe'], '.2f')}"
    yield f"{line}. That is {' and '.join(gaps)}." if gaps else f"{line}."

    falls = [
        f"{percent(strategies[key]['max_drawdown'])} for {names[key]}"
        for key in BENCHMARKS
        if key != name and strategies.get(key, {}).get("days")
    ]
    line = f"Its worst drawdown was {percent(figures['max_drawdown'])}"
    yield f"{line}, against {' and '.join(falls)}." if falls else f"{line}."

    if (mix := found.get("fixed_mix")) and mix["timing"]["outcome"] != "unknown":
        effect = {"better": "helped", "worse": "hurt"}.get(
            mix["timing"]["outcome"], "made no measurable difference"
        )
        yield (
            f"Timing {effect}: its own average weights, held fixed with hindsight, give "
            f"{number(mix['sharpe'])}."
        )
    if EQUAL in found["versus"] and found["versus"][EQUAL]["outcome"] != "unknown":
        yield (
            f"{_break_even(found['costs']['break_even_bps'])}; filling a day later gives "
            f"{number(found['late_fill_sharpe'])}."
        )


def _break_even(bps: float | None) -> str:
    if bps is None:
        return f"It stays ahead of equal weight at any commission up to {MAX_COST_BPS:,} bp"
    if bps == 0:
        return "It trails equal weight even without costs"
    return f"It falls behind equal weight at a commission of {bps:g} bp"


def _about_other(figures: Figures) -> str:
    found = figures["evidence"]
    gap = found["versus"][EQUAL]
    if gap["outcome"] == "unknown":
        return f"{figures['label']} cannot be compared with equal weight."
    line = f"{figures['label']} {_VERBS[gap['outcome']]} equal weight: {difference(gap)}"
    drag = found["costs"]["annual_drag"]
    return f"{line}, with {percent(drag)} a year lost to costs." if drag >= 0.01 else f"{line}."


def _against_control(figures: Figures) -> list[str]:
    """Says so whenever the control is ahead, within the noise or not."""
    name, gap = figures["label"], figures["evidence"]["versus"].get(CONTROL)
    if gap is None or gap["value"] is None:
        return []
    noise = "" if gap["outcome"] in ("better", "worse") else ", within the noise"
    if gap["value"] < 0:
        line = f"The control, which uses no regimes, beat {name}{noise}: {difference(gap)}."
    else:
        line = f"{name} is ahead of the control{noise}: {difference(gap)}."
    outcome = figures["evidence"].get("risk", {}).get("score_over_control", {}).get("outcome")
    if outcome in ("better", "worse"):
        line += f" {name} forecast risk {outcome} than the control."
    return [line]


def _caveats(strategies: Mapping[str, Figures], info: RunInfo) -> Iterator[str]:
    if info.simulated:
        yield "The prices are simulated: none of this is evidence about real markets."
    if info.cash_returns is None:
        yield "The cash rate is taken as zero, which flatters low-volatility portfolios."
    if any("regimes" in figures for figures in strategies.values()):
        yield "The regime fit depends on its seed, and the intervals leave that out: run a sweep."
    versus = (figures.get("evidence", {}).get("versus", {}) for figures in strategies.values())
    if any(gap["replayed"] for gaps in versus for gap in gaps.values()):
        yield "Equal weight did not trade here; it is replayed from the assets' returns."
    held = {asset for figures in strategies.values() for asset in figures.get("allocation", ())}
    if not info.simulated and held & {"SPX", "^GSPC"}:
        yield "If SPX is the ^GSPC index, it pays no dividends and cannot be bought."
