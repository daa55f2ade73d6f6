"""A regime in words, from the days that it covered."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.words import count
from ..formats import day, number
from ..statistics import FLAT

MONTH = 21  # days
FEW_DAYS = 10  # too few for a correlation to be worth stating
LINKED = 0.2  # a smaller correlation is called no link
WIDE = 8  # beyond so many assets, their mean correlation says more than a second pair
_PLAIN = {"SPX": "equities", "BOND": "bonds", "GOLD": "gold", "OIL": "oil", "USD": "the dollar"}
# Common names of broad equities and of government or core bonds, the likeliest first.
_EQUITIES = ("SPX", "^GSPC", "SPY", "IVV", "VOO", "VTI", "VT", "ACWI", "QQQ")
_BONDS = ("BOND", "TLT", "IEF", "VGLT", "VGIT", "GOVT", "AGG", "BND")


def descriptions(
    regime: pd.Series, asset_returns: pd.DataFrame, letters: Iterable[str] | None = None
) -> dict[str, str]:
    """For each letter, how volatile its days were and how the main assets moved together.

    `regime` has a letter or NaN for days of `asset_returns`. "Usual" is measured over all days of
    `asset_returns`. `letters` defaults to those that occur. No two descriptions are the same.
    """
    market = _Market(asset_returns)
    known = regime.reindex(asset_returns.index).to_numpy()
    if letters is None:
        letters = sorted(regime.dropna().unique())
    covered = {letter: np.flatnonzero(known == letter) for letter in letters}
    texts = {
        letter: market.describe(days) if len(days) else f"no day was in regime {letter}"
        for letter, days in covered.items()
    }
    uses = Counter(texts.values())
    for letter, text in texts.items():
        if uses[text] > 1:
            first = asset_returns.index[covered[letter][0]]
            texts[letter] = f"{text}; first on {day(first)}"
    return texts


def describe_days(
    asset_returns: pd.DataFrame, first: pd.Timestamp, pair: Sequence[str] = ()
) -> str | None:
    """The days from `first` on in words, with `pair` as the main assets. None if it has none."""
    days = np.flatnonzero(asset_returns.index >= first)
    if asset_returns.empty or not len(days):
        return None
    if asset_returns.index[0] > first:
        start = day(asset_returns.index[0])
        return f"from {start} on, {describe_days(asset_returns, asset_returns.index[0], pair)}"
    return _Market(asset_returns, pair).describe(days)


def suggested_pair(asset_returns: pd.DataFrame) -> list[str] | None:
    """Equities and a hedge for them, by their names or else by all of `asset_returns`."""
    if asset_returns.shape[1] < 2:
        return None
    equities = next((name for name in _EQUITIES if name in asset_returns), "")
    bonds = next((name for name in _BONDS if name in asset_returns), "")
    pair = _Market(asset_returns, (equities, bonds)).main_names
    if len(pair) < 2:
        return None
    if bonds or asset_returns[pair[0]].corr(asset_returns[pair[1]]) < LINKED:
        return pair
    return None  # all of them move with the market


class _Market:
    """Describes sets of days. Assets are column numbers, and unknown returns are left out."""

    def __init__(self, asset_returns: pd.DataFrame, pair: Sequence[str] = ()) -> None:
        self._names = [str(name) for name in asset_returns.columns]
        self._returns = asset_returns.to_numpy(dtype=float)
        months = asset_returns.abs().groupby(np.arange(len(asset_returns)) // MONTH).mean()
        # The median month is what is usual, because a crisis does not raise it.
        self._usual = months.where(months > FLAT).median().to_numpy()
        self._main = self._main_assets(pair or ("SPX", "BOND"))
        self.main_names = [self._names[asset] for asset in self._main]

    def _main_assets(self, preferred: Sequence[str]) -> list[int]:
        """The asset that best stands for the market, then the one that best hedges it."""
        days = np.isfinite(self._returns).sum(axis=0) * (self._usual > 0)
        rest = np.flatnonzero((days > 0) & (days >= days.max(initial=0) / 2)).tolist()
        main: list[int] = []
        target = _mean(self._returns[:, rest].T)
        for known in preferred[: len(rest)]:
            named = [asset for asset in rest if self._names[asset] == known]
            if named:
                best = named[0]
            else:
                best = rest[_correlations(self._returns[:, rest], target).argmax()]
            main.append(best)
            rest.remove(best)
            target = -self._returns[:, best]
        return main

    def describe(self, days: NDArray[np.intp]) -> str:
        returns = self._returns[days]
        ratios = _mean(np.abs(returns)) / self._usual  # squares would let one wild day decide
        if not (ratios > 0).any():
            return "prices stood still"
        level = math.exp(np.log(ratios[ratios > 0]).mean())
        parts = [f"volatility {level:.1f} times the usual"]
        if len(days) < FEW_DAYS:
            return f"{parts[0]}, on only {count(len(days), 'day')}"
        gaps = returns - _mean(returns)
        counts = np.isfinite(returns).sum(axis=0)
        deviations = np.sqrt(_mean(gaps**2))
        moving = np.flatnonzero((counts >= FEW_DAYS) & (deviations > FLAT)).tolist()
        if moving:
            parts += self._movements(returns, moving)
        if len(moving) > WIDE:
            scores = gaps[:, moving] / deviations[moving]
            parts.append(f"mean correlation {number(_mean_correlation(scores))}")
        return "; ".join(parts)

    def _movements(self, returns: Array, moving: list[int]) -> list[str]:
        """How the first main asset drifted, and how it moved with up to two others."""
        main = [asset for asset in self._main if asset in moving] or moving[:1]
        lead = returns[:, main[0]]
        links = _correlations(returns, lead)
        partners = main[1:]
        if len(moving) <= WIDE or not partners:
            others = [asset for asset in moving if asset not in main]
            partners = [*partners, *sorted(others, key=lambda asset: -abs(links[asset]))][:2]
        verbs = []
        logs = np.log1p(lead[lead > -1])
        if abs(logs.sum()) > 2 * logs.std() * math.sqrt(len(logs)):  # a smaller drift is noise
            verbs.append("rose" if logs.sum() > 0 else "fell")
        if partners:
            partners.sort(key=lambda asset: abs(links[asset]) < LINKED)  # "little" must come last
            verbs.append("moved " + " and ".join(self._link(a, links[a]) for a in partners))
        if not verbs:
            return []
        return [f"{self._plain(main[0])} {', and '.join(verbs)}"]

    def _link(self, asset: int, correlation: float) -> str:
        if abs(correlation) < LINKED:
            way = "little with"
        elif correlation > 0:
            way = "with"
        else:
            way = "against"
        return f"{way} {self._plain(asset)} ({number(correlation, '+.2f')})"

    def _plain(self, asset: int) -> str:
        return _PLAIN.get(self._names[asset], self._names[asset])


def _mean(values: Array) -> Array:
    """The mean of each column's known values; 0 where there are none."""
    return np.asarray(np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))


def _correlations(assets: Array, other: Array) -> Array:
    """Each asset's correlation with `other` on the days that they share; 0 where there is none."""
    unshared = 0 * (assets + other[:, None])  # NaN where either is unknown, and 0 elsewhere
    x = assets + unshared
    y = other[:, None] + unshared
    x = x - _mean(x)
    y = y - _mean(y)
    scale = np.sqrt(_mean(x**2) * _mean(y**2))
    return np.asarray(_mean(x * y) / np.where(scale > 0, scale, np.inf))


def _mean_correlation(scores: Array) -> float:
    """The mean correlation over all pairs of standardised columns, without forming their matrix."""
    present = np.isfinite(scores).sum(axis=1)
    products = np.nansum(scores, axis=1) ** 2 - np.nansum(scores**2, axis=1)
    return float(products.sum() / max((present * (present - 1)).sum(), 1))
