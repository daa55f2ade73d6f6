"""What a recorder needs to know of the strategy that it records."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ..common import RegimeWarning
from ..common.arrays import Array
from ..common.notes import Kind, Note
from ..common.result import Result
from ..common.words import some
from ..feeds.clock import FeedClock, feed_names
from ..hooks.feeds import is_clone, timeframe
from ..hooks.strategy import callbacks_of
from ..regimes.jump.stress import is_investable
from .account import Account
from .tracker import named_signals

NEVER_TRADED = Note("Never traded: no order was filled.", Kind.TRADING)
SHARED_ACCOUNT = Note(
    "These figures are the whole account's, other strategies' trades included. To measure this "
    "strategy alone, run it in a Cerebro of its own.",
    Kind.TRADING,
)


class Subject(Protocol):
    """A strategy as its recorder sees it. Days are proleptic ordinals."""

    @property
    def account(self) -> Account: ...

    @property
    def names(self) -> Sequence[str]:
        """The names of the account's feeds."""

    def read_closes(self) -> tuple[int, Array]:
        """The day to record, or 0 for none, and the value of one share of each feed."""

    def first_counted_day(self, first_fill: int | None) -> int | None:
        """The day from which returns count, or None if the strategy never took part."""

    def annotate(self, result: Result) -> Result:
        """The recorder's result, with what only the strategy knows."""


class PlainSubject:
    """Any Backtrader strategy, seen through all its feeds and the broker's whole account."""

    def __init__(self, strategy: Any) -> None:
        self._strategy = strategy
        self.account = Account(strategy, list(strategy.datas))
        self.names = feed_names(strategy.datas)
        self._clocks = [FeedClock(feed) for feed in strategy.datas]
        self._closes = np.full(len(self.names), np.nan)
        self._today = 0

    def read_closes(self) -> tuple[int, Array]:
        self._closes = self._closes.copy()
        for column, feed in enumerate(self.account.feeds):
            if not len(feed) or math.isnan(feed.lines.datetime[0]):  # ended, under oldsync
                continue
            self._today = max(self._today, self._clocks[column].day())
            close = feed.lines.close[0]
            if not math.isnan(close):
                self._closes[column] = close * self.account.multiplier(feed)
        return self._today, self._closes

    def first_counted_day(self, first_fill: int | None) -> int | None:
        return first_fill

    def annotate(self, result: Result) -> Result:
        notes = [NEVER_TRADED] if result.returns.empty else []
        if len(self._strategy.cerebro.runningstrats) > 1:
            notes.append(SHARED_ACCOUNT)
            name = type(self._strategy).__name__
            warnings.warn(f"{name}: {SHARED_ACCOUNT}", RegimeWarning, stacklevel=2)
        signals = self._signals(result)
        if signals:
            message = f"Never held, and left out of the benchmark as a signal: {some(signals)}."
            notes.append(Note(message, Kind.SIGNAL))
        return replace(_without(signals, result), notes=tuple(notes))

    def _signals(self, result: Result) -> list[str]:
        """The feeds never held that are copies, rates, volatility indices, or named for regimes."""
        held = [name for name in self.names if result.weights[name].any()]
        named = named_signals(self._strategy.cerebro)
        feeds = dict(zip(self.names, self.account.feeds, strict=True))
        timeframes = {timeframe(feeds[name]) for name in held}
        signals = []
        for name, feed in feeds.items():
            is_copy = is_clone(feed) or timeframe(feed) not in timeframes
            if held and name not in held and (is_copy or name in named or not is_investable(name)):
                signals.append(name)
        return signals


def _without(signals: list[str], result: Result) -> Result:
    return replace(
        result,
        weights=result.weights.drop(columns=signals),
        asset_returns=result.asset_returns.drop(columns=signals),
        lead_in=result.lead_in and _without(signals, result.lead_in),
    )


def subject_of(strategy: Any) -> Subject:
    """A strategy of ours speaks for itself, through its callbacks."""
    own: Subject | None = callbacks_of(strategy)
    return PlainSubject(strategy) if own is None else own
