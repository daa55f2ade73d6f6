"""A limit on the shortfall, and two ways back inside it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Array, by_name
from ..common.risk_facts import LimitCheck, Trades
from .forecast import day_loadings, todays_shortfall
from .portfolio import Portfolio, shortfall_of
from .settings import RiskSettings

AIM = 0.9  # of the limit, so that tomorrow's noise does not pass it again
STEPS = 200  # in which the whole gross weight would be sold
BISECTIONS = 30
RETREAT = 0.8  # by which the aim is lowered, while whole shares leave the shortfall over the limit


@dataclass(frozen=True, eq=False)
class Dealing:
    """How changes of weight become money and shares, for an account."""

    equity: float
    prices: pd.Series  # of a share, for the holdings that are counted in shares
    sized: Callable[[pd.Series], pd.Series]  # target weights to the shares to trade


def check_limit(
    portfolio: Portfolio, limit: float, es: float, settings: RiskSettings, dealing: Dealing | None
) -> LimitCheck:
    """`es` is today's shortfall at the longest horizon."""
    if es <= limit:
        return LimitCheck(limit, es, exceeded=False)
    returns = portfolio.asset_returns.to_numpy()
    weights = portfolio.weights.to_numpy()

    def evenly(aim: float) -> Array:
        return np.asarray(weights * aim / es)  # the forecast is proportional to the exposure

    def least(aim: float) -> Array:
        return _cut_the_riskiest(returns, weights, aim, settings)

    even, chosen = (_trades(portfolio, way, limit, settings, dealing) for way in (evenly, least))
    return LimitCheck(limit, es, True, even, chosen if chosen.turnover <= even.turnover else even)


def _trades(
    portfolio: Portfolio,
    target_for: Callable[[float], Array],
    limit: float,
    settings: RiskSettings,
    dealing: Dealing | None,
) -> Trades:
    """The first of ever lower targets that is inside the limit once it is sized."""
    weights = portfolio.weights
    for aim in [*(AIM * limit * RETREAT ** np.arange(20)), 0.0]:
        target = pd.Series(target_for(aim), weights.index)
        changes = target - weights
        money = shares = None
        if dealing is not None:
            shares = dealing.sized(target)
            changes.update(shares * dealing.prices / dealing.equity)
            changes = changes.mask(target == 0, -weights)
            money = changes * dealing.equity
        es = shortfall_of(portfolio.histories, weights + changes, settings)
        if es <= limit:
            break
    return Trades(
        weights=by_name(changes + 0.0),  # adding zero turns -0.0 into 0.0
        money=None if money is None else by_name(money + 0.0),
        shares=None if shares is None else by_name(shares + 0.0),
        turnover=float(changes.abs().sum()),
        es=es,
    )


def _cut_the_riskiest(returns: Array, weights: Array, aim: float, settings: RiskSettings) -> Array:
    """Reduce, step by step, what adds most risk for its size, until the shortfall is `aim`.

    A hedge adds less than none, so it is cut only once what it hedges has gone.
    """

    def is_over(target: Array) -> bool:
        return todays_shortfall(returns, target, settings.longest, settings.level) > aim

    step = np.abs(weights).sum() / STEPS
    over = inside = weights
    while is_over(inside):
        over = inside
        adds = np.sign(over) * (day_loadings(returns, over, settings.longest) @ returns)
        order = np.argsort(-adds, kind="stable")
        order = order[adds[order] > 0]
        sizes = np.abs(over[order])
        inside = over.copy()
        inside[order] -= np.sign(over[order]) * np.clip(step - (sizes.cumsum() - sizes), 0, sizes)
    for _ in range(BISECTIONS):
        middle = (over + inside) / 2
        over, inside = (middle, inside) if is_over(middle) else (over, middle)
    return inside
