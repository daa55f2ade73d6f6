"""What all our strategies share: the calendar, the account, and the path from weights to orders."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar

import backtrader as bt

from ..analyzers.account import Account, SubAccount
from ..analyzers.recorder import Recorder
from ..common import InputError, RegimeWarning
from ..common.arrays import Array
from ..common.result import Result
from ..common.settings import Settings
from ..common.words import tally
from ..portfolio.settings import MandateSettings
from ..portfolio.sizing import Holdings
from .bars import DailyBars, choose_feeds, first_day
from .desk import Desk
from .parameters import params_for, public, refuse_unknown
from .settings import TradingSettings


class RebalancingStrategy(bt.Strategy):
    """Decides in `next`, once a day, when every asset has a fresh close.

    The bookkeeping hangs on Backtrader's private hooks. So a subclass may define `__init__`,
    `start`, `notify_order` and `stop` without calling ours, as is usual, and a day on which its
    `next` does not call ours is still learnt from.
    """

    params: ClassVar[Any] = params_for(
        TradingSettings, MandateSettings, start=None, assets=None, history=None
    )
    assets: tuple[str, ...] = public("_traded")
    _bars: DailyBars
    _desk: Desk
    _undecided: bool  # today's view is formed, and `next` has yet to act on it
    _first_day: int  # the ordinal from which returns count; 0 until the first decision
    _next_rebalance: int  # in complete days

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    @property
    def result(self) -> Result:
        """The finished run's record."""
        if not hasattr(self._recorder, "result"):
            raise InputError("The result exists once cerebro.run() has returned.")
        result: Result = self._recorder.result
        return result

    def prenext(self) -> None:
        # Backtrader holds `next` back for every feed, traded or not. A subclass's own `next` may
        # read any feed or indicator, so only ours can go ahead.
        if type(self).next is RebalancingStrategy.next:
            self.next()

    def next(self) -> None:
        if not self._undecided:
            return
        bars, self._undecided = self._bars, False
        self._first_day = self._first_day or bars.days[-1] + 1
        free = self._desk.clear()
        holdings = self._holdings()
        if holdings.capital <= 0:
            raise InputError(
                f"{type(self).__name__} has no money on {date.fromordinal(bars.days[-1])}. "
                "Give the broker cash, or withdraw less."
            )
        due = free and len(bars.days) >= self._next_rebalance
        if due:
            self._next_rebalance = len(bars.days) + self._trading.rebalance_every
        target = self._decide(holdings, due)
        if free:
            self._desk.work(target, holdings)

    # What a strategy of ours fills in.

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        """The settings classes that apply under these params."""
        return (TradingSettings, MandateSettings)

    @classmethod
    def _mandate_from(cls, values: Mapping[str, Any]) -> MandateSettings:
        groups = [g for g in cls._setting_groups(values) if issubclass(g, MandateSettings)]
        return groups[0].pick(values)

    def _asset_names(self) -> Sequence[str] | None:
        names: Sequence[str] | None = self.p.assets
        return names

    def _set_up(self, values: Mapping[str, Any]) -> None:
        """Build what `_decide` needs; `self._assets` is known."""

    def _learn(self, returns: Array) -> None:
        """Take in new rows of log returns, (days, assets)."""

    def _prepare(self) -> bool:
        """Form today's view, if there is enough history to."""
        return True

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        """Today's target weights, or None to leave things be. Only trade when `due`."""
        raise NotImplementedError

    def _lacking(self) -> str | None:
        """What history is missing, in words."""
        return None

    def _fallbacks(self) -> Counter[str]:
        return self._desk.fallbacks + Counter(skipped_day=self._bars.skipped)

    # Backtrader's private hooks.

    def _start(self) -> None:
        values = dict(self.p._getkwargs())
        self._trading = TradingSettings.pick(values)
        self._mandate = self._mandate_from(values)
        self._earliest, self._first_day, self._next_rebalance = first_day(self.p.start), 0, 0
        self._bars = DailyBars(choose_feeds(self.datas, self._asset_names()), self.p.history)
        self._traded = self._assets = self._bars.names
        self._desk = Desk(self, self._bars, self._trading)
        self._account = self._open_account()
        self._silent = self._undecided = False
        self._set_up(values)
        recorders = [analyzer for analyzer in self.analyzers if isinstance(analyzer, Recorder)]
        self._recorder = recorders[0] if recorders else self._addanalyzer_slave(Recorder)
        super()._start()

    def qbuffer(self, savemem: int = 0, replaying: bool = False) -> None:
        # A one-bar buffer cannot step back over another feed's holiday, and then shows tomorrow's
        # bar as today's. Daily bars are small, so under exactbars=1 they are kept.
        super().qbuffer(min(savemem, 0), replaying)

    def _addnotification(self, order: Any, quicknotify: bool = False) -> None:
        self._account.on_order(order)
        super()._addnotification(order, quicknotify)

    def _notify(self, qorders: Sequence[Any] = (), qtrades: Sequence[Any] = ()) -> None:
        if not qorders:  # the call that Backtrader makes on each bar, just before `next`
            self._account.on_bar()
            bars = self._bars
            returns = bars.poll()
            self._desk.on_bar(returns)
            self._learn(returns)
            self._watch_for_silence()
            allowed = bars.fresh and bars.days[-1] >= self._earliest and not bars.backfilling()
            self._undecided = allowed and self._prepare()
        super()._notify(qorders, qtrades)

    def _next_open(self) -> None:
        self._desk.at_open(self._account.shares(), self._account.cash())
        super()._next_open()

    def _oncepost_open(self) -> None:
        self._desk.at_open(self._account.shares(), self._account.cash())
        super()._oncepost_open()

    def _stop(self) -> None:
        super()._stop()
        result = self.result
        counts = Counter(result.fallbacks) + Counter(rejected_order=result.rejected_orders)
        if result.returns.empty:
            self._warn(result.notes[0])
        elif counts:
            self._warn(f"Fallbacks taken: {tally(counts)}.")

    # The rest.

    def _open_account(self) -> Account:
        """Alone we manage the whole account; several of ours split it and keep their own books."""
        ours = [s.p.capital_share for s in self.cerebro.runningstrats if hasattr(s, "_annotate")]
        if ours == [None]:
            return Account(self.broker, self._bars.feeds)
        left = 1 - sum(share for share in ours if share is not None)
        if left < (1e-9 if None in ours else -1e-9):
            raise InputError("The strategies' capital_share values exceed the account. Lower one.")
        share = self._trading.capital_share or left / ours.count(None)
        return SubAccount(self.broker, self._bars.feeds, share)

    def _holdings(self) -> Holdings:
        return Holdings(self._account.shares(), self._bars.closes, self._account.cash())

    def _watch_for_silence(self) -> None:
        if self._bars.fresh:
            self._silent = False
        elif self._first_day and not self._silent and (silence := self._bars.silence()):
            self._silent = True
            self._warn(f"Trading is suspended and positions are kept: {silence}.")

    def _annotate(self, result: Result) -> Result:
        """The recorder's result with what only the strategy knows."""
        notes: tuple[str, ...] = ()
        if result.returns.empty:
            notes = (f"Never traded: {self._why_idle()}.",)
        elif self._silent:
            notes = (f"Trading stopped and positions were kept: {self._bars.silence()}.",)
        return replace(result, fallbacks=dict(sorted(self._fallbacks().items())), notes=notes)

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
        return "no order was filled; the data ended, or the cash could not buy a share"

    def _warn(self, message: str) -> None:
        warnings.warn(f"{type(self).__name__}: {message}", RegimeWarning, stacklevel=2)
