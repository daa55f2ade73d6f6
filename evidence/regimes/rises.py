"""How a series does in the months in which stress rises. It describes, and cannot be traded."""

import math
from dataclasses import dataclass

import pandas as pd

from ..bootstrap import LEVEL, Estimate
from ..statistics import FLAT

FEWEST_MONTHS = 8  # of each kind
SHORTEST_MONTH = 24  # days; a shorter one is a stub at the start or the end


@dataclass(frozen=True)
class StressRises:
    months: int
    rises: int  # the months that ended on a higher letter than they began on
    mean_in_rises: float
    mean_in_others: float
    difference: Estimate


def stress_rises(path: pd.DataFrame, tested: int = 1) -> StressRises | None:
    """Compare the months of `path` in which the letter rose with the others; None if too few.

    Each row has its `returns`, its `start`, and the letters `before` and `after` it. The interval
    is Welch's, widened by Bonferroni's rule so that those of `tested` series hold together.
    """
    from scipy.special import stdtrit  # slow to import

    months = _months(path)
    rose = months["after"] > months["before"]
    groups = months["returns"][rose], months["returns"][~rose]
    if min(map(len, groups)) < FEWEST_MONTHS or not months["returns"].std() > FLAT:
        return None
    variances = [group.var() / len(group) for group in groups]
    shares = (part**2 / (len(group) - 1) for part, group in zip(variances, groups, strict=True))
    freedom = sum(variances) ** 2 / sum(shares)
    margin = float(stdtrit(freedom, 1 - (1 - LEVEL) / 2 / tested)) * math.sqrt(sum(variances))
    in_rises, in_others = (float(group.mean()) for group in groups)
    gap = in_rises - in_others
    difference = Estimate(gap, gap - margin, gap + margin)
    return StressRises(len(months), int(rose.sum()), in_rises, in_others, difference)


def _months(path: pd.DataFrame) -> pd.DataFrame:
    """The whole months with letters. A week counts in the month in which it ends."""
    rows = path.assign(end=path.index, growth=1 + path["returns"])
    rows = rows.dropna(subset=["before", "after"])
    groups = rows.groupby(pd.DatetimeIndex(rows.index).to_period("M"))
    months = groups.agg({"start": "first", "before": "first", "after": "last", "end": "last"})
    months["returns"] = groups["growth"].prod() - 1
    is_whole: pd.Series = (months["end"] - months["start"]).dt.days >= SHORTEST_MONTH
    return pd.DataFrame(months[is_whole])
