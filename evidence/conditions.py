"""What a reader must know before comparing the figures: days left out, leverage, late assets."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..common.result import RunInfo
from ..common.words import count
from .formats import day, listed, percent
from .loss_limit import limit_sentence

Figures = Mapping[str, Any]

NOTABLE = 0.02  # of equity; drift and costs alone can borrow less than this
NAMED = 4  # a longer list is cut to this many items


def conditions(strategies: Mapping[str, Figures], info: RunInfo) -> list[str]:
    """Sentences for the first screen, from the strategies' figures in summary.json."""
    traded = [figures for figures in strategies.values() if figures["days"]]
    found = [*_days_left_out(traded), *_leverage(traded), *_late_assets(traded, info)]
    limited = [figures for figures in traded if "loss_limit" in figures["evidence"]]
    if limited:
        first, *others = (figures["label"] for figures in limited)
        also = f" It also applies to {listed(others)}." if others else ""
        found.append(limit_sentence(first, limited[0]["evidence"]["loss_limit"]) + also)
    if len({(figures["start"], figures["end"]) for figures in traded}) > 1:
        found.append("The strategies cover different days. A difference uses those that two share.")
    if info.baseline is not None and not strategies[info.baseline]["days"]:
        found.insert(0, f"The baseline {info.baseline} never traded, so nothing is measured by it.")
    return found


def _days_left_out(traded: list[Figures]) -> Iterator[str]:
    late = [figures for figures in traded if "lead_in" in figures]
    if not late:
        return
    starts = []
    for figures in late:
        days = count(figures["lead_in"]["days"], "day")
        if figures["lead_in"]["in_cash"]:
            days += " in cash"
        starts.append(f"{figures['label']} on {day(figures['start'])}, after {days}")
    first = min(figures["lead_in"]["start"] for figures in late)
    yield (
        f"Figures start at the first trade: {'; '.join(_shortened(starts))}. To count those days, "
        f'give write_report start="{first}".'
    )


def _leverage(traded: list[Figures]) -> Iterator[str]:
    alike: dict[str, list[str]] = {}
    for figures in traded:
        exposure = figures["exposure"]
        facts = []
        if (exposure["net_max"] or 0.0) > 1 + NOTABLE:
            mean = percent(exposure["net_mean"], 0)
            facts.append(f"{mean} invested (up to {percent(exposure['net_max'], 0)})")
        short = exposure["short_mean"] or 0.0
        if short >= 5e-4:
            digits = 0 if short >= NOTABLE else 1
            most = percent(exposure["short_max"], digits)
            facts.append(f"{percent(short, digits)} short (up to {most})")
        if facts:
            alike.setdefault(listed(facts), []).append(figures["label"])
    if alike:
        clauses = [f"{listed(names)} averaged {facts}" for facts, names in alike.items()]
        yield f"Leverage and shorts: {'; '.join(clauses)}."


def _late_assets(traded: list[Figures], info: RunInfo) -> Iterator[str]:
    """An asset that joined before the run still gave the models less history than the others."""
    joined: dict[str, str] = {}
    for figures in traded:
        for change in figures.get("universe", ()):
            if change["event"] == "joined":
                joined.setdefault(change["asset"], change["date"])
    texts = []
    for asset, first_close in info.late_assets.items():
        if asset not in joined:
            texts.append(f"{asset} has prices from {day(first_close)}")
    for asset, date in joined.items():
        texts.append(f"{asset} joined on {day(date)}")
    if texts:
        yield f"Late assets: {'; '.join(_shortened(texts))}."


def _shortened(items: list[str]) -> list[str]:
    if len(items) <= NAMED + 1:
        return items
    return [*items[:NAMED], f"and {len(items) - NAMED} more"]
