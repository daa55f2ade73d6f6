"""The market's regime in a running Cerebro, for the indicator, the sizer and the analyzer."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.calendar import require_daily
from ..common.closes import LARGEST_SEAM, checked_closes
from ..common.errors import InputError, RegimeWarning, unknown
from ..common.rates import lifted
from ..feeds.clock import FeedClock, feed_names, to_dates
from ..feeds.latest import LatestCloses
from ..hooks.feeds import has_daily_bars, has_finished_days, keep_bars, preloaded
from ..hooks.loop import Loop
from ..regimes.jump.hedge import STATES, UNKNOWN
from ..regimes.jump.labels import hedge_pair_of
from ..regimes.jump.online import OnlineLabels
from ..regimes.settings import LadderSettings

PARAMS = dict.fromkeys([*LadderSettings.names(), "history"])
JUDGED_AFTER = 21  # bars of a feed that is not preloaded, which show whether they are daily
YEARS_FOR_A_CRISIS = 8  # a shorter history often holds none


class RegimeTracker:
    """Labels each day once every feed that will have a close for it has shown that close.

    It reads the bars after the broker's turn, so `next_open` sees the letter of the close before.
    """

    def __init__(
        self, loop: Loop, feeds: Mapping[str, Any], settings: LadderSettings, history: Any
    ) -> None:
        for name, feed in feeds.items():
            if not has_finished_days(feed):
                raise InputError(
                    f"Regimes need one finished bar a day, which feed {name!r} does not give. Add "
                    "a feed with cerebro.resampledata(feed, timeframe=bt.TimeFrame.Days, name=...) "
                    "and name that in regime_assets."
                )
            keep_bars(feed)
        self.settings = settings
        self._loop = loop
        self._latest = LatestCloses(feeds, signals=True)
        self._labels = OnlineLabels(list(feeds), settings)
        self._history = None if history is None else _checked_history(history, list(feeds))
        self._open_day = 0  # a day that awaits some feed's close
        self._open_closes: Array = np.empty(0)
        self._by_day: dict[int, tuple[int, int]] = {}  # the rung and the hedge state
        self._today = 0  # the last day that is complete
        self.rung = UNKNOWN  # from 0 for A
        self.hedge = UNKNOWN  # a place in `STATES`
        self._first_days: dict[int, list[int]] = {column: [] for column in range(len(feeds))}
        self._history_is_judged = False
        self._stamps = self._label_preloaded_days()
        loop.after_broker.append(self._read)

    @property
    def letter(self) -> str | None:
        return None if self.rung == UNKNOWN else ascii_uppercase[self.rung]

    @property
    def hedge_state(self) -> str | None:
        return None if self.hedge == UNKNOWN else STATES[self.hedge]

    def letters(self) -> pd.Series:
        """The letter at each close so far, or None."""
        rungs = {day: rung for day, (rung, _) in self._by_day.items() if day <= self._today}
        letters = [None if rung == UNKNOWN else ascii_uppercase[rung] for rung in rungs.values()]
        return pd.Series(letters, to_dates(list(rungs)), dtype=object)

    def states_at_bars(self, feed: Any) -> list[tuple[int, int]] | None:
        """The rung and hedge state at each bar of a preloaded `feed`, if they can be told ahead.

        That needs a bar of `feed` on every day, at the moment when the other feeds have theirs.
        """
        if not self._stamps or preloaded(feed, "datetime") != self._stamps:
            return None
        clock = FeedClock(feed)
        days = [clock.day_of(stamp) for stamp in self._stamps]
        if len(set(days)) < len(days) or not self._by_day.keys() >= set(days):
            return None
        return [self._by_day[day] for day in days]

    def _label_preloaded_days(self) -> list[float]:
        """Label the days that Cerebro has loaded ahead, and return the stamps of their bars.

        That is many times as fast as a day at a time, and gives the same causal labels.
        """
        latest = self._latest
        stamps = [preloaded(feed, "datetime") for feed in latest.feeds]
        if not all(stamps):
            return []
        columns = {}
        for name, clock, own in zip(latest.names, latest.clocks, stamps, strict=True):
            days = map(clock.day_of, own)
            columns[name] = dict(zip(days, preloaded(clock.feed, "close"), strict=True))
            require_daily(to_dates(list(columns[name])), f"Feed {name!r}")
        self._first_days.clear()
        closes = lifted(pd.DataFrame(columns).sort_index())
        closes = closes.where((closes > 0) & np.isfinite(closes))  # the run refuses such a bar
        self._label(closes.index.tolist(), closes.to_numpy())
        return sorted(set().union(*stamps))

    def _read(self) -> None:
        if not self._loop.ticked:
            return
        latest = self._latest
        latest.read()
        self._check_first_days()
        day = max(latest.latest)
        if 0 < self._open_day < day:  # the feeds that it waited for had a holiday
            self._close_day()
        if day <= self._today:
            return
        self._open_day = day
        self._open_closes = np.where(np.equal(latest.priced, day), latest.closes, np.nan)
        feeds = zip(latest.clocks, latest.latest, strict=True)
        if not any(last < day and clock.may_bring(day) for clock, last in feeds):
            self._close_day()

    def _check_first_days(self) -> None:
        for column, days in list(self._first_days.items()):
            day = self._latest.latest[column]
            if day and day not in days:
                days.append(day)
            if len(days) == JUDGED_AFTER:
                require_daily(to_dates(days), f"Feed {self._latest.names[column]!r}")
                del self._first_days[column]

    def _close_day(self) -> None:
        self._today = self._open_day
        self._open_day = 0
        if self._today not in self._by_day:
            self._label([self._today], self._open_closes[None])
        self.rung, self.hedge = self._by_day[self._today]
        if self.rung != UNKNOWN and not self._history_is_judged:
            self._history_is_judged = True
            self._warn_of_short_history()

    def _warn_of_short_history(self) -> None:
        """Judged at the first letter, by the middle of the days that are known to come."""
        first = min(self._by_day)
        middle = (self._today + max(self._by_day)) / 2
        if middle - first < 365 * YEARS_FOR_A_CRISIS:
            warnings.warn(
                f"The regimes' prices begin on {date.fromordinal(first)}, which may be too short a "
                "history to hold a crisis. Letters rank only the days seen, so until one has come, "
                f"F is just the most volatile of those. Give {YEARS_FOR_A_CRISIS} years or more of "
                "earlier closes as history=.",
                RegimeWarning,
                stacklevel=2,
            )

    def _label(self, days: list[int], closes: Array) -> None:
        if self._history is not None:
            self._live_through(self._history, days[0], closes[0])
            self._history = None
        self._by_day.update(zip(days, self._labels.extend(closes), strict=True))

    def _live_through(self, history: pd.DataFrame, day: int, closes: Array) -> None:
        """Label the days of `history` before the feeds' first `day`, and join the two."""
        first = pd.Timestamp(date.fromordinal(day))
        earlier = history[history.index < first]
        days = [past.toordinal() for past in earlier.index]
        self._by_day.update(zip(days, self._labels.extend(earlier.to_numpy()), strict=True))
        last = self._labels.last_closes
        if last is None:
            return
        # Where history has this day too, it need not share the feeds' scale.
        rescaling = closes / history.reindex([first]).to_numpy()[0]
        jumps = np.isnan(rescaling) & (np.abs(np.log(closes / last)) > LARGEST_SEAM)
        if jumps.any():
            column = int(jumps.argmax())
            warnings.warn(
                f"history ends with {history.columns[column]} at {last[column]:g}, and its feed "
                f"begins at {closes[column]:g}. That step is not learnt from; let history include "
                "the feeds' first day.",
                RegimeWarning,
                stacklevel=2,
            )
        self._labels.rescale(np.where(jumps, closes / last, np.nan_to_num(rescaling, nan=1.0)))


