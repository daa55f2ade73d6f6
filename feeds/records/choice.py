"""Which columns of a table are track records: know, or ask.

Columns that give the same returns tell one story. An account's table has one story of its own,
and a table of funds has one for each.
"""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.calendar import periods_per_year
from ...common.notes import Kind, Note
from ...common.words import count, some
from .table import EXPORT_INSTEAD, Table
from .units import UNITS, Reading, family, is_believable, is_level, possible_units, read_as
from .words import FLOWS, VALUES, Role, role_of

ROUNDING = 2e-4  # of a return that is written to a hundredth of a percent, twice over
MOST_OFFERS = 12
_OWN = {*VALUES, Role.RETURN}
_OF_ACCOUNTS = {*FLOWS, Role.CASH, Role.PART}

Story = list[Reading]


@dataclass(frozen=True, eq=False)
class Request:
    """What the user says about the record."""

    unit: str | None = None
    columns: tuple[str, ...] = ()
    flows: "tuple[str, ...] | pd.Series" = ()  # columns, or the sums paid in by date
    baseline: str | None = None


class Chooser:
    """The roles and the possible units of one table's columns, and the choice among them."""

    def __init__(self, table: Table, request: Request) -> None:
        self.table = table
        self.request = request
        labels = [str(label) for label in table.frame if table.frame[label].count()]
        self.roles = {label: self._role(label) for label in labels}
        self.flows = self._flows()
        series = [x for x in labels if self.roles[x] not in (*_OF_ACCOUNTS, Role.OTHER)]
        self.units = {x: possible_units(table, x) for x in dict.fromkeys([*series, *self.named])}

    @property
    def named(self) -> list[str]:
        return [label for label in self.request.columns if label in self.roles]

    def choose(self) -> list[Reading]:
        """A reading of each track record, in the table's order, with the benchmarks last."""
        labels = self.named or [x for x in self.units if self.roles[x] is not Role.BENCHMARK]
        benchmarks = [x for x in self.units if self.roles[x] is Role.BENCHMARK and x not in labels]
        if len(benchmarks) == len(self.roles):
            labels, benchmarks = benchmarks, []
        labels = self._in_given_unit(labels, benchmarks)
        if self.named or self.table.are_series:
            chosen = [self._known(label) for label in labels]
        else:
            chosen = [self._best(story) for story in self._own_stories(labels)]
        if self.request.baseline in benchmarks:
            return [*chosen, self._known(self.request.baseline)]
        stories = self._stories([label for label in benchmarks if len(self.units[label]) == 1])
        return chosen + [self._known(s[0].label) for s in stories if self._offers(s[0].label)]

    def _role(self, label: str) -> Role:
        """The header's role, unless the values show that the word is a name here."""
        if self.table.are_series:
            return Role.NAME
        if label == self.request.baseline:
            return Role.BENCHMARK
        role = role_of(label)
        values = self.table.values(label)
        is_return = values.abs().max() < 1 and values.ne(0).any()
        if role in VALUES:  # as in a table of the returns of Value, Equity and Cash
            return role if is_level(values) else Role.NAME
        if role is Role.CASH:
            return Role.NAME if is_return else role
        if role in (Role.PART, Role.PRICE) and len(label) <= 4:  # COST and LOW are tickers too
            is_series = is_level(values) or (is_return and 0.2 < values.lt(0).mean() < 0.7)
            has_own = any(role_of(str(other)) in _OWN for other in self.table.frame)
            return Role.NAME if is_series and not has_own else role
        return role

    def _flows(self) -> pd.Series | None:
        """The sums paid in, by day."""
        given = self.request.flows
        if isinstance(given, pd.Series):
            flows = given.rename("flows")
        else:
            labels = [x for x, role in self.roles.items() if role in FLOWS]
            labels = [x for x in given if x in self.table.frame] or labels
            if not labels:
                return None
            self.roles |= {x: Role.FLOW for x in labels if self.roles.get(x) not in FLOWS}
            signed = self.table.frame[[self._sound(label) for label in labels]].copy()
            out = [label for label in labels if self.roles[label] is Role.OUTFLOW]
            signed[out] = -signed[out].abs()
            flows = signed.sum(axis=1, min_count=1).rename(some(labels))
        return flows.set_axis(pd.DatetimeIndex(flows.index).normalize()).dropna()

    def _in_given_unit(self, labels: list[str], benchmarks: list[str]) -> list[str]:
        """The user's unit goes to the columns that it fits, or else to all of `labels`."""
        unit = self.request.unit
        if unit is None:
            return labels
        fitting = [x for x in self.units if family(unit) in map(family, self.units[x])]
        if not self.named:
            labels = [label for label in labels if label in fitting] or labels
        told = [*labels, *(label for label in benchmarks if label in fitting)]
        self.units |= {label: [unit] for label in told}
        return labels

    def _without_parts(self, labels: list[str]) -> list[str]:
        """A lesser word for a value names a part, unless a better one is a part of it."""
        roles = self.roles
        tiers = [tier for tier in VALUES if tier in map(roles.get, labels)]
        holding = [x for x, parts in self._sums.items() if {*VALUES} & {*map(roles.get, parts)}]
        return [label for label in labels if roles[label] not in tiers[1:] or label in holding]

    def _own_stories(self, labels: list[str]) -> list[Story]:
        stories = self._stories(self._without_parts(labels) if self._is_account else labels)
        own = [story for story in stories if self._is_own(story)]
        own = [story for story in own if self._offers(story[0].label)] or own
        rivals = [story for story in stories if story not in own and self._is_readable(story)]
        is_traded = Role.PRICE in self.roles.values() and len(stories) > 1
        is_at_odds = len({family(story[0].unit) for story in own}) > 1
        if self._is_account or is_traded or is_at_odds or not stories:
            return [self._the_accounts(stories, own, rivals)]
        return [story for story in stories if not own or story in own + rivals]

    def _the_accounts(self, stories: list[Story], own: list[Story], rivals: list[Story]) -> Story:
        """The one story of an account. `own` are headed as that, and `rivals` have other names."""
        if len(own) == 1 and not (rivals and self._may_be_a_part(own[0])):
            return own[0]
        if self.flows is not None and len(stories) == len(rivals) == 1:
            return rivals[0]
        doubtful = [reading.label for story in (own if own[1:] else stories) for reading in story]
        raise self._question(doubtful, "which column is the account's equity or return")

    def _stories(self, labels: list[str]) -> list[Story]:
        """A column joins the first story that it agrees with in any unit, which settles its own."""

        def surety(label: str) -> tuple[bool, int, bool]:
            units = self.units[label]
            return units != ["nav"], len(units), self.roles[label] not in _OWN

        stories: list[Story] = []
        for label in sorted(filter(self.units.get, labels), key=surety):
            first = self._read(label, self.units[label][0])
            units = ["nav"] if first.unit == "nav" else [unit for unit in UNITS if unit != "nav"]
            for story in (story for story in stories if self._may_repeat(story[0], first)):
                readings = (self._read(label, unit) for unit in units)
                nearest = min(readings, key=partial(_distance, story[0]))
                if _agree(story[0], nearest):
                    story.append(nearest)
                    break
            else:
                stories.append([first])
        return sorted(stories, key=lambda story: min(labels.index(r.label) for r in story))

    def _may_repeat(self, one: Reading, other: Reading) -> bool:
        """Two funds may move alike, but a NAV and a return that do are of one fund."""
        are_own = {self.roles[one.label], self.roles[other.label]} <= _OWN
        return (are_own and self._is_account) or family(one.unit) != family(other.unit)

    def _is_own(self, story: Story) -> bool:
        """A return that follows the traded asset's price is the asset's."""
        roles = {self.roles[reading.label] for reading in story}
        return bool(roles & {*VALUES}) or (Role.RETURN in roles and Role.PRICE not in roles)

    def _is_readable(self, story: Story) -> bool:
        is_name = self.roles[story[0].label] is Role.NAME
        is_known = len(story) > 1 or len(self.units[story[0].label]) == 1
        return is_name and is_known and is_believable(self.table, story[0])

    def _may_be_a_part(self, story: Story) -> bool:
        """Beside Cash and Bonds, Equity may mean the shares."""
        is_bare = len(story) == 1 and self.roles[story[0].label] in (Role.EQUITY, Role.BALANCE)
        return is_bare and Role.CASH in self.roles.values() and not self._sums

    @cached_property
    def _is_account(self) -> bool:
        roles = {*self.roles.values()}
        has_balance = Role.BALANCE in roles and len(roles & {*VALUES}) > 1
        return bool(roles & _OF_ACCOUNTS or has_balance or self._sums)

    @cached_property
    def _sums(self) -> dict[str, Sequence[str]]:
        """The values that are the sum of all the other columns, or of two or three, with those."""
        recent = {
            label: self.table.frame[label].fillna(0.0).to_numpy()[-100:] for label in self.roles
        }
        sums = {}
        for label in (label for label, role in self.roles.items() if role in VALUES):
            rest = [other for other in recent if other != label and recent[other].any()]
            for parts in (rest, *combinations(rest[:12], 2), *combinations(rest[:12], 3)):
                if parts[1:] and np.allclose(
                    sum(recent[x] for x in parts), recent[label], rtol=1e-6, atol=0.05
                ):
                    sums[label] = parts
        return sums

    def _best(self, story: Story) -> Reading:
        """A stated return knows of flows that a NAV may hide. If they agree, the finer is read."""
        if len(story) == 1:
            return self._known(story[0].label)
        first = story[0]
        stated = min(story, key=lambda r: ("return", "cumulative", "nav").index(family(r.unit)))
        differs = _differing(first, story[1] if stated is first else stated)
        if differs.any() and stated is first:
            raise self._question([reading.label for reading in story], "which column to trust")
        is_rounded = (stated.returns - stated.returns.round(4)).abs().max() < 1e-12
        is_coarse = is_rounded or family(stated.unit) == "cumulative"
        best = first if is_coarse and first.rounding < 1e-4 and not differs.any() else stated
        rest = some(reading.label for reading in story if reading is not best)
        note = Note(f"{self._sound(best.label)!r} agrees with {rest}.", Kind.FILE)
        days = differs.index[differs]
        if self.flows is not None:  # Tools differ on the hour at which a flow counts.
            days = days.difference(self.flows.index[self.flows != 0])
        if len(days):
            message = (
                f"{best.label!r} is read, and {first.label!r} disagrees with it on "
                f"{count(len(days), 'row')}, first {days[0]:%Y-%m-%d}, as deposits or costs would "
                f"make it. For the other, give --returns-column {shlex.quote(first.label)}."
            )
            note = Note.warning(message, Kind.FILE)
        return replace(best, notes=[*best.notes, note])

    def _known(self, label: str) -> Reading:
        if not self.units[self._sound(label)]:
            raise InputError(f"{label} has fewer than 3 values. Give a year of them or more.")
        if len(self.units[label]) > 1:
            raise self._question([label], f"how {label!r} is written", which=False)
        return self._read(label, self.units[label][0])

    def _read(self, label: str, unit: str) -> Reading:
        is_own = self.roles[label] not in (Role.BENCHMARK, Role.PRICE)
        return read_as(self.table, label, unit, self.flows if is_own else None)

    def _sound(self, label: str) -> str:
        if label in self.table.faults:
            raise InputError(f"{self.table.faults[label]} Correct it, or leave the cell empty.")
        return label

    def _offers(self, label: str) -> list[Reading]:
        """The readings of a column that could be a track record."""
        readings = [self._read(label, unit) for unit in self.units[label]]
        moving = [reading for reading in readings if reading.returns.std() > 0]
        return [reading for reading in moving if is_believable(self.table, reading)]

    def _question(self, labels: list[str], doubt: str, *, which: bool = True) -> InputError:
        offers = []
        for label in sorted(labels, key=lambda label: self.roles[label] not in _OWN):
            for reading in self._offers(label):
                flags = [f"--returns-column {shlex.quote(label)}"] if which else []
                if len(self.units[label]) > 1:
                    flags.append(f"--returns-are {reading.unit}")
                offers.append(f"\n  {' '.join(flags)}: {_figures(reading.returns.dropna())}")
        if not offers:
            tried = some(self.roles if which else labels, 12)
            return InputError(
                f"{self.table.where}: nothing under {tried} reads as returns or a NAV, and a "
                f"profit in money is neither. {EXPORT_INSTEAD} If a column does hold them, give "
                "--returns-column and --returns-are."
            )
        return InputError(
            f"{self.table.where}: cannot tell {doubt}. Give the flag that is right (in Python, "
            f"returns_column= or returns_are=):{''.join(offers[:MOST_OFFERS])}\n"
            "If none is right, export the account's total equity or its return."
        )


def _agree(one: Reading, other: Reading) -> bool:
    """Whether two readings give the same returns, but for a few days such as those of flows."""
    return _distance(one, other) < 0.2 and bool(_differing(one, other).mean() < 0.1)


def _differing(one: Reading, other: Reading) -> pd.Series:
    """On each day on which either moves, whether they differ by more than rounding."""
    both = pd.concat(
        [one.returns, other.returns], axis=1, keys=["one", "other"], sort=True
    ).dropna()
    both = both[both.ne(0).any(axis=1)]
    return (both["one"] - both["other"]).abs() > ROUNDING + one.rounding + 0.03 * both["one"].abs()


def _distance(one: Reading, other: Reading) -> float:
    """The usual gap between two readings, as a share of the usual move."""
    moves = one.returns[one.returns != 0]
    return float(np.nan_to_num(((moves - other.returns) / moves).abs().median(), nan=np.inf))


def _figures(returns: pd.Series) -> str:
    periods = periods_per_year(returns.index)
    gain = np.prod(1 + returns.to_numpy()) ** (periods / len(returns)) - 1
    return f"{gain:+,.1%} a year at {returns.std() * periods**0.5:,.1%} volatility"
