"""What each regime is like, and how the portfolio and the assets did in it."""

import math
from typing import Any

import pandas as pd

from ..common.result import Regimes, Result
from .statistics import max_drawdown, sharpe, volatility, year_length

THIN_DAYS = 60  # below this, a regime's Sharpe ratio has a standard error above 2
DRIFT = 0.5  # an asset rises or falls in a regime when its annual mean is this many volatilities
_PLAIN_WORDS = {  # asset: (rising, falling)
    "SPX": ("equities rising", "equities falling"),
    "BOND": ("bonds bid", "bonds falling"),
    "GOLD": ("gold bid", "gold falling"),
    "OIL": ("oil rising", "oil falling"),
    "USD": ("dollar firm", "dollar weak"),
}
_VOLATILITY_WORDS = ((1.6, "very high"), (1.15, "high"), (0.85, "normal"), (-math.inf, "low"))


def daily_regime(result: Result, regimes: Regimes) -> pd.Series:
    """For each day, the likeliest regime as known before that day's return; NaN if none was."""
    likeliest = regimes.probabilities.idxmax(axis=1).to_frame("regime")
    return result.known_before(likeliest)["regime"]


def spells(regime: pd.Series) -> pd.DataFrame:
    """The unbroken runs of one regime, in order: `regime`, `first` day, `last` day, `days`."""
    known = regime.dropna()
    days = pd.DataFrame({"regime": known.to_numpy(), "date": known.index})
    return days.groupby((days["regime"] != days["regime"].shift()).cumsum().rename("spell")).agg(
        regime=("regime", "first"),
        first=("date", "first"),
        last=("date", "last"),
        days=("date", "size"),
    )


def describe(regimes: Regimes, letter: str, periods: int) -> str:
    """The level of volatility against the usual, and the three assets that drift the most."""
    moving = regimes.usual_volatility > 0
    deviation = regimes.volatilities.T[letter][moving]
    level = (deviation / regimes.usual_volatility[moving]).mean()
    drift = regimes.means.T[letter][moving] / deviation.where(deviation > 0) * math.sqrt(periods)
    leaders = drift[drift.abs() >= DRIFT].abs().nlargest(3).index
    moves = [
        _PLAIN_WORDS.get(asset, (f"{asset} rising", f"{asset} falling"))[int(drift[asset] < 0)]
        for asset in leaders
    ]
    word = next((word for floor, word in _VOLATILITY_WORDS if level >= floor), "unknown")
    return ", ".join([f"{word} volatility", *(moves or ["no clear trend"])])


def regime_facts(result: Result, regimes: Regimes) -> dict[str, Any]:
    """The `regimes` object of summary.json: an entry for each letter, visited or not."""
    regime, periods = daily_regime(result, regimes), year_length(result.returns)
    runs = spells(regime)
    following = runs["regime"].shift(-1)
    facts = {}
    for letter in regimes.probabilities.columns:
        inside, own = regime == letter, runs["regime"] == letter
        returns, assets = result.returns[inside], result.asset_returns[inside]
        facts[letter] = {
            "description": describe(regimes, letter, periods),
            "days": len(returns),
            "thin": len(returns) < THIN_DAYS,
            "spells": own.sum(),
            "mean_length": runs["days"][own].mean(),
            "leads_to": following[own].value_counts(normalize=True).to_dict(),
            "annual_mean": returns.mean() * periods,
            "volatility": volatility(returns, periods),
            "sharpe": sharpe(returns, periods),
            "hit_rate": (returns > 0).mean(),
            "max_drawdown": max_drawdown(returns),
            "profit": daily_profit(result)[inside].sum(),
            "asset_sharpe": {asset: sharpe(assets[asset], periods) for asset in assets},
        }
    return facts


def daily_profit(result: Result) -> pd.Series:
    """Each day's gain as a fraction of the starting capital. They add up to the total return."""
    return result.returns * (1 + result.returns).cumprod().shift(fill_value=1.0)


def latest(regimes: Regimes) -> dict[str, Any]:
    """The view at the last close. `distance_rank` is the share of days with a smaller distance."""
    probabilities, distance = regimes.probabilities.iloc[-1], regimes.distance
    return {
        "date": str(pd.Timestamp(distance.index[-1]).date()),
        "regime": probabilities.idxmax(),
        "probability": probabilities.max(),
        "n_states": regimes.n_states.iloc[-1],
        "distance": distance.iloc[-1],
        "distance_rank": (distance < distance.iloc[-1]).mean(),
        "disagreement": None if regimes.disagreement is None else regimes.disagreement.iloc[-1],
    }
