"""Backtrader's bars as one row of log returns for each trading day."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...common.arrays import Array, Mask
from ...common.calendar import LONGEST_CLOSURE, WEEKLY_STEP, is_daily
from ...common.closes import LARGEST_SEAM, checked_closes, is_total_loss
from ...common.errors import InputError, RegimeWarning, unknown
from ...common.rates import lift
from ...common.settings import is_names
from ...feeds.array_feed import EPOCH
from ...feeds.clock import feed_names, to_dates
from ...feeds.latest import LatestCloses
from ...feeds.sources import is_backfilling, is_live
from ...regimes.forecaster import CASH
from .membership import Days, Membership

SPARSE_DAYS = 8  # this many bars in a row, each a week apart, are not holidays


def choose_feeds(feeds: Sequence[Any], assets: Sequence[str] | None) -> dict[str, Any]:
    """The feeds named in `assets`, or all of them, by name."""
    named = dict(zip(feed_names(feeds), feeds, strict=True))
    if assets is None:
        return named
    if not is_names(assets):
        raise InputError(f"assets must be a list of distinct feed names, not {assets!r}.")
    for name in assets:
        if name not in named:
            raise unknown("feed", name, named)
    return {name: named[name] for name in assets}


def first_day(start: Any) -> int:
    """The ordinal of a `start` parameter, 0 for None."""
    if start is None:
        return 0
    try:
        if isinstance(start, str | date | np.datetime64):
            return pd.Timestamp(start).toordinal()
    except ValueError:
        pass
    raise InputError(f"start must be a date such as '2023-06-02', not {start!r}.")


class DailyBars:
    """A trading day is one on which every feed has a close. Returns span trading days.

    With `seasoning` the universe is a changing one, and `Membership` tells the days. With `fund`
    the last feed is a cash fund: traded, and needed on each day, but none of the assets.
    """

    def __init__(
        self,
        feeds: Mapping[str, Any],
        history: pd.DataFrame | None,
        *,
        seasoning: int | None = None,
        fund: bool = False,
    ) -> None:
        self.traded = LatestCloses(feeds)
        self._signals = LatestCloses({})
        self.names = self.traded.names
        self.feeds = self.traded.feeds
        self.count = len(feeds) - fund  # of assets
        self.fund = self.names[-1] if fund else None
        self.changing = seasoning is not None
        self._live = [column for column, feed in enumerate(self.feeds) if is_live(feed)]
        self._membership = None if seasoning is None else Membership(self.count, seasoning)
        self._worthless: Mask = np.zeros(self.count, dtype=bool)
        self._needed = slice(0 if seasoning is None else self.count, None)
        self._history = None if history is None else checked_closes(history, "history")
        self._require_history(self.names[: self.count])
        self._watched: list[int] = []  # signal columns, as places in `_signals`; past it for zeros
        self._last: Array = np.empty(0)  # the traded and signal closes on the last trading day
        self._rows: list[Array] = []  # their returns, one for each trading day but the first
        self.today = 0  # the last day that any traded feed has reached
        self.days: list[int] = []  # trading days, history included
        self.return_days: list[int] = []  # the day of each row that `poll` has handed out
        self.closes: Array = np.empty(0)  # on the last of them; 1 for an asset yet to list
        self.members: Mask = np.ones(self.count, dtype=bool)
        self.living: Mask = np.ones(len(feeds), dtype=bool)
        self.tradable: Mask = self.living  # the feeds with a close on that day
        self.fresh = False  # whether the current bar completed a trading day
        self.skipped = 0  # days on which only some of the needed feeds had a close
        self.days_without_signal = 0

    def watch(self, names: Sequence[str], cash_asset: str | None = None) -> None:
        """Add a column to the returns for each of these feeds, or for `CASH`. No day needs them."""
        known = choose_feeds(self.feeds[0].getenvironment().datas, None)
        wanted = [cash_asset if name == CASH else name for name in names]
        for name in wanted:
            if name is not None and name not in known:
                raise unknown("feed in regime_assets", name, known)
        self._signals = LatestCloses(
            {n: known[n] for n in wanted if n is not None}, prompt=True, signals=True
        )
        places = [*self._signals.names, None]
        self._watched = [places.index(name) for name in wanted]
        self._require_history([name for name in self._signals.names if name != cash_asset])

    def _require_history(self, names: Sequence[str]) -> None:
        if self._history is None:
            return
        if missing := [name for name in names if name not in self._history]:
            raise InputError(
                f"history has no column {missing[0]!r}. Name its columns after the feeds: "
                f"{', '.join(names)}."
            )

    def poll(self) -> Array:
        """Look at the current bars. Returns the log returns not handed out yet.

        The shape is (days, feeds + signals). An asset that does not live has NaN. A silent one has
        0 and so has a signal, and their next returns span the silence.
        """
        last = self.days[-1] if self.days else 0
        self.traded.read()
        self._signals.read()
        day = max(self.traded.latest)
        if day > self.today:
            if 0 < last < self.today:
                self.skipped += 1
            self.today = day
        self.fresh = day > last and self._is_complete(day)
        if not self.fresh:
            return np.empty((0, len(self.feeds) + len(self._watched)))
        if last:
            closes = self._read_closes()
            growth = closes / self._last
            if self.changing:
                self._worthless |= is_total_loss(growth[: self.count])
            returns = self._advance(day, np.log(growth)[None])
            self._last = closes
            learnt = len(returns)
        else:
            returns, learnt = self._begin(day)
        self.days.append(day)
        self.return_days += self.days[len(self.days) - len(returns) :][:learnt]
        self._rows.append(returns)
        self.closes = self._last[: len(self.feeds)]
        if self.changing:
            self.closes = np.nan_to_num(self.closes, nan=1.0)
        self._check(day)
        return self._with_signals(returns[:learnt])

    def _is_complete(self, day: int) -> bool:
        """Whether `day` is a trading day, and no more of its bars are to come."""
        if min(self.traded.priced[self._needed], default=day) < day:
            return False
        if self._membership is None:
            return True
        priced = self._priced()
        awaited = self._membership.awaited(day, priced) if self.days else priced < day
        return self._membership.is_trading_day(day, priced) and not any(
            self.traded.latest[column] < day and self.traded.clocks[column].may_bring(day)
            for column in np.flatnonzero(awaited).tolist()
        )

    def _priced(self) -> Days:
        """The day of each asset's last close. A worthless asset has none, so it leaves at once."""
        priced = np.array(self.traded.priced[: self.count], dtype=np.int64)
        priced[self._worthless] = 0
        return priced

    def _read_closes(self) -> Array:
        return np.array(self.traded.closes + self._signals.closes)

    def _advance(self, day: int, returns: Array) -> Array:
        """Bring membership to `day`, and blank the last of `returns` where it says so."""
        membership = self._membership
        if membership is not None:
            continuing = membership.advance(day, self._priced())
            returns[-1:, : self.count][:, ~continuing] = np.nan
            self.members = membership.members
            self.tradable = np.equal(self.traded.priced, day)
            self.living = np.append(membership.living, self.tradable[self.count :])
        return returns

    def _with_signals(self, returns: Array) -> Array:
        if not self._watched:
            return returns
        if not self._signals.feeds:  # only `CASH` is watched, and it has no feed
            zeros = np.zeros((len(returns), len(self._watched)))
            return np.concatenate([returns, zeros], axis=1)
        count = len(self.feeds)
        rows = np.zeros((len(returns), returns.shape[1] + 1))
        rows[:, :-1] = returns
        signals = rows[:, count:][:, self._watched]
        signals[np.isnan(signals)] = 0.0
        return np.concatenate([returns[:, :count], signals], axis=1)

    def _check(self, day: int) -> None:
        """Count a day on which a signal is silent, and refuse bars that are not daily."""
        if self._signals.priced and day - min(self._signals.priced) > LONGEST_CLOSURE:
            self.days_without_signal += 1
        if len(self.days) < SPARSE_DAYS or day - self.days[-2] < WEEKLY_STEP:
            return
        recent = self.days[-SPARSE_DAYS:]
        if all(b - a >= WEEKLY_STEP for a, b in pairwise(recent)):
            raise InputError(
                f"Up to {date.fromordinal(day)}, the traded feeds share a close only once a week "
                "or less. Give daily bars, and use rebalance to trade less often."
            )

    def _begin(self, day: int) -> tuple[Array, int]:
        """The returns of `history` up to the feeds' first trading day, and how many are sound."""
        closes = self._read_closes()
        self._last = closes
        prices, on_the_day, living = self._replay_history(day)
        if not len(prices):
            return self._advance(day, np.empty((0, len(closes)))), 0
        # Where history has this day too, it need not share the feeds' scale.
        seam = np.where(np.isnan(on_the_day), np.abs(np.log(closes / prices[-1])), np.nan)
        landing = np.where(np.isnan(on_the_day), closes, on_the_day)
        landing = np.where(np.isnan(landing) | (seam > LARGEST_SEAM), prices[-1], landing)
        self._last = np.where(np.isnan(closes), prices[-1], closes)
        self.traded.closes = self._last[: len(self.feeds)].tolist()
        path = np.vstack([prices, landing])
        returns = np.log(path[1:] / path[:-1])
        returns[:-1, : self.count][~(living[1:] & living[:-1])] = np.nan
        returns[:, self.count : len(self.feeds)] = 0.0  # history need not hold the fund
        returns = self._advance(day, returns)
        seam = np.where(living[-1], seam[: self.count], np.nan)
        gap = day - self.days[-1]
        if np.isnan(seam).all() or (gap <= LONGEST_CLOSURE and np.nanmax(seam) <= LARGEST_SEAM):
            return returns, len(returns)
        at = int(np.nanargmax(seam))
        warnings.warn(
            f"history ends {gap} day(s) before the feeds begin, with {self.names[at]} at "
            f"{prices[-1, at]:g} against {closes[at]:g}. That step is not learnt from; let "
            "history include the feeds' first day.",
            RegimeWarning,
            stacklevel=2,
        )
        returns[-1] *= 0.0
        return returns, len(returns) - 1

    def _replay_history(self, day: int) -> tuple[Array, Array, Mask]:
        """Go through the days of `history` before `day`.

        Returns the last closes on each of its trading days, its own closes of `day` or NaN, and
        which assets lived on those days.
        """
        history = self._history
        self._history = None
        if history is None:
            return np.empty(0), np.empty(0), np.empty(0, dtype=bool)
        frame = history.reindex(columns=[*self.names, *self._signals.names])
        frame = frame + ([0.0] * len(self.names) + [lift(name) for name in self._signals.names])
        on_the_day = frame.reindex([pd.Timestamp.fromordinal(day)]).to_numpy()[0]
        days = frame.index.to_numpy().astype("datetime64[D]").astype(np.int64) + EPOCH
        frame = frame[days < day]
        days = days[days < day]
        known = frame.notna().to_numpy()[:, : self.count]
        counted = np.asarray(known.all(axis=1))
        living = known.copy()
        if self._membership is not None and len(days):
            priced = np.maximum.accumulate(known * days[:, None])
            for row, past in enumerate(days.tolist()):
                counted[row] = self._membership.is_trading_day(past, priced[row])
                if counted[row]:
                    self._membership.advance(past, priced[row])
                    living[row] = self._membership.living
            self.traded.priced[: self.count] = np.maximum(self._priced(), priced[-1]).tolist()
        if not is_daily(pd.DatetimeIndex(frame.index[counted])):
            raise InputError("history has a row a week or fewer. Give it daily closes.")
        self.days = days[counted].tolist()
        return frame.ffill().to_numpy()[counted], on_the_day, living[counted]

    def returns_seen(self) -> pd.DataFrame:
        """Each trading day's log returns of the assets and signals; NaN on the first."""
        names = [*self.names, *self._signals.names]
        rows = np.vstack([np.full(len(names), np.nan), *self._rows])
        frame = pd.DataFrame(rows, to_dates(self.days), names)
        return frame.loc[:, ~frame.columns.duplicated()]

    def active(self) -> Mask:
        """The feeds that have a close today and are members, or the cash fund."""
        active = self.living & self.tradable
        active[: self.count] &= self.members
        return active

    def halted(self) -> Mask | None:
        """The living assets that have no close today, or None if there is none."""
        if not self.changing:
            return None
        halted = (self.living & ~self.tradable)[: self.count]
        return halted if halted.any() else None

    def backfilling(self) -> bool:
        """Whether a live feed is still showing past bars."""
        return any(self.tradable[i] and is_backfilling(self.feeds[i]) for i in self._live)

    def silence(self) -> str | None:
        """Which feed that a trading day needs has had no close for longer than a holiday."""
        needed = zip(self.traded.priced[self._needed], self.names[self._needed], strict=True)
        day, name = min(needed, default=(self.today, ""))
        if not day:
            return f"feed {name!r} gave no close" if name else "no feed gave a close"
        if self.today - day > LONGEST_CLOSURE:
            return f"feed {name!r} has had no close since {date.fromordinal(day)}"
        return None
