"""Whether a series' returns depend on the regime, and what sitting some out would have earned.

`letters` are always those known before each day's return.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.arrays import Array
from .letters import THIN_DAYS

CLIP = 6.0  # standard deviations
SKIPPED = 63  # days on which the scale is still settling
NEAREST_SHIFT = 126  # days; a nearer shift leaves the returns in much the same regimes
FEWEST_SHIFTS = 60
LONG_HISTORY = 1500  # days from which the shifts alone hold their level
DRAWS = 5000
FEWEST_EARLIER = 240  # days on which a year's choice of letters must rest


@dataclass(frozen=True)
class RegimeTest:
    p_value: float = math.nan  # NaN if there are too few days
    cut_off: str | None = None  # the last letter on the calm side of the sharpest split
    calm_is_better: bool | None = None


def regime_test(returns: pd.Series, scales: pd.Series, letters: pd.Series) -> RegimeTest:
    """Test that the risk-adjusted return is the same below and above every cut-off letter.

    `scales` are the standard deviations known before each day. The statistic is the largest
    t-ratio over the cut-offs. It is ranked among circular shifts of the returns against the
    letters, which keeps the memory of both and allows for the search over cut-offs.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = (returns / scales).fillna(0.0).clip(-CLIP, CLIP).iloc[SKIPPED:]
    known = letters.iloc[SKIPPED:].dropna()
    z = scaled.to_numpy()[letters.iloc[SKIPPED:].notna()]
    if len(z) <= 2 * NEAREST_SHIFT + FEWEST_SHIFTS or not z.std() > 0:
        return RegimeTest()
    z = z - z.mean()
    ratios = {}
    terms = []
    rungs, cut_offs = known.factorize(sort=True)
    for rung, cut_off in enumerate(cut_offs):
        calm = (rungs <= rung).astype(float)
        if THIN_DAYS <= calm.sum() <= len(calm) - THIN_DAYS:
            g = calm - calm.mean()
            terms.append(g * z)
            ratios[cut_off] = _at_every_shift(g, z) / np.sqrt(_at_every_shift(g**2, z**2))
    if not ratios:
        return RegimeTest()
    statistics = np.abs(list(ratios.values())).max(axis=0)
    shifted = statistics[NEAREST_SHIFT + 1 : -NEAREST_SHIFT]
    p_value = (1 + (shifted >= statistics[0]).sum()) / (1 + len(shifted))
    if len(z) < LONG_HISTORY:
        p_value = max(p_value, _normal_p_value(np.array(terms), statistics[0]))
    sharpest = max(ratios, key=lambda cut_off: abs(ratios[cut_off][0]))
    return RegimeTest(float(p_value), sharpest, bool(ratios[sharpest][0] > 0))


def _normal_p_value(terms: Array, statistic: float) -> float:
    """The chance of so large a statistic if each cut-off's sum of `terms` were normal.

    A short history has so few unlike shifts that their rank alone raises twice the false alarms.
    """
    unit_terms = terms / np.linalg.norm(terms, axis=1, keepdims=True)
    correlation = unit_terms @ unit_terms.T
    draws = np.random.default_rng(0).multivariate_normal(0 * correlation[0], correlation, DRAWS)
    return float((1 + (np.abs(draws).max(axis=1) >= statistic).sum()) / (1 + DRAWS))


def _at_every_shift(fixed: Array, moved: Array) -> Array:
    """Element k is the sum of `fixed` times `moved`, rolled by k days."""
    return np.fft.irfft(np.fft.rfft(fixed) * np.fft.rfft(moved).conj(), len(fixed))


@dataclass(frozen=True, eq=False)
class SittingOut:
    returns: pd.Series  # after costs, from the first year that has a choice
    out: pd.Series  # whether each of those days was spent in cash
    switches: int
    letters_by_year: dict[int, list[str]]


def sit_out(returns: pd.Series, cash: pd.Series, letters: pd.Series, cost: float) -> SittingOut:
    """Each year, hold cash in the letters that lost to cash over all earlier years.

    A move into or out of cash is made at the close that shows the letter, and pays `cost` of the
    whole position.
    """
    years = pd.DatetimeIndex(returns.index).year
    out = pd.Series(False, returns.index)
    chosen = {}
    for year in years.unique():
        earlier = (returns - cash)[years < year].groupby(letters).agg(["mean", "size"])
        if earlier["size"].sum() >= FEWEST_EARLIER:
            losing = earlier[(earlier["mean"] < 0) & (earlier["size"] >= THIN_DAYS)]
            chosen[int(year)] = list(losing.index)
            out |= (years == year) & letters.isin(losing.index)
    switched = out != out.shift(fill_value=False)
    earned = (1 + returns.mask(out, cash)) * (1 - cost * switched) - 1
    counted = years.isin(list(chosen))
    return SittingOut(earned[counted], out[counted], int(switched.sum()), chosen)
