"""One strategy's run: from each bar to a decision, and from the decisions to a result."""

import warnings
from collections import Counter
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from ..analyzers.account import open_account
from ..analyzers.recorder import Recorder
from ..common import InputError, RegimeWarning
from ..common.arrays import Array
from ..common.notes import Kind, Note
from ..common.result import Cause, Result
from ..common.words import tally
from ..hooks.loop import Loop
from ..hooks.params import param_values
from ..hooks.strategy import add_hidden_analyzer, feeds_warming_up
from ..portfolio.sizing import Holdings
from .allocation.allocator import Allocator, Proposal
from .allocation.loss_limit import LossLimit
from .daily.bars import DailyBars, choose_feeds, first_day
from .daily.market_regimes import market_labeller
from .decision import BROKER_BUSY, ON_TARGET, TOO_SMALL, Decision, GivenHoldings, Reason
from .execution.financing import Financing, require_cash_prices
from .execution.orders import OrderManager
from .execution.schedule import Schedule
from .execution.trader import Trader
from .permission import Permission
from .resolution import resolve

NEGLIGIBLE_GAP = 1e-6  # the summed distance from the target weights that counts as none


class Rebalancer:
    """Joins a strategy's bars, allocator, schedule and trader, and holds all its state.

    It is the strategy's `StrategyCallbacks` and its recorder's `Subject`. The parts are built in
    `before_start`, when the feeds and the broker are known.
    """

    def __init__(self, strategy: Any) -> None:
        self._strategy = strategy
        self._name = type(strategy).__name__
        self._permission = Permission()
        self._first_day = 0  # the ordinal from which returns count; 0 until the first decision
        self._suspended = False  # a feed that is needed has fallen silent
        self._result: Result | None = None
        self.decision: Decision | None = None

    @property
    def result(self) -> Result:
        if self._result is None:
            raise InputError("The result exists once the run has ended: in stop(), or after it.")
        return self._result

    # The start of the run.

    def before_start(self) -> None:
        strategy = self._strategy
        self.resolved = resolve(type(strategy), param_values(strategy))
        trading = self.resolved.trading
        mandate = self.resolved.mandate
        self._earliest = first_day(strategy.p.start)
        self._given: GivenHoldings | None = strategy.p.given_holdings
        self._schedule = Schedule(trading)
        self.bars = self._choose_bars()
        self.account = open_account(strategy, self.bars.feeds)
        self._financing = Financing(self.account, self.bars, mandate, self._cash_feed())
        self._orders = OrderManager(strategy, self.bars, self.account, trading, mandate)
        self._trader = Trader(
            self._orders, self.bars, self.account, trading, mandate, self._financing
        )
        self._loop = Loop.of(strategy.cerebro)
        self._loop.after_broker.append(self._take_in_bar)
        self.allocator: Allocator = strategy._make_allocator(self.resolved, self.bars)
        self._loss_limit = None if mandate.loss_limit is None else LossLimit(mandate, self.bars)
        recorders = [found for found in strategy.analyzers if isinstance(found, Recorder)]
        self._recorder = recorders[0] if recorders else add_hidden_analyzer(strategy, Recorder)

    def after_start(self) -> None:
        self._orders.read_terms()

    def _choose_bars(self) -> DailyBars:
        strategy = self._strategy
        trading = self.resolved.trading
        cash_asset = self.resolved.mandate.cash_asset
        require_cash_prices(self.resolved.mandate, cash_asset is not None)
        feeds = choose_feeds(strategy.datas, strategy._asset_names(self.resolved))
        if cash_asset is not None:
            feeds.pop(cash_asset, None)
            if not feeds:
                raise InputError("cash_asset needs at least one other asset.")
        trades_fund = cash_asset is not None and bool(strategy.p.cash_fund)
        if trades_fund:
            feeds |= self._cash_feed()
        seasoning = trading.seasoning if trading.universe == "changing" else None
        return DailyBars(feeds, strategy.p.history, seasoning=seasoning, fund=trades_fund)

    def _cash_feed(self) -> dict[str, Any]:
        cash_asset = self.resolved.mandate.cash_asset
        return {} if cash_asset is None else choose_feeds(self._strategy.datas, [cash_asset])

    # Each bar.

    def at_open(self) -> None:
        self._trader.at_open()

    def _take_in_bar(self) -> None:
        """Learn from the bar, before a timer or `next()` can act on it."""
        bars = self.bars
        self._trader.after_broker()
        if not self._loop.ticked:
            return
        returns = bars.poll()
        if not bars.fresh:
            self._warn_of_silence()
            return
        self._suspended = False
        self._trader.at_close(returns, begun=self._begun)
        if self._begun and self._strategy.broker.getvalue() <= 0:
            self._financing.require_equity(self._name)
        if bars.fund is not None:
            returns = np.delete(returns, bars.count, axis=1)
        self.allocator.learn(returns)
        has_members = not bars.changing or bars.members.any()
        allowed = bars.days[-1] >= self._earliest and has_members and not bars.backfilling()
        if self._loss_limit is not None:
            self._loss_limit.learn(returns)
            allowed = allowed and not self._loss_limit.missing_history()
        self._permission.reach_close(ready=bool(allowed and self.allocator.prepare()))

    def _warn_of_silence(self) -> None:
        if self._suspended or not self._begun:
            return
        if silence := self.bars.silence():
            self._suspended = True
            self._warn(f"Trading is suspended and positions are kept: {silence}.")

    def waits_only_for_outsiders(self) -> bool:
        """Whether every feed that holds `next()` back is an asset that is no member."""
        bars = self.bars
        if not bars.changing or not bars.days:
            return False
        outsiders = {id(bars.feeds[column]) for column in np.flatnonzero(~bars.members)}
        return all(id(feed) in outsiders for feed in feeds_warming_up(self._strategy))

    def ask(self) -> None:
        """The strategy's `next()` allows a decision."""
        if self._permission.ask(begun=self._begun):
            self._decide()

    def after_next(self) -> None:
        if self._permission.end_bar(begun=self._begun):
            self._decide()

    @property
    def _begun(self) -> bool:
        return self._first_day > 0

    # The decision.

    def _decide(self) -> None:
        bars = self.bars
        trader = self._trader
        if not self._begun:
            self._first_day = bars.days[-1] + 1
        broker_free = trader.cancel_open_orders()
        if not broker_free:
            self._permission.defer()
        holdings = self._holdings()
        if holdings.capital <= 0:
            self._financing.require_equity(self._name)
            return  # all that is left is frozen
        self.allocator.assess(holdings, self._orders.terms.costs)
        if broker_free:
            proposal = self._propose(holdings)
            orders = trader.work(proposal.target, holdings)
        else:
            proposal = Proposal(None, BROKER_BUSY)
            orders = np.zeros(len(bars.feeds))
        target = holdings.weights if trader.target is None else trader.target
        self.decision = Decision(
            date=date.fromordinal(bars.days[-1]),
            assets=bars.names,
            holdings=holdings,
            listed=bars.living,
            has_close=bars.tradable,
            members=bars.members,
            forecast=self.allocator.forecast,
            periods_per_year=self.allocator.periods_per_year,
            mandate=self.resolved.mandate,
            tradeoff=self.allocator.tradeoff,
            rebalanced=proposal.target is not None,
            target=target,
            orders=orders,
            cost_model=self._orders.terms.costs,
            reason=self._explain(proposal.reason, orders, target, holdings),
            limited_by=proposal.limited_by,
        )
        trader.audit.expect(self.decision, proposal.scale)
        self.allocator.record(self.decision)

    def _holdings(self) -> Holdings:
        """The account's holdings or, on their date, the given ones."""
        bars = self.bars
        replayed = self._trader.holdings()
        if self._given is None or self._given.date.toordinal() != bars.days[-1]:
            return replayed
        given = self._given.in_place_of(replayed, bars.names, bars.living)
        self._trader.adopt(given, replayed)
        return given

    def _propose(self, holdings: Holdings) -> Proposal:
        """The allocator's proposal, within any loss limit. Exposure rises only at a rebalance."""
        limit = self._loss_limit
        own = holdings if limit is None else limit.unlimited(holdings)
        proposal = self._ask_allocator(own)
        waits = proposal.reason.cause is Cause.CALENDAR and self.allocator.follows_calendar
        if proposal.target is None and self._trader.stopped_by_halt:
            proposal = self.allocator.amend(own) or proposal
        return proposal if limit is None else limit.apply(proposal, holdings, may_raise=not waits)

    def _ask_allocator(self, holdings: Holdings) -> Proposal:
        """The allocator's proposal, unless the calendar or the drift band says to wait."""
        wait = self._schedule.wait_for_calendar(self.bars.days)
        if wait and self.allocator.follows_calendar:
            return Proposal(None, wait)
        proposal = self.allocator.propose(holdings)
        if proposal.target is None:
            return proposal
        held = holdings.weights[: self.bars.count]
        # A target that `max_turnover` has cut short may never be a whole band away.
        goal = proposal.target if proposal.uncapped is None else proposal.uncapped
        if wait := self._schedule.wait_for_drift(goal, held):
            return Proposal(None, wait)
        return proposal

    def _explain(self, reason: Reason, orders: Array, target: Array, holdings: Holdings) -> Reason:
        """The proposal's `reason`, corrected for what became of the proposal."""
        if np.count_nonzero(orders):
            if reason.cause in (Cause.CALENDAR, Cause.DRIFT_BAND):
                sentence = f"{reason.sentence} These orders only complete the last target."
                return Reason(reason.cause, sentence)
            return reason
        if reason.cause is not Cause.REBALANCED:
            return reason
        gaps = np.abs(target - holdings.weights)
        if self.bars.changing:
            gaps = gaps[self.bars.active()]
        return TOO_SMALL if gaps.sum() > NEGLIGIBLE_GAP else ON_TARGET

    # The end of the run.

    def before_stop(self) -> None:
        self._recorder.finish()
        self._result = self._recorder.result

    def after_stop(self) -> None:
        result = self.result
        counts = Counter(result.fallbacks) + Counter(rejected_order=result.rejected_orders)
        if result.returns.empty:
            self._warn(result.notes[0])
        elif counts:
            sentences = [f"Fallbacks taken: {tally(counts)}.", *self._trader.notes]
            self._warn(" ".join(sentences))

    def annotate(self, result: Result) -> Result:
        """The recorder's result, with what only the strategy knows."""
        result = replace(
            result,
            fallbacks=dict(sorted(self._fallbacks().items())),
            notes=self._notes(traded=not result.returns.empty),
            cash_asset=self.bars.fund,
            policy=self.resolved.mandate.policy,
            limits=self.resolved.mandate.limits(self.bars.count),
            limiting=None if self._loss_limit is None else self._loss_limit.record(),
            members=self._trader.delistings.members(result),
            ladder=market_labeller(self.bars, self.resolved.ladder),
        )
        # A decision on given holdings is wanted even if no day follows it.
        if result.returns.empty and self._given is None:
            return result
        allocator = self.allocator
        return replace(result, decisions=allocator.decisions(), regimes=allocator.regimes())

    def _fallbacks(self) -> Counter[str]:
        bars = self.bars
        days = Counter(skipped_day=bars.skipped, day_without_signal=bars.days_without_signal)
        if self._loss_limit is not None:
            days += self._loss_limit.fallbacks
        return days + self._trader.fallbacks + self.allocator.fallbacks()

    def _notes(self, *, traded: bool) -> tuple[Note, ...]:
        if not traded:
            return (Note(f"Never traded: {self._why_idle()}.", Kind.TRADING),)
        notes = (*self._trader.notes, *self.allocator.notes())
        if self._suspended:
            stopped = f"Trading stopped and positions were kept: {self.bars.silence()}."
            return (Note(stopped, Kind.TRADING), *notes)
        return notes

    def _why_idle(self) -> str:
        bars = self.bars
        if not bars.days:
            return bars.silence() or "there was no day on which every feed had a close"
        if missing := self.allocator.missing_history():
            return missing
        if self._loss_limit is not None and (missing := self._loss_limit.missing_history()):
            return missing
        if bars.days[-1] < self._earliest:
            return f"start is after the last bar, {date.fromordinal(bars.days[-1])}"
        if bars.backfilling():
            return "a live feed never finished backfilling"
        if not self._begun:
            return (
                "our next() was never called; check the subclass's own, and its indicators' periods"
            )
        return "no order was filled; the data ended, or the cash could not buy the smallest order"

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._name}: {message}", RegimeWarning, stacklevel=2)

    # What the recorder asks.

    def read_closes(self) -> tuple[int, Array]:
        bars = self.bars
        closes = np.array(bars.traded.closes)
        already_recorded = bars.days and bars.days[-1] == bars.today and not bars.fresh
        return (0 if already_recorded else bars.today), closes

    def first_counted_day(self, first_fill: int | None) -> int | None:
        if first_fill is not None or self._trader.chose_cash:
            return self._first_day
        return None

    @property
    def names(self) -> tuple[str, ...]:
        return self.bars.names