class _Trackers:
    """A run's trackers, so that those who ask for the same regimes share the work."""

    def __init__(self, loop: Loop) -> None:
        self.by_request: dict[tuple[str, int], RegimeTracker] = {}
        self.named: set[str] = set()  # the feeds that the user named as telling the regime


def named_signals(cerebro: Any) -> set[str]:
    """The names that this run has in any `regime_assets` or `hedge_pair`."""
    return Loop.of(cerebro).part(_Trackers).named


def track_regimes(feeds: Sequence[Any], params: Mapping[str, Any]) -> RegimeTracker:
    """The tracker for `PARAMS`. It reads `feeds`, unless `regime_assets` names the Cerebro's."""
    cerebro = feeds[0].getenvironment()
    named = dict(zip(feed_names(cerebro.datas), cerebro.datas, strict=True))
    own = [name for name, feed in named.items() if any(feed is given for given in feeds)]
    # A weekly or intraday feed beside daily ones is another view of the same market.
    own = [name for name in own if has_daily_bars(named[name])] or own
    settings = LadderSettings.pick(params)
    named_signals(cerebro).update(settings.regime_assets or (), settings.hedge_pair or ())
    assets = list(settings.regime_assets or own)
    pair = hedge_pair_of(settings, own)
    settings = replace(settings, regime_assets=assets, hedge_pair=pair and list(pair))
    read = dict.fromkeys([*assets, *(pair or ())])
    for name in read:
        if name not in named:
            raise unknown("feed in regime_assets or hedge_pair", name, named)
    loop = Loop.of(cerebro)
    trackers = loop.part(_Trackers).by_request
    request = (repr(settings), id(params["history"]))
    if request not in trackers:
        chosen = {name: named[name] for name in read}
        trackers[request] = RegimeTracker(loop, chosen, settings, params["history"])
    return trackers[request]


def _checked_history(history: Any, names: list[str]) -> pd.DataFrame:
    closes = checked_closes(history, "history")
    for name in names:
        if name not in closes:
            raise InputError(
                f"history has no column {name!r}. Name its columns after the feeds: "
                f"{', '.join(names)}."
            )
        require_daily(closes[name].dropna().index, f"{name} in history")
    return lifted(closes[names])
