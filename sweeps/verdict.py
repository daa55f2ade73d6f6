"""A sweep's findings in sentences, the same in the terminal and on the page."""

from collections import Counter
from collections.abc import Iterator, Mapping

from ..common.notes import FROM_A_TABLE
from ..common.words import count
from ..evidence.bootstrap import MIN_DAYS
from ..evidence.fallbacks import MEANINGS, fallback_name
from ..evidence.formats import day, number, percent, sharpe_name
from .evidence import LEVEL, WALK_DAYS
from .facts import Summary, Verdict
from .result import describe_point

_BROKER = ("commission_bps", "slippage_bps", "fill", "capital")
_REASONS_SHOWN = 5


def verdict(summary: Summary) -> Verdict:
    incidents = list(_incidents(summary))
    if not summary["finished"]:
        headline = "Every cell failed."
        return {"headline": headline, "findings": {}, "caveats": [], "incidents": incidents}
    return {
        "headline": _headline(summary),
        "findings": _findings(summary),
        "caveats": list(_caveats(summary)),
        "incidents": incidents,
    }


def ratio_name(summary: Summary) -> str:
    return sharpe_name(summary["ranked_by"] != "sharpe")


def floor_name(summary: Summary) -> str:
    """What a Sharpe ratio of zero stands for."""
    return "a zero return" if summary["ranked_by"] == "sharpe" else "cash"


def _headline(summary: Summary) -> str:
    best = f"The best of {count(summary['finished'], 'cell')}"
    alone = summary["deflated"]
    versus = summary["versus_equal"]
    if alone is None:
        return f"{best} cannot be judged on fewer than {MIN_DAYS} days."
    if not alone["significant"]:
        return f"{best} cannot be told from luck."
    claim = f"{best} beats {floor_name(summary)}"
    if versus is None or versus["probability"] is None:
        return f"{claim} by more than luck."
    if versus["significant"]:
        return f"{claim} and equal weight by more than luck."
    return f"{claim}, but its edge over equal weight is unproven."


def _findings(summary: Summary) -> dict[str, str]:
    name = ratio_name(summary)
    ratio = summary["ranked_by"]
    spread = summary["spread"][ratio]
    best = next(cell for cell in summary["cells"] if cell["cell"] == summary["best"])
    equal = summary["equal"]["figures"]
    found = {}
    text = (
        f"{name} runs from {number(spread['min'])} to {number(spread['max'])}, with a median of "
        f"{number(spread['median'])}"
    )
    if equal:
        text += f"; equal weight has {number(equal[ratio])}"
    found["spread"] = f"{text}. The best cell is {describe_point(best['point'])}."
    alone = summary["deflated"]
    if alone:
        text = f"{chance(alone['probability'])} against {floor_name(summary)}"
        versus = summary["versus_equal"]
        if versus:
            text += f" and {chance(versus['probability'])} against equal weight"
        found["deflated"] = (
            f"Its deflated Sharpe is {text}. That is the confidence that its lead is more than the "
            f"luck of trying many cells, and {LEVEL:.0%} counts as significant."
        )
    splits = summary["overfitting"]
    if splits:
        found["overfitting"] = (
            f"The probability of backtest overfitting is {splits['probability']:.0%}. That is how "
            "often the best cell of half the days falls below the median in the other half; "
            "picking at random gives 50%."
        )
    walk = summary["walk_forward"]
    if walk:
        paths = {key: number(path["sharpe"]) for key, path in walk["paths"].items()}
        earned = paths["chosen"]
        if "equal" in paths:
            earned += f", against {paths['equal']} for equal weight"
        found["walk_forward"] = (
            f"Following the best cell so far, from {day(walk['start'])}, earned a {name} of "
            f"{earned}. Over those days the cell that is best in hindsight had "
            f"{paths['best']}, and an even mix of the cells {paths['mix']}."
        )
    return found


def chance(probability: float | None) -> str:
    """A percentage rounded down, so that it never reads as certain or as falsely significant."""
    if probability is None:
        return percent(None)
    return percent(min(int(probability * 1000), 999) / 1000)


def _caveats(summary: Summary) -> Iterator[str]:
    finished = [cell["figures"] for cell in summary["cells"] if cell["figures"]]
    if any(FROM_A_TABLE in figures["notes"] for figures in finished):
        yield "Some cells trade a table of weights, and we cannot vouch for its causality."
    if summary["deflated"]:
        yield (
            f"Long-only cells beat {floor_name(summary)} whenever markets rise, with no skill at "
            "all. Only the test against equal weight speaks of the strategy."
        )
        yield "The deflation knows this grid only, not what you tried before it."
    if summary["ranked_by"] == "sharpe":
        yield "Cash is taken to earn nothing, which flatters calm cells. Give --cash-prices."
    if "seed" in summary["effects"]:
        yield "A seed is a lottery ticket, not a setting: expect the median, not the best."
    swept = [name for name in _BROKER if name in summary["effects"]]
    if swept:
        yield (
            f"The grid varies {' and '.join(swept)}, which you cannot choose freely. The cell with "
            "the kindest terms tends to win every comparison, which flatters these statistics. "
            "Equal weight trades on the first cell's terms."
        )
    if summary["distinct"] < summary["finished"]:
        yield (
            "Cells with the very same returns count once, which leaves "
            f"{count(summary['distinct'], 'trial')}."
        )
    if summary["distinct"] > 1 and not summary["walk_forward"]:
        yield f"Walk-forward choice needs a window of {WALK_DAYS} days, so it is left out."


def _incidents(summary: Summary) -> Iterator[str]:
    failed: dict[str, list[Mapping[str, str]]] = {}
    events: Counter[str] = Counter()
    affected: Counter[str] = Counter()
    for cell in summary["cells"]:
        if cell["error"] is not None:
            failed.setdefault(cell["error"], []).append(cell["point"])
            continue
        figures = cell["figures"]
        counts = Counter(figures["fallbacks"], rejected_order=figures["rejected_orders"])
        own = +counts  # drops the zeros
        events += own
        affected.update(list(own))
    for reason, points in list(failed.items())[:_REASONS_SHOWN]:
        yield f"{count(len(points), 'cell')} failed, first {describe_point(points[0])}: {reason}"
    rest = sum(len(points) for points in list(failed.values())[_REASONS_SHOWN:])
    if rest:
        yield f"{count(rest, 'more cell')} failed for other reasons; cells.csv has each."
    error = summary["equal"]["error"]
    if error:
        yield f"Equal weight failed, so nothing is compared with it: {error}"
    for kind, times in events.items():
        where = count(affected[kind], "cell")
        line = f"Fallback {fallback_name(kind)}: {count(times, 'time')} in {where}."
        yield f"{line} {MEANINGS.get(kind, '')}".strip()
