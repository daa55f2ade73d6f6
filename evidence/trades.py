"""Why the largest trades happened, read from the optimizer's own inputs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.result import Cause, Decisions, Limit, Regimes, Result
from .drawdowns import Drawdown
from .formats import day, percent
from .statistics import year_length

SMALLEST = 1e-3  # a change of weight below this is not worth explaining
IDLE = 0.02  # a strategy with less turnover than this in a drawdown hardly traded
BULL = 0.5  # above this probability an asset is called a bull
_OBSTACLES: dict[str, str] = {
    Cause.TOO_SMALL: "no order was large enough to send",
    Cause.CALENDAR: "no rebalance was due",
    Cause.DRIFT_BAND: "the weights were within the drift band",
    Cause.FORECAST_UNCHANGED: "the forecast had moved too little for a rebalance",
    Cause.FAILED_SOLVE: "no solver found the best weights",
    Cause.BROKER_BUSY: "earlier orders were still open",
    Limit.TURNOVER: "the turnover cap limited trading",
    Limit.BOUND: "an asset's cap or floor limited trading",
    Limit.HALT: "an asset was halted",
}


@dataclass(frozen=True)
class Edge:
    """What a trade gains a day for each unit of weight moved, in basis points."""

    expected: float  # forecast return of what is bought, less that of what is sold; cash counts
    risk: float  # risk charge saved

    @classmethod
    def of(cls, move: pd.Series, decisions: Decisions, row: int) -> "Edge":
        """Price `move`, a change of weights, on the forecast of the decision in `row`."""
        cash = 0.0 if decisions.cash is None else decisions.cash.iloc[row]
        shift = move.to_numpy()
        return cls(
            expected=1e4 * float(np.nansum(shift * (decisions.expected.to_numpy()[row] - cash))),
            risk=-1e4 * float(np.nansum(shift * decisions.risk_charge.to_numpy()[row])),
        )

    @property
    def total(self) -> float:
        return self.expected + self.risk


@dataclass(frozen=True)
class Trade:
    date: pd.Timestamp  # of the decision
    size: float  # the weight bought or the weight sold, whichever is larger
    moves: list[tuple[str, float, float]]  # asset, weight held, target; the largest four
    since: pd.Timestamp  # the previous decision; for a delayed trade, the one after the last trade
    before: Edge  # of the same trade on that day
    now: Edge
    hurdle: float  # in the units of an edge
    changes: list[str]  # in the forecast, since then
    reason: str
    booking: str  # where to find it in daily.csv


@dataclass(frozen=True)
class Trading:
    """What a strategy traded on the way from a peak to its trough."""

    turnover: float
    largest: list[Trade]

    @classmethod
    def of(cls, result: Result, fall: Drawdown) -> "Trading":
        turnover = result.turnover.loc[fall.first : fall.trough].sum()
        return cls(turnover, [] if turnover < IDLE else largest_trades(result, 3, fall))

    @property
    def extent(self) -> str:
        """The rest of a sentence that begins with the strategy's name."""
        if not self.turnover:
            return "did not trade from peak to trough."
        amount = f"turned over {percent(self.turnover)} of the portfolio from peak to trough."
        return f"hardly traded: it {amount}" if self.turnover < IDLE else amount


def largest_trades(result: Result, count: int = 5, within: Drawdown | None = None) -> list[Trade]:
    """The largest changes of target, leaving out the first purchase."""
    decisions = result.decisions
    if decisions is None:
        return []
    sizes = _sizes(decisions)
    invested = np.maximum.accumulate(decisions.held.abs().sum(axis=1).to_numpy() > 0)
    rows = np.flatnonzero((sizes >= SMALLEST) & invested)
    rows = rows[rows > 0]
    if within is not None:  # a trade counts on the day after its decision, as turnover does
        first, last = decisions.held.index.searchsorted([within.first, within.trough])
        rows = rows[(rows + 1 >= first) & (rows + 1 <= last)]
    largest = rows[np.argsort(-sizes[rows], kind="stable")[:count]]
    return [_explain(result, decisions, int(row), sizes) for row in largest]


