"""A regime in words, from the days that it covered."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..common.words import count
from .formats import number
from .statistics import FLAT

MONTH = 21  # days
FEW_DAYS = 10  # too few for a correlation to be worth stating
LINKED = 0.2  # a smaller correlation is called no link
WIDE = 8  # beyond so many assets, their mean correlation says more than a second pair
_PLAIN = {"SPX": "equities", "BOND": "bonds", "GOLD": "gold", "OIL": "oil", "USD": "the dollar"}


def descriptions(
    regime: pd.Series, asset_returns: pd.DataFrame, letters: Iterable[str] | None = None
) -> dict[str, str]:
    """For each letter, how volatile its days were and how the main assets moved together.

    `regime` has a letter or NaN for days of `asset_returns`, all of whose days set what is usual.
    `letters` defaults to those that occur. No two descriptions are the same.
    """
    returns = asset_returns.loc[:, asset_returns.std() > FLAT]
    regime = regime.reindex(returns.index)
    main, usual = _main_assets(returns), _usual_variance(returns)
    covered = {
        letter: returns[regime == letter]
        for letter in (sorted(regime.dropna().unique()) if letters is None else letters)
    }
    texts = {
        letter: _describe(days, usual, main) if len(days) else f"no day was in regime {letter}"
        for letter, days in covered.items()
    }
    uses = Counter(texts.values())
    return {
        letter: text if uses[text] == 1 else f"{text}; first seen {covered[letter].index[0].date()}"
        for letter, text in texts.items()
    }


def _usual_variance(returns: pd.DataFrame) -> pd.Series:
    """Each asset's in its median month, which a crisis does not raise."""
    months = (returns**2).groupby(np.arange(len(returns)) // MONTH).mean()
    return months.where(months > 0).median()


def _main_assets(returns: pd.DataFrame) -> list[str]:
    """The asset that best stands for the market, then the one that best hedges it."""
    seasoned = returns.loc[:, returns.count() >= returns.count().max() / 2]
    if seasoned.shape[1] < 2:
        return list(seasoned.columns)
    lead = "SPX" if "SPX" in seasoned else _links(seasoned, seasoned.mean(axis=1)).idxmax()
    rest = seasoned.drop(columns=lead)
    return [lead, "BOND" if "BOND" in rest else _links(rest, seasoned[lead]).idxmin()]


def _describe(days: pd.DataFrame, usual: pd.Series, main: list[str]) -> str:
    ratios = (days**2).mean() / usual
    ratios = ratios[ratios > 0]
    if ratios.empty:
        return "prices stood still"
    parts = [f"volatility {math.exp(ratios.map(math.log).mean() / 2):.1f} times the usual"]
    if len(days) < FEW_DAYS:
        return f"{parts[0]}, on only {count(len(days), 'day')}"
    moving = days.loc[:, (days.count() >= FEW_DAYS) & (days.std() > FLAT)]
    if moving.shape[1]:
        lead = main[0] if main[0] in moving else moving.columns[0]
        parts += _movements(moving, lead, main[1:])
    return "; ".join(parts)


def _movements(days: pd.DataFrame, lead: str, hedge: list[str]) -> list[str]:
    links = _links(days.drop(columns=lead), days[lead])
    partners = [asset for asset in hedge if asset in links]
    if days.shape[1] <= WIDE:
        partners += list(links.drop(partners).abs().nlargest(2 - len(partners)).index)
    verbs = []
    if abs(days[lead].mean()) >= 2 * days[lead].sem():  # a smaller drift is noise
        verbs.append("rose" if days[lead].mean() > 0 else "fell")
    if partners:
        verbs.append("moved " + " and ".join(_link(asset, links[asset]) for asset in partners))
    parts = [f"{_PLAIN.get(lead, lead)} {', and '.join(verbs)}"] if verbs else []
    if days.shape[1] > WIDE:
        parts.append(f"mean correlation {number(_mean_correlation(days))}")
    return parts


def _link(asset: str, correlation: float) -> str:
    way = "with" if correlation > 0 else "against"
    way = way if abs(correlation) >= LINKED else "largely independently of"
    return f"{way} {_PLAIN.get(asset, asset)} ({number(correlation, '+.2f')})"


def _links(assets: pd.DataFrame, other: pd.Series) -> pd.Series:
    """Each asset's correlation with `other` on the days that they share; 0 where there is none."""
    own = assets.to_numpy(dtype=float)
    beside = other.to_numpy(dtype=float)[:, None]
    shared = np.isfinite(own + beside)
    x, y = (np.where(shared, values, 0.0) for values in (own, beside))
    x, y = (shared * (v - v.sum(axis=0) / np.maximum(shared.sum(axis=0), 1)) for v in (x, y))
    scale = np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))
    return pd.Series((x * y).sum(axis=0) / np.where(scale > 0, scale, np.inf), assets.columns)


def _mean_correlation(days: pd.DataFrame) -> float:
    """Over all pairs, without forming their matrix: the square of a sum, less its squares."""
    scores = (days - days.mean()) / days.std(ddof=0)
    present = scores.count(axis=1)
    products = scores.sum(axis=1) ** 2 - (scores**2).sum(axis=1)
    return float(products.sum() / max((present * (present - 1)).sum(), 1))
