"""Intervals that hold for all of a report's comparisons at once.

Among a dozen comparisons, some 95% interval will often miss zero by luck. So a report names a
winner only by these wider intervals, which all hold together 95% of the time.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ..common.arrays import Array
from ..common.calendar import on_shared_days
from ..common.catalog import MIX
from ..common.result import Result, RunInfo
from .bootstrap import Estimate, joint_margins, sharpe_influence
from .comparisons import evidence, judged, rivals_of
from .statistics import over_cash, year_length

Comparison = dict[str, Any]


def joint_evidence(results: Mapping[str, Result], info: RunInfo) -> dict[str, dict[str, Any]]:
    """The `evidence` of each strategy that traded, with `joint` in the comparisons of strategies.

    Those are the differences in Sharpe ratio under `versus`, and the active return.
    """
    found = {name: evidence(name, results, info) for name in results if len(results[name].returns)}
    family = []
    paths = []
    for name, own in found.items():
        for comparison, path in _comparisons(name, own, results, info):
            if path is None:
                comparison["joint"] = judged(Estimate(comparison["value"]))
            else:
                family.append(comparison)
                paths.append(path)
    for comparison, margin in zip(family, joint_margins(paths, info.seed), strict=True):
        value = comparison["value"]
        # A skewed pairwise interval can reach further on one side, and the joint one contains it.
        low = min(value - margin, comparison["low"])
        high = max(value + margin, comparison["high"])
        comparison["joint"] = judged(Estimate(value, low, high))
    return found


def _comparisons(
    name: str, found: Mapping[str, Any], results: Mapping[str, Result], info: RunInfo
) -> Iterator[tuple[Comparison, Array | None]]:
    """Each comparison of `name`, with the daily path whose mean is its error, if it has one."""
    cash = info.cash_returns
    for key, rival in rivals_of(name, results, info).items():
        ours, theirs = on_shared_days(results[name].returns, rival.returns)
        gap = found["versus"][key]
        if gap["outcome"] == "unknown":
            yield gap, None
        else:
            influence = sharpe_influence(over_cash(ours, cash))
            yield gap, influence - sharpe_influence(over_cash(theirs, cash))
        if key == MIX:
            active = found["policy"]["active_return"]
            if active["outcome"] == "unknown":
                yield active, None
            else:
                yield active, (ours - theirs).to_numpy() * year_length(ours)
