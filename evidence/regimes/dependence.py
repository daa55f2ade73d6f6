"""Whether a series' returns depend on the regime, and what sitting some out would have earned.

`letters` are always those known before each period began.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.arrays import Array
from ...common.frequency import Frequency
from ..statistics import FLAT
from .letters import THIN_DAYS

DRAWS = 5000
MOST_MEMORY = 0.8  # the highest autocorrelation that is put down to smoothing
LONG_HISTORY = 1500  # periods from which the shifts alone hold their level


@dataclass(frozen=True)
class Tuning:
    """The constants for one frequency. All but `clip` and the shares count periods."""

    shares: Mapping[int, float]  # of the variance, by half-life; the rest is its mean so far
    clip: float  # standard deviations
    skipped: int  # while the scale is still settling
    thin: int  # the fewest on each side of a split
    nearest_shift: int  # a nearer shift leaves the returns in much the same regimes
    fewest_shifts: int
    fewest_earlier: int  # on which a year's choice of letters must rest

    @property
    def shortest(self) -> int:
        """The fewest periods that can be tested."""
        return self.skipped + 2 * self.nearest_shift + self.fewest_shifts + 1


TUNINGS = {
    Frequency.DAILY: Tuning({5: 0.63375, 63: 0.34125}, 6.0, 63, THIN_DAYS, 126, 60, 240),
    Frequency.WEEKLY: Tuning({4: 0.5, 26: 0.5}, 5.0, 13, 26, 26, 38, 50),
    Frequency.MONTHLY: Tuning({6: 1.0}, 4.0, 6, 12, 6, 29, 12),
}


@dataclass(frozen=True)
class RegimeTest:
    p_value: float = math.nan  # NaN if there are too few periods
    cut_off: str | None = None  # the sharpest split: its last calm letter, or its lone label
    calm_is_better: bool | None = None  # whether that side does better than the rest
    smallest_p: float = math.nan  # that so few shifts could have given


def scale_before(returns: pd.Series, frequency: Frequency) -> pd.Series:
    """The standard deviation of each period's return, as forecast from the earlier ones."""
    shares = TUNINGS[frequency].shares
    squares = returns**2
    variance = (1 - sum(shares.values())) * squares.expanding().mean()
    for half_life, share in shares.items():
        variance += share * squares.ewm(halflife=half_life).mean()
    return (variance**0.5).shift()


def regime_test(
    returns: pd.Series,
    letters: pd.Series,
    frequency: Frequency = Frequency.DAILY,
    *,
    ordered: bool = True,
) -> RegimeTest:
    """Test that the risk-adjusted return is the same on both sides of every split of the letters.

    `ordered` letters are split at each cut-off, and others into each one against the rest. The
    statistic is the largest t-ratio over the splits. It is ranked among circular shifts of the
    returns against the letters, which keeps the memory of both and allows for the search.
    """
    tuning = TUNINGS[frequency]
    if frequency is not Frequency.DAILY:
        returns = _unsmoothed(returns)
    scaled = (returns / scale_before(returns, frequency)).fillna(0.0)
    counted = letters.notna().to_numpy() & (np.arange(len(letters)) >= tuning.skipped)
    z = scaled.clip(-tuning.clip, tuning.clip).to_numpy()[counted]
    if len(z) < tuning.shortest - tuning.skipped or not z.std() > FLAT:
        return RegimeTest()
    z = z - z.mean()
    ratios = {}
    terms = []
    rungs, cut_offs = letters[counted].factorize(sort=True)
    for rung, cut_off in enumerate(cut_offs):
        side = (rungs <= rung if ordered else rungs == rung).astype(float)
        if tuning.thin <= side.sum() <= len(side) - tuning.thin:
            g = side - side.mean()
            terms.append(g * z)
            ratios[cut_off] = _at_every_shift(g, z) / np.sqrt(_at_every_shift(g**2, z**2))
    if not ratios:
        return RegimeTest()
    statistics = np.abs(list(ratios.values())).max(axis=0)
    shifted = statistics[tuning.nearest_shift + 1 : -tuning.nearest_shift]
    p_value = (1 + (shifted >= statistics[0]).sum()) / (1 + len(shifted))
    if len(z) < LONG_HISTORY:
        p_value = max(p_value, _normal_p_value(np.array(terms), statistics[0]))
    sharpest = max(ratios, key=lambda cut_off: round(abs(ratios[cut_off][0]), 9))
    is_better = bool(ratios[sharpest][0] > 0)
    return RegimeTest(float(p_value), sharpest, is_better, 1 / (1 + len(shifted)))


def _unsmoothed(returns: pd.Series) -> pd.Series:
    """Less the part of the last return that stale marks report again, by Geltner's rule."""
    centred = returns.to_numpy() - returns.mean()
    memory = centred[1:] @ centred[:-1] / max(centred @ centred, FLAT**2)
    return returns - float(np.clip(memory, 0, MOST_MEMORY)) * returns.shift(fill_value=0.0)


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


def sit_out(
    returns: pd.Series,
    cash: pd.Series,
    letters: pd.Series,
    cost: float,
    frequency: Frequency = Frequency.DAILY,
) -> SittingOut:
    """Each year, hold cash in the letters that lost to cash over all earlier years.

    A move into or out of cash is made at the close that shows the letter, and pays `cost` of the
    whole position.
    """
    tuning = TUNINGS[frequency]
    years = pd.DatetimeIndex(returns.index).year
    out = pd.Series(False, returns.index)
    chosen = {}
    for year in years.unique():
        earlier = (returns - cash)[years < year].groupby(letters).agg(["mean", "size"])
        if earlier["size"].sum() >= tuning.fewest_earlier:
            losing = earlier[(earlier["mean"] < 0) & (earlier["size"] >= tuning.thin)]
            chosen[int(year)] = list(losing.index)
            out |= (years == year) & letters.isin(losing.index)
    switched = out != out.shift(fill_value=False)
    earned = (1 + returns.mask(out, cash)) * (1 - cost * switched) - 1
    counted = years.isin(list(chosen))
    return SittingOut(earned[counted], out[counted], int(switched.sum()), chosen)
