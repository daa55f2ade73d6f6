"""Weights that the user supplies: from a function or an estimator, or from a dated table."""

from bisect import bisect_right
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array, Mask
from ...common.notes import FROM_A_TABLE, Kind, Note
from ...common.result import Cause
from ...common.words import count, some
from ...feeds.clock import to_dates
from ...portfolio.exposure import shrink_longs
from ...portfolio.given import read_weights, within_mandate
from ...portfolio.sizing import Holdings
from ...regimes.rows import Rows
from ..daily.bars import DailyBars
from ..decision import Reason
from ..resolution import ResolvedParams
from ..settings import PERIODS
from .allocator import Allocator, Proposal
from .sources import WeightRule, WeightTable

TO_GIVEN_WEIGHTS = Reason(Cause.REBALANCED, "The orders reach your allocator's weights.")
NO_WEIGHTS = Reason(Cause.NO_WEIGHTS, "Your allocator gave no weights, so the positions stay.")


class GivenAllocator(Allocator):
    """Checks the user's weights, wherever they come from."""

    _if_not_finite: str  # the fix to suggest

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        super().__init__(resolved, bars)
        resolved.check_policy(self._assets)
        self._mandate = resolved.mandate
        self._outsiders: dict[str, date] = {}  # when each non-member first had a weight

    @property
    def _today(self) -> date:
        return date.fromordinal(self._bars.days[-1])

    def _target(self, answer: Any, shown: list[str]) -> Array:
        """`answer` as weights. That of an asset that is no member stays in cash."""
        members = self._bars.members
        weights = read_weights(answer, self._assets, shown)
        weights[~members & np.isnan(weights)] = 0.0
        if not np.isfinite(weights).all():
            column = int(np.isfinite(weights).argmin())
            raise InputError(
                f"The weight of {self._assets[column]} is {weights[column]}, which is not finite. "
                f"{self._if_not_finite}"
            )
        weights = within_mandate(weights, self._assets, self._mandate)
        outsiders = np.flatnonzero(~members & (weights != 0)).tolist()
        if not outsiders:
            return weights
        self._fallbacks["weight_of_non_member"] += 1
        for column in outsiders:
            self._outsiders.setdefault(self._assets[column], self._today)
        weights[outsiders] = 0.0
        # A lost short may have paid for the longs.
        return shrink_longs(weights, weights.sum() - self._mandate.invested[1])

    def notes(self) -> tuple[Note, ...]:
        if not self._outsiders:
            return ()
        message = (
            f"The weight of {some(self._outsiders)} stayed in cash while not listed or too young "
            f"(see seasoning), first on {min(self._outsiders.values())}."
        )
        return (Note.warning(message, Kind.TRADING),)


