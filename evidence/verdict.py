"""The verdict in plain words, computed from the strategies' figures in summary.json.

A strategy "beats" or "trails" another only if their joint interval leaves out zero. An interval
that spans zero shows no equality, so that is "no clear difference", and comes with the gap.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common.catalog import EQUAL, JUMP, MIX, describe
from ..common.notes import FROM_A_TABLE
from ..common.result import RunInfo
from ..common.words import count
from .bootstrap import MIN_DAYS
from .conditions import conditions
from .fallbacks import fallback_name
from .findings import SEED, about_lead, about_other
from .formats import VERBS, difference, listed, number
from .holdings import DUST
from .names import BENCHMARKS, CONTROLS, in_prose, label, lacks

Figures = Mapping[str, Any]

WIDTH = 80  # characters; a longer headline counts strategies instead of naming them
UNCLEAR = "indistinguishable"
_PLURAL_VERBS = VERBS | {
    "better": "beat",
    "worse": "trail",
    UNCLEAR: "show no clear difference from",
}
PRICE_INDEX = "If SPX is the ^GSPC index, it pays no dividends and cannot be bought."
_SIMULATED = "The prices are simulated: none of this is evidence about real markets."
_TABLE = "A table of weights was traded, and we cannot vouch for its causality."


@dataclass(frozen=True)
class Verdict:
    """The `verdict` object of summary.json."""

    subject: str | None
    reference: str  # the benchmark
    headline: str
    lines: list[str]
    conditions: list[str]
    findings: dict[str, str]  # on the subject, by topic
    others: list[str]
    caveats: list[str]


def verdict(strategies: Mapping[str, Figures], info: RunInfo) -> Verdict:
    """Benchmarks are judged only if nothing else traded."""
    traded = {name: figures for name, figures in strategies.items() if figures["days"]}
    baseline = info.baseline if info.baseline in traded else None
    benchmarks = (*BENCHMARKS, baseline)
    judged = {name: figures for name, figures in traded.items() if name not in benchmarks}
    # The subject is the first model, else the first control, else the first benchmark.
    lead = min(traded, key=lambda name: (name in benchmarks, name in CONTROLS), default=None)
    reference = baseline or _reference(judged or traded)
    rival = in_prose(reference, strategies)
    others = [name for name in judged if name != lead]
    return Verdict(
        subject=lead,
        reference=reference,
        headline=_headline(judged or traded, reference, rival),
        lines=[
            *_largest_unclear_gap(judged or traded, reference, rival),
            *_against_controls(judged, strategies, reference),
            *_against_policy(judged),
        ],
        conditions=conditions(strategies, info),
        findings={} if lead is None else about_lead(lead, strategies, reference),
        others=[line for name in others for line in about_other(name, strategies, reference)],
        caveats=list(_caveats(traded, lead, info)),
    )


def unlabelled_caveats(summary: Mapping[str, Any]) -> list[str]:
    """The caveats for a screen that already labels simulated prices, and shows the incidents."""
    labelled = (_SIMULATED, _TABLE)
    return [caveat for caveat in summary["verdict"]["caveats"] if caveat not in labelled]


def incidents(summary: Mapping[str, Any]) -> list[str]:
    """What happened that the figures do not show. Strategies that share an event share a line."""
    everyone = [*summary["strategies"].values(), *summary["rivals"].values()]
    events: dict[str, list[str]] = {}
    fallbacks: dict[str, list[str]] = {}
    for figures in everyone:
        rejected = figures["rejected_orders"]
        own_events = list(figures["notes"])
        if rejected:
            own_events.insert(0, f"The broker rejected {count(rejected, 'order')}.")
        for event in own_events:
            events.setdefault(event, []).append(figures["label"])
        for kind, times in figures["fallbacks"].items():
            if times:
                event = f"{fallback_name(kind)} {times:,}"
                fallbacks.setdefault(event, []).append(figures["label"])

    def who(names: list[str], all_of_them: str) -> str:
        if len(everyone) > 2 and len(names) == len(everyone):
            return all_of_them
        return listed(names)

    kinds = "; ".join(f"{kind} ({who(names, 'all')})" for kind, names in fallbacks.items())
    lines = [f"{who(names, 'Every strategy')}: {event}" for event, names in events.items()]
    if kinds:
        lines.append(f"Fallbacks: {kinds}.")
    return lines


def _reference(judged: Mapping[str, Figures]) -> str:
    """The benchmark: the policy mix if every strategy was compared with it, else equal weight."""
    compared = [figures["evidence"]["versus"] for name, figures in judged.items() if name != MIX]
    if compared and all(MIX in versus for versus in compared):
        return MIX
    return EQUAL


def _headline(judged: Mapping[str, Figures], reference: str, rival: str) -> str:
    if not judged:
        return "Nothing traded."
    days = max(figures["days"] for figures in judged.values())
    if days < MIN_DAYS:
        names = [figures["label"] for figures in judged.values()]
        who = names[0] if len(names) == 1 else "The strategies"
        return f"{who} cannot be judged on {count(days, 'day')}."
    groups = _by_outcome(judged, reference)
    if not groups:
        return "Only benchmarks traded, so there is no strategy to judge."
    if reference == MIX:
        rival += " in Sharpe"  # another line compares their returns
    # Replace names by counts, largest group first, until the sentence fits.
    counted: list[str] = []
    for outcome in sorted(groups, key=lambda outcome: -len(groups[outcome])):
        if len(groups[outcome]) > 1 and len(_sentence(groups, counted, rival)) > WIDTH:
            counted.append(outcome)
    return _sentence(groups, counted, rival)


def _gaps(judged: Mapping[str, Figures], rival: str) -> dict[str, Figures]:
    """The joint comparison with `rival` of each strategy that has one, by the strategy's label."""
    versus = {figures["label"]: figures["evidence"]["versus"] for figures in judged.values()}
    return {name: gaps[rival]["joint"] for name, gaps in versus.items() if rival in gaps}


