"""A Cerebro that steps all the feeds of one calendar together."""

from collections.abc import Iterator, Sequence
from typing import Any

import backtrader as bt

from .array_feed import ArrayFeed


class LockstepCerebro(bt.Cerebro):
    """Runs unfiltered `ArrayFeed`s as Cerebro does, in the same order of events.

    Cerebro asks every feed on every day whether it has a bar, and then moves each one. Our feeds
    know their days beforehand, and most of them have the same ones.
    """

    def _runonce(self, strategies: Sequence[Any]) -> None:
        for strategy in strategies:
            strategy._once()
            strategy.reset()
        for stamp in _step_through(self.datas):
            self._check_timers(strategies, stamp, cheat=True)
            if self.p.cheat_on_open:
                for strategy in strategies:
                    strategy._oncepost_open()
            self._brokernotify()
            if self._event_stop:
                return
            self._check_timers(strategies, stamp, cheat=False)
            for strategy in strategies:
                strategy._oncepost(stamp)
                if self._event_stop:
                    return
                self._next_writers(strategies)


class _Calendar:
    """The lines of all the feeds that have bars at just these time stamps."""

    def __init__(self, stamps: Sequence[float]) -> None:
        self.rows = {stamp: row for row, stamp in enumerate(stamps)}
        self.lines: list[Any] = []

    def show(self, stamp: float) -> None:
        """Move to the bar of this stamp, if there is one."""
        row = self.rows.get(stamp)
        if row is None:
            return
        length = row + 1
        for line in self.lines:
            line._idx = row
            line.lencount = length


def _step_through(feeds: Sequence[ArrayFeed]) -> Iterator[float]:
    """Each time stamp of the preloaded `feeds` in order, once they show their bars for it."""
    calendars: dict[bytes, _Calendar] = {}
    for feed in feeds:
        stamps = feed.lines.datetime.array[: feed.buflen()]
        key = stamps.tobytes()
        if key not in calendars:
            calendars[key] = _Calendar(stamps)
        calendars[key].lines += feed.lines.lines
    for stamp in sorted({stamp for calendar in calendars.values() for stamp in calendar.rows}):
        for calendar in calendars.values():
            calendar.show(stamp)
        yield stamp