class RuleAllocator(GivenAllocator):
    """Asks a function or an estimator, and only when a rebalance is due.

    The rule gets a new frame each time, and never a NaN: the members that have `min_history`
    returns, on the days that all of those have.
    """

    _if_not_finite = (
        "Give numbers, or None to keep the positions. If it needs more history, raise min_history."
    )

    def __init__(self, resolved: ResolvedParams, bars: DailyBars, rule: WeightRule) -> None:
        super().__init__(resolved, bars)
        self._rule = rule.for_one_run()
        self._returns = Rows(len(self._assets))
        self._unbroken = np.zeros(len(self._assets), dtype=int)  # each asset's rows since a NaN
        self._passed: list[date] = []  # the days on which the rule gave None
        self._first_rows = 0  # the rows behind its first weights

    def learn(self, returns: Array) -> None:
        self._returns.extend(np.expm1(returns))
        for row in returns:
            self._unbroken = np.where(np.isnan(row), 0, self._unbroken + 1)

    def _eligible(self) -> Mask:
        return self._bars.members & (self._unbroken >= self._rule.min_history)

    def prepare(self) -> bool:
        return bool(self._eligible().any())

    def propose(self, holdings: Holdings) -> Proposal:
        returns = self._returns_so_far()
        shown = list(returns.columns)
        rows = len(returns)
        weights = dict(zip(self._assets, holdings.weights.tolist(), strict=False))
        try:
            answer = self._rule(returns, {asset: weights[asset] for asset in shown})
            target = None if answer is None else self._target(answer, shown)
        except InputError as error:
            where = f"{self._rule.name} on {self._today}, given {count(rows, 'row')} of returns"
            raise InputError(f"{where}: {error}") from error.__cause__
        if target is None:
            self._fallbacks["no_weights"] += 1
            self._passed.append(self._today)
            return Proposal(None, NO_WEIGHTS)
        self._first_rows = self._first_rows or rows
        return Proposal(target, TO_GIVEN_WEIGHTS)

    def _returns_so_far(self) -> pd.DataFrame:
        columns = np.flatnonzero(self._eligible())
        rows = int(self._unbroken[columns].min())
        rows = min(rows, self._rule.max_history or rows)
        dates = to_dates(self._bars.return_days[-rows:])
        names = [self._assets[column] for column in columns]
        return pd.DataFrame(self._returns.array[-rows:, columns], dates, names, copy=True)

    def missing_history(self) -> str | None:
        if self._passed and not self._first_rows:
            return f"{self._rule.name} gave None at every rebalance; have it return weights"
        if self._first_rows or self.prepare():
            return None
        return (
            f"it needs {self._rule.min_history + 1} bars and got {self._unbroken.max() + 1}; "
            "add bars or history=, or lower min_history"
        )

    def notes(self) -> tuple[Note, ...]:
        notes = list(super().notes())
        if self._rule.history_is_guessed and self._first_rows == self._rule.min_history:
            message = (
                f"Its first weights came from {self._first_rows} rows of returns. If it needs "
                "more, set min_history."
            )
            notes.append(Note(message, Kind.SETTINGS))
        if self._passed:
            message = (
                f"It gave no weights at {count(len(self._passed), 'rebalance')} from "
                f"{self._passed[0]} to {self._passed[-1]}, and kept its positions or its cash. "
                "Those days count; to leave out a warm-up, raise min_history."
            )
            notes.append(Note.warning(message, Kind.TRADING))
        return tuple(notes)


class TableAllocator(GivenAllocator):
    """Trades each row at the first close on or after its date, unless a newer row is due too."""

    follows_calendar = False
    _if_not_finite = "Use fillna(0) to hold none of it, or drop the row."

    def __init__(self, resolved: ResolvedParams, bars: DailyBars, table: WeightTable) -> None:
        super().__init__(resolved, bars)
        self._table = table
        self._has_calendar = (
            resolved.trading.rebalance in PERIODS or resolved.trading.rebalance_every > 1
        )
        self._rows_done = 0
        self._late: list[date] = []  # the dates of the rows that were traded on a later day

    def _rows_due(self) -> int:
        return bisect_right(self._table.days, self._bars.days[-1])

    def prepare(self) -> bool:
        return self._rows_due() > 0

    def propose(self, holdings: Holdings) -> Proposal:
        due = self._rows_due()
        dated = date.fromordinal(self._table.days[due - 1])
        if due == self._rows_done:
            sentence = f"The table has no row since that of {dated}."
            return Proposal(None, Reason(Cause.CALENDAR, sentence))
        try:
            target = self._target(self._table.rows.iloc[due - 1], list(self._assets))
        except InputError as error:
            raise InputError(f"The table's row of {dated}: {error}") from None
        if dated < self._today:
            self._late.append(dated)
        self._rows_done = due
        return Proposal(target, Reason(Cause.REBALANCED, f"The orders reach the row of {dated}."))

    def missing_history(self) -> str | None:
        if self.prepare():
            return None
        return f"the table begins on {date.fromordinal(self._table.days[0])}, after the last bar"

    def notes(self) -> tuple[Note, ...]:
        notes = [FROM_A_TABLE, *super().notes()]
        if self._late:
            message = (
                f"{count(len(self._late), 'row')} of the table, first that of {self._late[0]}, "
                "fell on a holiday or before the start, and traded at the next close."
            )
            notes.append(Note(message, Kind.CALENDAR))
        if self._has_calendar:
            message = "It trades on the table's dates, so the rebalance calendar does not apply."
            notes.append(Note(message, Kind.SETTINGS))
        return tuple(notes)
