"""What regimes say about the days ahead, and how a portfolio did in each.

Asset returns are simple, and NaN where an asset has no price.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import by_name
from ...common.regime_facts import Followed, Informativeness
from ...common.result import Regimes, Result
from ..bootstrap import Estimate
from ..holdings import market_returns
from ..statistics import FLAT, max_drawdown, sharpe, volatility, year_length
from .descriptions import MONTH, descriptions

THIN_DAYS = 60  # below this, a regime's Sharpe ratio has a standard error above 2
Z_95 = 1.96
HOLIDAYS = 6  # days of a month on which an asset may lack a return


def daily_regime(result: Result, regimes: Regimes) -> pd.Series:
    """For each day, the likeliest regime as known before that day's return; NaN if none was."""
    likeliest = regimes.probabilities.idxmax(axis=1).to_frame("regime")
    return result.known_before(likeliest)["regime"]


def spells(regime: pd.Series) -> pd.DataFrame:
    """The unbroken runs of one regime, in order: `regime`, `first` day, `last` day, `days`."""
    known = regime.dropna()
    letters = known.to_numpy()
    dates = known.index
    firsts = np.flatnonzero(np.append(len(known) > 0, letters[1:] != letters[:-1]))
    days = np.diff(firsts, append=len(known))
    return pd.DataFrame(
        {
            "regime": letters[firsts],
            "first": dates[firsts],
            "last": dates[firsts + days - 1],
            "days": days,
        }
    )


def next_risk(asset_returns: pd.DataFrame) -> pd.Series:
    """For each close, the mean over assets of the log of the next month's mean squared log return.

    Assets count by their gap to their own mean, so one that lists or ends does not shift the level.
    A month in which a price never moves says nothing, and is left out.
    """
    months = (_logs(asset_returns) ** 2).rolling(MONTH, min_periods=MONTH - HOLIDAYS)
    ahead = months.mean().where(months.max() > 0).shift(-MONTH)
    risk: Any = np.log(ahead.where(ahead > 0))
    return pd.Series((risk - risk.mean()).mean(axis=1) + risk.mean().mean())


def informativeness(regime: pd.Series, asset_returns: pd.DataFrame) -> Informativeness:
    """How much letters say about next month's risk, and how often they change.

    `regime` is indexed by the close at which each letter is known. `r_squared` is the share of the
    variance of `next_risk` that they explain, on the `days` that have a whole month after them.
    """
    regime = regime.dropna()
    risk = next_risk(asset_returns).reindex(regime.index).dropna()
    explained = risk.groupby(regime).transform("mean")
    enough = len(risk) >= THIN_DAYS and risk.std() > FLAT
    years = len(regime) / year_length(regime)
    return {
        "r_squared": explained.var() / risk.var() if enough else math.nan,
        "switches_a_year": (len(spells(regime)) - 1) / years if years else math.nan,
        "days": len(risk),
    }


def what_followed(regime: pd.Series, asset_returns: pd.DataFrame) -> dict[str, Followed]:
    """For each letter that occurs, the month after its closes, and how its finished spells went.

    `regime` is indexed by the close at which each letter is known. `return` is the mean return of
    an equal-weight basket over the month.
    """
    runs = spells(regime)
    risk = next_risk(asset_returns)
    finished = runs.assign(next=runs["regime"].shift(-1)).iloc[:-1]
    basket = _logs(asset_returns.mean(axis=1).to_frame()).iloc[:, 0]
    months = pd.Series(np.expm1(basket.fillna(0.0).rolling(MONTH).sum().shift(-MONTH)))
    known = regime.reindex(asset_returns.index)
    periods = year_length(asset_returns)
    facts: dict[str, Followed] = {}
    for letter, own in runs.groupby("regime"):
        closes = (known == letter) & risk.notna()
        past = finished[finished["regime"] == letter]
        facts[str(letter)] = {
            "days": own["days"].sum(),
            "share": own["days"].sum() / runs["days"].sum(),
            "thin": closes.sum() < THIN_DAYS,
            "risk": math.sqrt(math.exp(risk[closes].mean()) * periods),
            "return": asdict(_month_after(closes, basket)),
            "outcomes": {
                "low": float(months[closes].quantile(0.05)),
                "high": float(months[closes].quantile(0.95)),
                "worst": months[closes].min(),
            },
            "spells": len(past),
            "usual_length": past["days"].median(),
            "leads_to": by_name(past["next"].value_counts(normalize=True)),
        }
    return facts


def _month_after(closes: pd.Series, log_returns: pd.Series) -> Estimate:
    """The mean return of the months after `closes`, with a 95% interval.

    The months overlap, so the mean is rewritten as a weighted sum of single days, whose variances
    add up.
    """
    if not closes.any():
        return Estimate(math.nan)
    days = log_returns.fillna(0.0).to_numpy()
    month = np.append(0.0, np.ones(MONTH))
    weights = np.convolve(closes.to_numpy(float), month)[: len(days)] / closes.sum()
    mean = weights @ days
    margin = Z_95 * np.linalg.norm(weights * (days - mean / MONTH))
    return Estimate(math.expm1(mean), math.expm1(mean - margin), math.expm1(mean + margin))


def _logs(returns: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(np.log1p(returns.where(returns > -1)))


def regime_facts(result: Result, regimes: Regimes) -> dict[str, Any]:
    """The `regimes` object of summary.json: an entry for each letter, visited or not."""
    regime = daily_regime(result, regimes)
    periods = year_length(result.returns)
    runs = spells(regime)
    following = runs["regime"].shift(-1)
    market = market_returns(result)
    members = market.join(result.asset_returns.drop(columns=market.columns))  # and a cash fund
    at_close = regimes.probabilities.idxmax(axis=1)  # a description includes the shock's own day
    described = descriptions(at_close, market, regimes.probabilities.columns)
    facts = {}
    for letter in regimes.probabilities.columns:
        inside = regime == letter
        own = runs["regime"] == letter
        returns = result.returns[inside]
        assets = members[inside]
        facts[letter] = {
            "description": described[letter],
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
    probabilities = regimes.probabilities.iloc[-1]
    distance = regimes.distance
    return {
        "date": str(pd.Timestamp(distance.index[-1]).date()),
        "regime": probabilities.idxmax(),
        "probability": probabilities.max(),
        "n_states": regimes.n_states.iloc[-1],
        "distance": distance.iloc[-1],
        "distance_rank": (distance < distance.iloc[-1]).mean(),
        "disagreement": None if regimes.disagreement is None else regimes.disagreement.iloc[-1],
    }
