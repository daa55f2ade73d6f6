"""Each limit of a strategy's mandate, beside how much of it was used."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..common.result import Result
from .formats import TextTable, percent
from .holdings import membership, risky
from .statistics import volatility

NOTE = (
    "Limits bind the orders, and these are the weights then held, which drift with prices until "
    "the next trade. Limits on assets and groups apply before any scaling to a risk target. "
    "The Answer tab counts any day on which a limit could not be met."
)


@dataclass(frozen=True)
class LimitUse:
    setting: str
    measure: str  # what was used, in words
    allowed: Sequence[float]  # a single limit, or the two ends of a range
    used: Sequence[float]  # likewise


def limits_used(result: Result, tracking_error: float | None) -> list[LimitUse]:
    """`tracking_error` is the one realised against the policy, if there is a policy."""
    weights = risky(result.weights.where(membership(result)), result)
    weights = weights[weights.abs().sum(axis=1).cummax() > 0]  # from the first purchase on
    unbounded = weights.drop(columns=list(result.limits.get("bounds", ())), errors="ignore")
    most = {
        "max_gross": ("Longs plus shorts, at most", weights.abs().sum(axis=1).max()),
        "min_weight": ("The lowest weight", unbounded.min().min()),
        "max_weight": ("The highest weight", unbounded.max().max()),
        "max_turnover": ("The highest turnover of a day", result.turnover.max()),
        "tracking_error": ("Realised over the whole run", tracking_error),
        "volatility_target": ("Realised over the whole run", volatility(result.returns)),
    }
    if result.limiting is not None:
        forecasts = result.known_before(result.limiting.shortfall.to_frame())
        most["loss_limit"] = ("The highest forecast shortfall", forecasts.max().max())
    return [
        *_ranges(result.limits, weights),
        *(
            LimitUse(setting, measure, [result.limits[setting]], [used])
            for setting, (measure, used) in most.items()
            if setting in result.limits and pd.notna(used)
        ),
    ]


def _ranges(limits: Mapping[str, Any], weights: pd.DataFrame) -> Iterator[LimitUse]:
    def use(setting: str, measure: str, assets: Any, allowed: Sequence[float]) -> LimitUse:
        total = weights.reindex(columns=assets).sum(axis=1, min_count=1)
        return LimitUse(setting, measure, allowed, [total.min(), total.max()])

    if "invested" in limits:
        low, high = limits["invested"]
        if low == high and limits.keys() & {"loss_limit", "volatility_target"}:
            low, high = sorted([0.0, high])  # scaling turns a fixed sum into a ceiling
        yield use("invested", "The sum of the weights", weights.columns, [low, high])
    for asset, allowed in limits.get("bounds", {}).items():
        yield use(f"bounds.{asset}", "Its weight", [asset], allowed)
    for name, (assets, *allowed) in limits.get("groups", {}).items():
        yield use(f"groups.{name}", "The sum of its weights", assets, allowed)


def limits_table(uses: Sequence[Mapping[str, Any]]) -> TextTable:
    def span(ends: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(map(percent, ends)))

    rows = [
        [use["setting"], span(use["allowed"]), span(use["used"]), use["measure"]] for use in uses
    ]
    header = ["Setting", "Limit", "Used", "Measured as"]
    return TextTable("Each limit, and the most that was used", header, rows, NOTE, words=[3])