def last_reason(decisions: Decisions, exposure: str) -> str:
    """Why the last decision trades or does not. `exposure` names what sets the invested share."""
    held = decisions.held.iloc[-1]
    hurdle = 2e4 * decisions.hurdle.iloc[-1]
    move = decisions.target.iloc[-1] - held
    if not move.any():
        return (
            f"No move within the limits gains more than the cost hurdle of {hurdle:.2f} bp a day."
        )
    reasons = _turns(decisions, move, len(decisions.held) - 1, _sizes(decisions))
    if abs(move.sum()) > 1e-3:
        shares = np.array([held.sum(), held.sum() + move.sum()])
        reasons.append(f"{exposure} takes the invested share {_from_to(shares)}.")
    bought = move.clip(lower=0)
    sold = -move.clip(upper=0)
    if min(bought.sum(), sold.sum()) > 1e-6:
        edge = Edge.of(bought / bought.sum() - sold / sold.sum(), decisions, -1)
        reasons.append(
            f"Moving weight, mainly from {sold.idxmax()} to {bought.idxmax()}, gains "
            f"{edge.total:.2f} bp a day ({edge.expected:+.2f} in expected return, "
            f"{edge.risk:+.2f} saved in risk) against a cost hurdle of {hurdle:.2f}."
        )
        if edge.total < hurdle:
            reasons.append("A limit on the weights forces the move.")
    return " ".join(reasons) or "The change is too small to matter."


def _sizes(decisions: Decisions) -> Array:
    moves = np.nan_to_num(decisions.target.to_numpy() - decisions.held.to_numpy())
    return np.asarray((np.abs(moves).sum(axis=1) + np.abs(moves.sum(axis=1))) / 2)


def _explain(result: Result, decisions: Decisions, row: int, sizes: Array) -> Trade:
    held = decisions.held.iloc[row]
    target = decisions.target.iloc[row]
    move = (target - held).fillna(0.0)
    date = decisions.held.index[row]
    size = float(sizes[row])
    amounts = np.abs(move.to_numpy())
    main = np.argsort(-amounts, kind="stable")[:4]
    main = main[amounts[main] >= min(size / 20, amounts.max())]
    hurdle = 1e4 * decisions.hurdle.iloc[row] * amounts.sum() / size
    earlier = row - 1
    if Edge.of(move / size, decisions, earlier).total >= hurdle:
        earlier = min(_last_trade(sizes, row) + 1, earlier)
    before = Edge.of(move / size, decisions, earlier)
    now = Edge.of(move / size, decisions, row)
    since = decisions.held.index[earlier]
    changes = [] if result.regimes is None else [_regime_change(result.regimes, since, date)]
    periods = year_length(result.returns)
    for column in main[:2].tolist():
        mean = decisions.expected.to_numpy()[[earlier, row], column] * periods
        risk = decisions.volatility.to_numpy()[[earlier, row], column] * periods**0.5
        if (risk > 0).all():
            changes.append(
                f"{move.index[column]}: expected return {_from_to(mean)} a year, volatility "
                f"{_from_to(risk)}."
            )
    if abs(move.sum()) >= size / 20:
        changes.append(f"The invested share went {_from_to(np.array([held.sum(), target.sum()]))}.")
    causes = _arrivals(result, decisions, row, sizes) + _turns(decisions, move, row, sizes)
    if not causes and decisions.bull is not None:
        causes = ["No asset changed state."]
    if decisions.cause is not None and decisions.cause.iloc[row] == Cause.LOSS_LIMIT:
        reason = "The loss limit changed the exposure."
    elif before.total >= hurdle and now.total >= hurdle:
        reason = " ".join([*causes, _why_not_sooner(decisions, earlier, move)])
    else:
        reason = " ".join([*causes, _why_now(before, now, hurdle)])
    moves = [(move.index[column], held.iloc[column], target.iloc[column]) for column in main]
    booking = _booking(result.turnover, date)
    return Trade(date, size, moves, since, before, now, hurdle, changes, reason, booking)


