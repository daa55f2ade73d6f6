"""The order in which daily feeds show their days."""

from collections.abc import Iterable

from ..hooks.array_feed import is_plain
from ..hooks.feeds import is_intraday, refresh_ticks
from ..hooks.loop import Loop
from .clock import FeedClock


class FeedSynchronizer:
    """Lets no daily feed show a day while another has an earlier one to show.

    Cerebro orders bars by their stamps, so Tuesday's midnight in Tokyo comes before Monday's close
    in New York, and a resampled day after the next daily bar. Monday would never be seen whole.
    """

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._clocks: dict[int, FeedClock] = {}
        self._shown: dict[FeedClock, int] = {}  # the number of bars that each feed has shown
        self._prompt: set[FeedClock] = set()

    def add(self, clocks: Iterable[FeedClock], *, prompt: bool = False) -> None:
        """Keep these feeds in order.

        A `prompt` feed, like any resampled one, shows its bar along with the first bar of that day.
        """
        feeds = self._loop.cerebro.datas
        if all(map(is_plain, feeds)):
            return  # their stamps are bare dates, so Cerebro's own order is right
        # Beside intraday feeds, a prompt bar would show the close to the hours before it.
        may_be_prompt = not any(is_intraday(feed) for feed in feeds)
        if self._put_in_order not in self._loop.on_bars:
            self._loop.on_bars.append(self._put_in_order)
        for given in clocks:
            clock = self._clocks.setdefault(id(given.feed), given)
            self._shown[clock] = 0
            if may_be_prompt and (prompt or clock.feed.resampling):
                self._prompt.add(clock)

    def _put_in_order(self) -> None:
        shown = self._shown
        new = {clock: clock.day() for clock in shown if len(clock.feed) > shown[clock]}
        if not new:
            return
        coming = {clock: clock.next_day() for clock in shown if clock not in new}
        held_back = {clock: day for clock, day in coming.items() if day}
        first = min([*new.values(), *held_back.values()])
        last = max(new.values())
        for clock, day in held_back.items():
            if day == first and (first < last or clock in self._prompt):
                clock.feed.lines.advance()
                refresh_ticks(clock.feed)
        for clock, day in new.items():
            if day > first:
                clock.feed.lines.rewind()
            # A resampled feed's last bar keeps the ticks of the bar before it.
            if day > first or clock.feed.resampling:
                refresh_ticks(clock.feed)
        self._shown = {clock: len(clock.feed) for clock in shown}