def _by_outcome(judged: Mapping[str, Figures], rival: str) -> dict[str, list[str]]:
    """The labels of those compared with `rival`, by outcome."""
    groups: dict[str, list[str]] = {outcome: [] for outcome in VERBS}
    for name, gap in _gaps(judged, rival).items():
        groups[gap["outcome"]].append(name)
    return {outcome: names for outcome, names in groups.items() if names}


def _sentence(groups: Mapping[str, Sequence[str]], counted: Sequence[str], rival: str) -> str:
    """'A beats equal weight; B and C trail it.' The groups in `counted` go unnamed."""
    clauses: list[str] = []
    for outcome, names in groups.items():
        verb = VERBS[outcome] if len(names) == 1 else _PLURAL_VERBS[outcome]
        if outcome not in counted:
            who = listed(names)
        elif clauses:
            who = f"{len(names)} others"
        else:
            who = f"{len(names)} strategies"
        clauses.append(f"{who} {verb} {'it' if clauses else rival}")
    return "; ".join(clauses) + "."


def _largest_unclear_gap(
    judged: Mapping[str, Figures], reference: str, rival: str
) -> Iterator[str]:
    """The size of what the headline calls no clear difference, which may well be large."""
    gaps = _gaps(judged, reference)
    unclear = [name for name, gap in gaps.items() if gap["outcome"] == UNCLEAR]
    if not unclear:
        return
    name = max(unclear, key=lambda name: abs(gaps[name]["value"]))
    if len(gaps) == 1:
        yield f"Its Sharpe less that of {rival} is {difference(gaps[name])}."
    else:
        yield f"Largest unclear gap in Sharpe: {name} {difference(gaps[name])}."


def _against_controls(
    judged: Mapping[str, Figures], strategies: Mapping[str, Figures], reference: str
) -> Iterator[str]:
    """A line for each control, with each model's Sharpe ratio less the control's."""
    for control in CONTROLS:
        gaps = _gaps(judged, control)
        gaps = {name: gap for name, gap in gaps.items() if gap["outcome"] != "unknown"}
        if not gaps or control == reference:
            continue
        groups: dict[str, list[str]] = {}
        for name, gap in gaps.items():
            size = difference(gap) if len(gaps) == 1 else number(gap["value"], "+.2f")
            groups.setdefault(gap["outcome"], []).append(f"{name} {size}")
        words = {"better": "ahead", UNCLEAR: "no clear difference", "worse": "behind"}
        parts = [f"{listed(groups[key])}, {words[key]}" for key in words if key in groups]
        rival = label(control)
        if lacks(control, strategies):
            rival += f" ({lacks(control, strategies)})"
        yield f"Against {rival}: {'; '.join(parts)}."


def _against_policy(judged: Mapping[str, Figures]) -> Iterator[str]:
    """A line on active return: with figures for one strategy, and by outcome for several."""
    found = [(figures["label"], figures["evidence"].get("policy")) for figures in judged.values()]
    active = [(name, policy) for name, policy in found if policy]
    groups: dict[str, list[str]] = {}
    for name, policy in active:
        groups.setdefault(policy["active_return"]["joint"]["outcome"], []).append(name)
    if len(active) == 1 and "unknown" not in groups:
        name, policy = active[0]
        mean = difference(policy["active_return"]["joint"], "+.1%")
        yield (
            f"{name} has an active return of {mean} a year, "
            f"at a tracking error of {difference(policy['tracking_error'], '.1%')}."
        )
    elif groups.keys() - {"unknown"}:
        yield f"In active return, {_sentence(groups, [], in_prose(MIX, judged))}"


def _caveats(traded: Mapping[str, Figures], lead: str | None, info: RunInfo) -> Iterator[str]:
    if info.simulated:
        yield _SIMULATED
    if any(FROM_A_TABLE in figures["notes"] for figures in traded.values()):
        yield _TABLE
    yield from _frozen_assets(traded)
    if info.cash_returns is None:
        yield "The cash rate is taken as zero, which flatters low-volatility portfolios."
    models = [name for name, figures in traded.items() if "regimes" in figures]
    if models and lead not in models:
        yield SEED
    yield from _absent_rivals(traded)
    held = {asset for figures in traded.values() for asset in figures["allocation"]}
    if not info.simulated and held & {"SPX", "^GSPC"}:
        yield PRICE_INDEX


def _frozen_assets(traded: Mapping[str, Figures]) -> Iterator[str]:
    changes = [change for figures in traded.values() for change in figures.get("universe", ())]
    frozen = sorted({change["asset"] for change in changes if abs(change["frozen"]) > DUST})
    if frozen:
        yield f"{listed(frozen)} could not be sold, and stayed in the books at the last price."


def _absent_rivals(traded: Mapping[str, Figures]) -> Iterator[str]:
    versus = {name: figures["evidence"]["versus"] for name, figures in traded.items()}
    for key in (EQUAL, MIX):
        if any(gaps[key]["replayed"] for gaps in versus.values() if key in gaps):
            yield f"{label(key)} did not trade here; it is replayed from the assets' returns."
    if "latest_bull" in traded.get(JUMP, {}) and set(describe(JUMP).rivals) - versus[JUMP].keys():
        yield "To see what Jump's regimes add, run TrendStrategy and tilt=0 beside it."
