"""What today's weights would make under a shock, between two past days, and after each regime."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ..common.errors import InputError, unknown
from ..common.risk_facts import RegimeOutcomes, Scenario, Shock
from ..common.words import some
from .portfolio import Portfolio
from .questions import shock_name

SHOCK_DAYS = 5  # markets that close at different hours meet within a week's return
SHOCK_HALF_LIFE = 252
SAME_MOVES = 0.02  # an eigenvalue of the correlations under which two assets move as one
MOST_CONTRADICTION = 0.25  # the part of a shock that may lie in such a direction
MARKET_FALL = -0.2


def shock(
    portfolio: Portfolio, name: str, given: Mapping[str, float], equity: float | None
) -> Shock:
    """The other assets move by their regression on the `given` ones, in recent weeks' returns."""
    histories = portfolio.histories
    for asset in given:
        if asset not in histories.closes:
            raise unknown("asset in the shock", asset, histories.closes.columns)
    levels = portfolio.filled.levels
    lacking = [asset for asset in given if asset not in levels]
    if lacking:
        levels = levels.join(histories.filled(lacking, levels.index[0]).levels[lacking])
    try:
        moves = _implied(portfolio, levels, given)
    except InputError:
        if not portfolio.weights.index.isin(list(given)).all():
            raise
        moves = pd.Series(given)  # nothing that is held has to be estimated
    return _shock(portfolio, name, given, moves, equity)


def market_shock(portfolio: Portfolio, assets: Sequence[str], equity: float | None) -> Shock:
    """A fall of the one of `assets`, or of the mean of those that are fully priced."""
    filled = portfolio.filled
    if len(assets) > 1:
        assets = [name for name in filled.fully_priced if name in assets] or filled.fully_priced
    name = assets[0] if len(assets) == 1 else f"the mean of {len(assets)} assets"
    given = {name: MARKET_FALL}
    if len(assets) == 1:
        return shock(portfolio, shock_name(given), given, equity)
    levels = filled.levels.join(filled.levels[assets].mean(axis=1).rename(name))
    moves = _implied(portfolio, levels, given).drop(name)
    return _shock(portfolio, shock_name(given), given, moves, equity)


def _shock(
    portfolio: Portfolio,
    name: str,
    given: Mapping[str, float],
    moves: pd.Series,
    equity: float | None,
) -> Shock:
    result = float(moves[portfolio.weights.index] @ portfolio.weights)
    money = None if equity is None else equity * result
    return Shock(name, given, {str(asset): move for asset, move in moves.items()}, result, money)


def _implied(portfolio: Portfolio, levels: pd.DataFrame, given: Mapping[str, float]) -> pd.Series:
    """The simple return of every asset in `levels`."""
    if -1 in given.values():
        raise InputError(
            "A fall of 100% has no precedent from which to estimate the other holdings. Give a "
            "smaller fall, or give every holding's move."
        )
    weeks = levels.loc[portfolio.asset_returns.index].diff(SHOCK_DAYS).iloc[SHOCK_DAYS:]
    emphasis = 0.5 ** (np.arange(len(weeks))[::-1] / SHOCK_HALF_LIFE)
    moments = weeks[list(given)].mul(emphasis, axis=0).T @ weeks
    among_given = moments[list(given)].to_numpy()
    sizes = np.sqrt(among_given.diagonal())
    if not sizes.all():
        raise InputError(
            f"{some(moments.index[sizes == 0])} has never moved, so nothing says how the other "
            "holdings would follow. Give every holding's move."
        )
    values, vectors = np.linalg.eigh(among_given / np.outer(sizes, sizes))
    parts = vectors.T @ (np.log1p(list(given.values())) / sizes)
    distinct = values > SAME_MOVES
    if np.linalg.norm(parts[~distinct]) > MOST_CONTRADICTION * np.linalg.norm(parts):
        raise InputError(
            f"The shocks to {some(given)} contradict each other: some of these assets move as one, "
            "so the others cannot be estimated. Shock only one of those that do."
        )
    slopes = vectors[:, distinct] @ (parts[distinct] / values[distinct]) / sizes
    moves = pd.Series(np.expm1(slopes @ moments.to_numpy()), moments.columns)
    moves.update(pd.Series(given))
    return moves


def replay(
    portfolio: Portfolio,
    first: pd.Timestamp,
    last: pd.Timestamp,
    equity: float | None,
    market_return: float = np.nan,
    *,
    asked: bool = False,
) -> Scenario:
    """The weights bought at the latest close on `first`, and held until that on `last`."""
    histories = portfolio.histories
    held = list(portfolio.weights.index)
    days = histories.closes.index
    start, end = days[days.searchsorted([first, last], side="right") - 1]
    filled = portfolio.filled
    if start < filled.levels.index[0]:
        if not histories.fully_priced(start):
            unknown_moves = dict.fromkeys(held, np.nan)
            return Scenario(
                start.date(), end.date(), np.nan, None, unknown_moves, {}, market_return, asked
            )
        filled = histories.filled(held, start)
    moves = pd.Series(np.expm1(filled.expected.loc[end, held] - filled.expected.loc[start, held]))
    lacking = histories.real.loc[[start, end], list(filled.estimates)].isna().any()
    estimated = {name: filled.estimates[name].explained for name in lacking.index[lacking]}
    result = float(moves @ portfolio.weights)
    return Scenario(
        peak=start.date(),
        trough=end.date(),
        return_=result,
        money=None if equity is None else equity * result,
        assets=dict(zip(held, moves, strict=True)),
        estimated=estimated,
        market_return=market_return,
        asked=asked,
    )


def outcomes_by_regime(outcomes: pd.Series, labels: pd.DataFrame) -> list[RegimeOutcomes]:
    """`outcomes` are the returns that followed each close."""
    names = labels.groupby("regime")["name"].first()
    known = outcomes.dropna()
    rows = []
    for letter, group in known.groupby(labels["regime"].reindex(known.index)):
        spread = group.quantile([0, 0.05, 0.5, 0.95])
        rows.append(RegimeOutcomes(str(letter), names[str(letter)], len(group), *spread))
    return rows