def _why_now(before: Edge, now: Edge, hurdle: float) -> str:
    if now.total < hurdle:
        return "The gain did not clear the hurdle: a limit on weights or risk forced the trade."
    if now.expected - before.expected >= now.risk - before.risk:
        return "It cleared the hurdle mainly through a change in expected returns."
    return "It cleared the hurdle mainly through a change in the cost of risk."


def _why_not_sooner(decisions: Decisions, row: int, move: pd.Series) -> str:
    """For a `move` that would have paid at the earlier decision in `row` too."""
    then = day(decisions.held.index[row])
    paid = f"The gain was above the hurdle on {then} too"
    for record in (decisions.cause, decisions.limited_by):
        if record is not None and record.iloc[row] in _OBSTACLES:
            return f"{paid}, when {_OBSTACLES[record.iloc[row]]}."
    earlier_move = decisions.target.iloc[row] - decisions.held.iloc[row]
    shared = np.minimum(earlier_move.abs(), move.abs())[earlier_move * move > 0].sum()
    if shared >= max(SMALLEST, earlier_move.abs().sum() / 2):  # most of it went the same way
        return f"It took the trade of {then} further, which still paid."
    return f"{paid}."


def _booking(turnover: pd.Series, decided: pd.Timestamp) -> str:
    later = turnover[turnover.index > decided]
    if later.empty:
        return "The run ended before it was filled."
    return f"It is booked on {day(later.index[0])}, as a turnover of {percent(later.iloc[0])}."


def _last_trade(sizes: Array, row: int) -> int:
    """The row of the last trade before `row`. A trade responds to what has changed since then."""
    earlier = np.flatnonzero(sizes[:row] >= SMALLEST)
    return int(earlier[-1]) if len(earlier) else 0


def _turns(decisions: Decisions, move: pd.Series, row: int, sizes: Array) -> list[str]:
    """The three most traded assets among those whose probability of bull has moved."""
    if decisions.bull is None:
        return []
    before = decisions.bull.iloc[_last_trade(sizes, row)]
    now = decisions.bull.iloc[row]
    turned = ((before > BULL) != (now > BULL)) & (before + now).notna()
    moved = (turned | ((now - before).abs() >= 0.1)) & (move.abs() >= move.abs().max() / 20)
    sentences = []
    for asset in move.abs()[moved].nlargest(3).index:
        verb = "turned" if turned[asset] else "stayed"
        state = "bull" if now[asset] > BULL else "bear"
        sentences.append(
            f"{asset} {verb} {state}: its probability of bull went from "
            f"{percent(before[asset], 0)} to {percent(now[asset], 0)}."
        )
    return sentences


def _arrivals(result: Result, decisions: Decisions, row: int, sizes: Array) -> list[str]:
    """The assets that joined or left the universe since the last trade."""
    members = result.members
    if members is None:
        return []
    closes = decisions.held.index[[_last_trade(sizes, row), row]]
    rows = np.minimum(members.index.searchsorted(closes, side="right"), len(members) - 1)
    before, now = members.to_numpy(bool)[rows]
    return [
        f"{asset} {'joined' if inside else 'left'} the universe."
        for asset, inside in zip(members.columns[before != now], now[before != now], strict=True)
    ][:3]


def _regime_change(regimes: Regimes, since: pd.Timestamp, date: pd.Timestamp) -> str:
    letters = regimes.probabilities.columns
    known = regimes.probabilities.loc[since:date]
    if len(known) < 2:
        return "There was no earlier view of the regime."
    pair = known.to_numpy()[[0, -1]]
    change = pair[1] - pair[0]
    noun = "regime" if regimes.names else "template"
    if change.max() < 0.02:
        return f"The {noun} stayed {letters[pair[1].argmax()]}, at {percent(pair[1].max(), 0)}."
    rose = change.argmax()
    fell = change.argmin()
    return (
        f"{noun.capitalize()} {letters[rose]} went {_from_to(pair[:, rose], 0)}, and "
        f"{letters[fell]} {_from_to(pair[:, fell], 0)}."
    )


def _from_to(pair: Array, digits: int = 1) -> str:
    return f"from {percent(pair[0], digits)} to {percent(pair[1], digits)}"
