"""What all our strategies share: the calendar, the account, and the path from weights to orders."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar

import backtrader as bt
import numpy as np

from ..analyzers.account import open_account
from ..analyzers.recorder import Recorder
from ..common import InputError, RegimeWarning
from ..common.arrays import Array
from ..common.result import Result
from ..common.settings import Settings
from ..common.words import tally
from ..feeds.loop import Loop
from ..portfolio.policy import policy_weights
from ..portfolio.settings import MandateSettings
from ..portfolio.sizing import Holdings
from .backdrop import ladder_of
from .bars import DailyBars, choose_feeds, first_day
from .execution.desk import Desk
from .execution.financing import Financing, require_cash_prices
from .execution.schedule import Schedule
from .parameters import params_for, public, refuse_overwritten, refuse_unknown
from .settings import TradingSettings


class RebalancingStrategy(bt.Strategy):
    """Decides in `next`, once a trading day, on that day's closes.

    The bookkeeping hangs on Backtrader's private hooks. So a subclass may define `__init__`,
    `start`, `notify_order` and `stop` without calling ours, as is usual, and a day on which its
    `next` does not call ours is still learnt from.
    """

    params: ClassVar[Any] = params_for(
        TradingSettings, MandateSettings, start=None, assets=None, history=None, cash_fund=True
    )
    assets: tuple[str, ...] = public("_traded_names")
    result: Result = public("_finished_result")
    _bars: DailyBars
    _desk: Desk
    _undecided = False  # today's view is formed, and `next` has yet to act on it
    _asked = False  # `next` was called on the last trading day
    _owed = False  # it was called when it could not act, and stands for the next trading day
    _at_the_close = False  # from the broker's turn to the end of the bar
    _first_day = 0  # the ordinal from which returns count; 0 until the first decision
    _silent = False

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def prenext(self) -> None:
        # Backtrader holds `next` back for every feed, traded or not. A subclass's own `next` may
        # read any feed or indicator, so it goes ahead only of assets that are no members yet.
        if type(self).next is RebalancingStrategy.next or self._members_are_ready():
            self.next()

    def next(self) -> None:
        if not self._undecided:
            # A caller that asked on the last trading day too will ask again if it still wants to.
            on_time = self._bars.fresh and self._at_the_close
            self._owed |= not (self._asked or on_time)
            self._asked |= on_time
            return
        self._asked = True
        self._act_on_view()

    def _act_on_view(self) -> None:
        bars, desk, self._undecided = self._bars, self._desk, False
        self._first_day = self._first_day or bars.days[-1] + 1
        free = desk.clear()
        self._owed = not free
        holdings = self._holdings()
        if holdings.capital <= 0:
            desk.financing.require_equity(type(self).__name__)
            return  # all that is left is frozen
        target = self._decide(holdings, free and self._trade_schedule.take(bars.days))
        if target is not None and self._within_band(target, holdings):
            target = None
        if free:
            desk.work(target, holdings)

    # What a strategy of ours fills in.

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        """The settings classes that apply under these params."""
        return (TradingSettings, MandateSettings)

    @classmethod
    def _mandate_from(cls, values: Mapping[str, Any]) -> MandateSettings:
        groups = [g for g in cls._setting_groups(values) if issubclass(g, MandateSettings)]
        return groups[0].pick(values)

    @classmethod
    def _history_needed(cls, values: Mapping[str, Any], assets: Sequence[str]) -> int:
        """The days of prices that the first decision needs. Refuses what `assets` cannot meet."""
        policy_weights(assets, values.get("policy"))
        return 1

    def _asset_names(self) -> Sequence[str] | None:
        names: Sequence[str] | None = self.p.assets
        return names

    def _set_up(self, values: Mapping[str, Any]) -> None:
        """Build what `_decide` needs; `self._risky_assets` is known."""

    def _learn(self, returns: Array) -> None:
        """Take in new rows of log returns: the assets', then those asked for with `_watch`."""

    def _prepare(self) -> bool:
        """Form today's view, if there is enough history to."""
        return True

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        """Today's target for `_risky_assets`, or None to leave things be. Only trade when `due`."""
        raise NotImplementedError

    def _lacking(self) -> str | None:
        """What history is missing, in words."""
        return None

    def _fallbacks(self) -> Counter[str]:
        bars = self._bars
        days = Counter(skipped_day=bars.skipped, day_without_signal=bars.days_without_signal)
        return self._desk.fallbacks + self._desk.delistings.fallbacks + days

    # What it may call.

    def _watch(self, names: Sequence[str]) -> None:
        """In `_set_up`: have the returns of these feeds, or of `CASH`, follow the assets'."""
        self._bars.watch(names, self._mandate.cash_asset)

    def _within_band(self, target: Array, holdings: Holdings) -> bool:
        """Whether `target` is too near to be traded on."""
        return self._trade_schedule.within_band(target, holdings.weights[: len(self._risky_assets)])

    def _holdings(self) -> Holdings:
        return self._desk.holdings()

    # Backtrader's private hooks.

    def _start(self) -> None:
        values, theirs = dict(self.p._getkwargs()), dict(vars(self))
        self._trading, self._mandate = TradingSettings.pick(values), self._mandate_from(values)
        self._earliest, self._trade_schedule = first_day(self.p.start), Schedule(self._trading)
        self._bars = bars = self._choose_bars()
        self._traded_names, self._risky_assets = bars.names, bars.names[: bars.count]
        self._account = account = open_account(self, bars.feeds)
        financing = Financing(account, bars, self._mandate, self._cash_feed())
        self._desk = Desk(self, bars, account, self._trading, self._mandate, financing)
        self._cerebro_loop = Loop.of(self.cerebro)
        self._cerebro_loop.after_broker.append(self._take_in)
        self._set_up(values)
        recorders = [analyzer for analyzer in self.analyzers if isinstance(analyzer, Recorder)]
        self._recorder = recorders[0] if recorders else self._addanalyzer_slave(Recorder)
        refuse_overwritten(self, theirs)
        ours = {name: value for name, value in vars(self).items() if name not in theirs}
        super()._start()
        refuse_overwritten(self, ours)
        self._desk.read_terms()

    def qbuffer(self, savemem: int = 0, replaying: bool = False) -> None:
        # A one-bar buffer cannot step back over another feed's holiday, and then shows tomorrow's
        # bar as today's. Daily bars are small, so under exactbars=1 they are kept.
        super().qbuffer(min(savemem, 0), replaying)

    def _next_analyzers(self, minperstatus: int, once: bool = False) -> None:
        # Backtrader calls this just after `next`.
        if self._bars.fresh and self._at_the_close:
            if self._owed and self._undecided:
                self._act_on_view()
            elif not self._first_day:  # asked for while there was nothing to act on
                self._owed = False
        self._at_the_close = self._undecided = False
        super()._next_analyzers(minperstatus, once)

    def _next_open(self) -> None:
        self._desk.at_open()
        super()._next_open()

    def _oncepost_open(self) -> None:
        self._desk.at_open()
        super()._oncepost_open()

    def _stop(self) -> None:
        self._recorder.finish()
        super()._stop()
        result = self._finished_result
        counts = Counter(result.fallbacks) + Counter(rejected_order=result.rejected_orders)
        if result.returns.empty:
            self._warn(result.notes[0])
        elif counts:
            self._warn(
                " ".join([f"Fallbacks taken: {tally(counts)}.", *self._desk.delistings.notes])
            )

    # The rest.

    @property
    def _finished_result(self) -> Result:
        if not hasattr(getattr(self, "_recorder", None), "result"):
            raise InputError("The result exists once the run has ended: in stop(), or after it.")
        result: Result = self._recorder.result
        return result

    def _choose_bars(self) -> DailyBars:
        cash, trading = self._mandate.cash_asset, self._trading
        require_cash_prices(self._mandate, cash is not None)
        feeds = choose_feeds(self.datas, self._asset_names())
        if cash is not None:
            feeds.pop(cash, None)
            if not feeds:
                raise InputError("cash_asset needs at least one other asset.")
        fund = cash is not None and bool(self.p.cash_fund)
        feeds |= self._cash_feed() if fund else {}
        seasoning = trading.seasoning if trading.universe == "changing" else None
        return DailyBars(feeds, self.p.history, seasoning=seasoning, fund=fund)

    def _cash_feed(self) -> dict[str, Any]:
        cash = self._mandate.cash_asset
        return {} if cash is None else choose_feeds(self.datas, [cash])

    def _take_in(self) -> None:
        """Learn from the bar, before a timer or `next` can act on it."""
        bars, desk = self._bars, self._desk
        desk.on_turn()
        if not self._cerebro_loop.ticked:
            return
        returns, self._at_the_close = bars.poll(), True
        self._watch_for_silence()
        if not bars.fresh:
            return
        self._asked = False
        desk.on_day(returns, begun=bool(self._first_day))
        if self._first_day and self.broker.getvalue() <= 0:
            desk.financing.require_equity(type(self).__name__)
        if bars.fund is not None:
            returns = np.delete(returns, bars.count, axis=1)
        self._learn(returns)
        allowed = bars.days[-1] >= self._earliest and bars.members.any() and not bars.backfilling()
        self._undecided = bool(allowed and self._prepare())

    def _members_are_ready(self) -> bool:
        bars = self._bars
        if not bars.changing or not bars.days:
            return False
        absent = {id(bars.feeds[column]) for column in np.flatnonzero(~bars.members)}
        periods = zip(self.datas, self._minperiods, strict=True)
        return all(id(feed) in absent or len(feed) >= period for feed, period in periods)

    def _watch_for_silence(self) -> None:
        if self._bars.fresh:
            self._silent = False
        elif self._first_day and not self._silent and (silence := self._bars.silence()):
            self._silent = True
            self._warn(f"Trading is suspended and positions are kept: {silence}.")

    def _annotate(self, result: Result) -> Result:
        """The recorder's result with what only the strategy knows."""
        bars, notes = self._bars, self._desk.delistings.notes
        if result.returns.empty:
            notes = (f"Never traded: {self._why_idle()}.",)
        elif self._silent:
            notes = (f"Trading stopped and positions were kept: {bars.silence()}.", *notes)
        return replace(
            result,
            fallbacks=dict(sorted(self._fallbacks().items())),
            notes=notes,
            cash_asset=bars.fund,
            policy=self._mandate.policy,
            members=self._desk.delistings.members(result),
            ladder=ladder_of(bars, getattr(self.p, "regime_assets", None)),
        )

    def _why_idle(self) -> str:
        bars = self._bars
        if not bars.days:
            return bars.silence() or "there was no day on which every feed had a close"
        if lacking := self._lacking():
            return lacking
        if bars.days[-1] < self._earliest:
            return f"start is after the last bar, {date.fromordinal(bars.days[-1])}"
        if bars.backfilling():
            return "a live feed never finished backfilling"
        if not self._first_day:
            return (
                "our next() was never called; check the subclass's own, and its indicators' periods"
            )
        return "no order was filled; the data ended, or the cash could not buy the smallest order"

    def _warn(self, message: str) -> None:
        warnings.warn(f"{type(self).__name__}: {message}", RegimeWarning, stacklevel=2)
