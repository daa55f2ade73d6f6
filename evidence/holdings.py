"""What a strategy held: on average, at the end, and as assets came and went."""

from typing import Any

import numpy as np
import pandas as pd

from ..common.result import Result
from .statistics import year_length

DUST = 5e-4  # a smaller weight shows as 0.0%


def risky(frame: pd.DataFrame, result: Result) -> pd.DataFrame:
    """`frame` without the column of the cash fund."""
    return frame.loc[:, frame.columns != result.cash_asset]


def market_returns(result: Result) -> pd.DataFrame:
    """The assets' returns, NaN on the days when one was not in the universe."""
    returns = risky(result.asset_returns, result)
    return returns if result.members is None else returns.where(membership(result))


def membership(result: Result) -> pd.DataFrame:
    """Whether each column of the weights was in the universe on each day."""
    members = pd.DataFrame() if result.members is None else result.members
    days = result.weights.index
    assets = result.weights.columns
    return members.reindex(index=days, columns=assets, fill_value=True).astype(bool)


def drifted(weights: pd.DataFrame, returns: pd.DataFrame) -> pd.DataFrame:
    """The weights at each day's close, before any trade."""
    held = weights.to_numpy()
    moves = np.nan_to_num(returns.to_numpy())
    equity = 1 + (held * moves).sum(axis=1, keepdims=True)
    closing = np.divide(held * (1 + moves), equity, out=np.zeros(held.shape), where=equity > 0)
    return pd.DataFrame(closing, weights.index, weights.columns)


def held_now(result: Result) -> dict[str, Any]:
    """The weights at the last close, largest first. `cash` is the rest, a cash fund included."""
    closing = drifted(result.weights.tail(1), result.asset_returns.tail(1))
    weights = risky(closing, result).iloc[0]
    held = weights[weights != 0].sort_values(key=abs, ascending=False, kind="stable")
    return {"weights": held.to_dict(), "cash": 1 - weights.sum()}


def allocation(result: Result) -> dict[str, dict[str, float]]:
    weights = result.weights
    columns = {
        "mean_weight": weights.mean(),
        "weight_volatility": weights.std(),
        "time_above_10pct": (weights.abs() > 0.1).mean(),
        "mean_absolute_change": weights.diff().abs().mean(),
    }
    return {str(asset): row for asset, row in pd.DataFrame(columns).T.to_dict().items()}


def exposure(result: Result) -> dict[str, float]:
    weights = risky(result.weights, result).to_numpy()
    net = weights.sum(axis=1)
    gross = np.abs(weights).sum(axis=1)
    interest = 0.0 if result.financing is None else result.financing.mean()
    fund = result.cash_asset
    if fund is not None and fund in result.weights:
        interest += (result.weights[fund] * result.asset_returns[fund]).mean()
    return {
        "net_mean": net.mean(),
        "net_min": net.min(),
        "net_max": net.max(),
        "short_mean": (gross - net).mean() / 2,
        "short_max": (gross - net).max() / 2,
        "gross_max": gross.max(),
        "financing": interest * year_length(result.returns),
    }


def universe_changes(result: Result) -> list[dict[str, Any]]:
    """Each asset's joining or leaving, by date. `frozen` is the weight that could not be sold."""
    members = membership(result)
    weights = result.weights
    inside = members.to_numpy()
    changes = []
    for row, column in np.argwhere(inside[1:] != inside[:-1]):
        gone = not inside[row + 1 :, column].any()
        changes.append(
            {
                "date": members.index[row + 1].date(),
                "asset": members.columns[column],
                "event": "joined" if inside[row + 1, column] else "left",
                "weight": weights.iloc[row, column],
                "frozen": weights.iloc[-1, column] if gone else 0.0,
            }
        )
    return changes
