"""Why the largest trades happened, read from the optimizer's own inputs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.result import Decisions, Regimes, Result
from .formats import percent
from .statistics import year_length

SMALLEST = 1e-3  # a change of weight below this is not worth explaining


@dataclass(frozen=True)
class Edge:
    """What a trade gains a day for each unit of weight moved, in basis points."""

    expected: float  # forecast return of what is bought, less that of what is sold
    risk: float  # risk charge saved

    @classmethod
    def of(cls, move: pd.Series, decisions: Decisions, row: int) -> "Edge":
        """Price `move`, a change of weights, on the forecast of the decision in `row`."""
        return cls(
            expected=1e4 * float(move @ decisions.expected.iloc[row]),
            risk=-1e4 * float(move @ decisions.risk_charge.iloc[row]),
        )

    @property
    def total(self) -> float:
        return self.expected + self.risk


@dataclass(frozen=True)
class Trade:
    date: pd.Timestamp  # of the decision
    size: float  # half the weight bought and sold
    moves: list[tuple[str, float, float]]  # asset, weight held, target; the largest four
    before: Edge  # of the same trade at the previous decision
    now: Edge
    hurdle: float  # in the units of an edge
    changes: list[str]  # in the forecast, since the previous decision

    @property
    def reason(self) -> str:
        if self.now.total < self.hurdle:
            return "The gain did not clear the hurdle: a limit on weights or risk forced the trade."
        if self.now.expected - self.before.expected >= self.now.risk - self.before.risk:
            return "It cleared the hurdle mainly through a change in expected returns."
        return "It cleared the hurdle mainly through a change in the cost of risk."


def largest_trades(result: Result, count: int = 5) -> list[Trade]:
    """The largest changes of target, leaving out purchases from an empty book."""
    if (decisions := result.decisions) is None:
        return []
    sizes = (decisions.target - decisions.held).abs().sum(axis=1).to_numpy() / 2
    eligible = (sizes >= SMALLEST) & (decisions.held.abs().sum(axis=1).to_numpy() > 0)
    rows = [row for row in np.argsort(-sizes, kind="stable") if row and eligible[row]]
    return [_explain(result, decisions, int(row)) for row in rows[:count]]


def last_reason(decisions: Decisions, targeting: bool) -> str:
    """Why the last decision trades or does not. `targeting`: under a volatility target."""
    held, hurdle = decisions.held.iloc[-1], 2e4 * decisions.hurdle.iloc[-1]
    move = decisions.target.iloc[-1] - held
    if not move.any():
        return (
            f"No move within the limits gains more than the cost hurdle of {hurdle:.2f} bp a day."
        )
    reasons = []
    if abs(move.sum()) > 1e-3:
        cause = "The volatility target sets" if targeting else "Staying fully invested takes"
        reasons.append(
            f"{cause} the invested share from {held.sum():.1%} to {held.sum() + move.sum():.1%}."
        )
    bought, sold = move.clip(lower=0), -move.clip(upper=0)
    if min(bought.sum(), sold.sum()) > 1e-6:
        edge = Edge.of(bought / bought.sum() - sold / sold.sum(), decisions, -1)
        reasons.append(
            f"Moving weight, mainly from {sold.idxmax()} to {bought.idxmax()}, gains "
            f"{edge.total:.2f} bp a day ({edge.expected:+.2f} in expected return, "
            f"{edge.risk:+.2f} in risk) against a cost hurdle of {hurdle:.2f}."
        )
        if edge.total < hurdle:
            reasons.append("A limit on the weights forces the move.")
    return " ".join(reasons) or "The change is too small to matter."


def _explain(result: Result, decisions: Decisions, row: int) -> Trade:
    held, target = decisions.held.iloc[row], decisions.target.iloc[row]
    move, date = target - held, decisions.held.index[row]
    size = float(move.abs().sum() / 2)
    main = list(move[move.abs() >= size / 20].abs().nlargest(4).index)
    before, now = (Edge.of(move / size, decisions, day) for day in (row - 1, row))
    changes = [] if result.regimes is None else [_regime_change(result.regimes, date)]
    periods = year_length(result.returns)
    for asset in dict.fromkeys([move.idxmax(), move.idxmin()]):
        mean = decisions.expected[asset].iloc[row - 1 : row + 1] * periods
        risk = decisions.volatility[asset].iloc[row - 1 : row + 1] * periods**0.5
        changes.append(
            f"{asset}: expected return {_from_to(mean)} a year, volatility {_from_to(risk)}."
        )
    moves = [(asset, held[asset], target[asset]) for asset in main]
    return Trade(date, size, moves, before, now, 2e4 * decisions.hurdle.iloc[row], changes)


def _regime_change(regimes: Regimes, date: pd.Timestamp) -> str:
    pair = regimes.probabilities.loc[:date].tail(2)
    if len(pair) < 2:
        return "There was no earlier view of the regime."
    change = pair.iloc[1] - pair.iloc[0]
    if change.max() < 0.02:
        letter = pair.iloc[1].idxmax()
        return f"The regime stayed {letter}, at {percent(pair[letter].iloc[1], 0)}."
    rose, fell = change.idxmax(), change.idxmin()
    return f"Regime {rose} went {_from_to(pair[rose], 0)}, and {fell} {_from_to(pair[fell], 0)}."


def _from_to(pair: pd.Series, digits: int = 1) -> str:
    return f"from {percent(pair.iloc[0], digits)} to {percent(pair.iloc[1], digits)}"
