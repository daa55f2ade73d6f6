"""Counting each share once, where a file lists it in a summary and again in lots or tables."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ....common import InputError
from .checks import failed_total
from .lines import Line
from .tables import HoldingsTable
from .words import ALL_ACCOUNTS, CLASSES, is_blank, says

Accounts = dict[Line, tuple[str, ...]]  # of each line that holds something; () for no single one


def positions(lines: Iterable[Line]) -> dict[str, float]:
    shares: dict[str, float] = defaultdict(float)
    for line in lines:
        if line.kind == "position":
            shares[line.name] += line.shares
    return dict(shares)


def without_repeated_lots(lines: list[Line]) -> list[Line]:
    """The lines of one table, less those that only break down or sum up others."""
    accounts = _accounts([line for line in lines if line.kind in ("position", "cash")])
    groups: dict[tuple[str, ...], list[Line]] = defaultdict(list)
    for line, account in accounts.items():
        groups[_subject(line), *account].append(line)
    repeats: list[Line] = []
    doubtful: list[Line] = []
    for group in groups.values():
        _check_one_day(group)
        lots = _marked_lots(group) or _dated_lots(group)
        repeats += lots
        summary = None if lots else _sum_of_the_rest(group)
        if summary:
            doubtful.append(summary)
    rest = {x: accounts[x] for x in accounts if _size(x) and x not in repeats + doubtful}
    repeats += _sums_over_accounts(rest)
    doubtful += _account_of_sums({line: account for line, account in rest.items() if account})
    kept = [line for line in lines if line not in repeats]
    if not doubtful:
        return kept
    return _without_sums(kept, doubtful, groups.values(), has_repeats=bool(repeats))


def _without_sums(
    kept: list[Line], doubtful: list[Line], groups: Iterable[list[Line]], *, has_repeats: bool
) -> list[Line]:
    """Lines that may be sums are settled by the file's total, or else refused."""
    fewer = [line for line in kept if line not in doubtful]
    kept_fails = bool(failed_total(kept))
    if kept_fails != bool(failed_total(fewer)):
        return fewer if kept_fails else kept
    pairs = [group for group in groups if len(group) == 2 and group[0] in doubtful]
    twins = [a for a, b in pairs if _are_twins(a, b)]
    if len(twins) == len(doubtful) < max(len(positions(kept)), 2) and not has_repeats:
        return kept  # now and then the same number is bought twice
    line = next((line for line in doubtful if line not in twins), doubtful[0])
    raise InputError(
        f"{line.where} has as much {line.name} as its other lines together, so it may be their "
        "summary or one more lot. Leave one line for it, with all that you hold."
    )


def _accounts(held: list[Line]) -> Accounts:
    """Where each account is named only on its first line, a blank means the account above.

    That is not assumed if the blank lines could just as well be sums over the accounts.
    """
    accounts = {line: line.account if _names_an_account(line) else () for line in held}
    named = [line for line in held if accounts[line]]
    blank = [line for line in held if not any(line.account)]
    named_once = len(set(map(accounts.get, named))) == len(named) == len(held) - len(blank)
    if not (named and named_once and held[0] is named[0]):
        return accounts
    if _are_sums(blank, named):
        return accounts
    for above, line in pairwise(held):
        accounts[line] = accounts[line] or accounts[above]
    return accounts


def _are_sums(blank: list[Line], named: list[Line]) -> bool:
    """Whether the lines without an account sum up those with one. A doubt is refused."""
    sums = [line for line in blank if _size(line) and _adds_up([line], _alike(line, named))]
    # A summary has one line for each asset, and lists no asset that the accounts lack.
    is_summary = len(set(map(_subject, blank))) == len(blank)
    is_summary &= all(line in sums or line.kind == "cash" for line in blank)
    if not any(is_summary or len(_alike(line, named)) > 1 for line in sums):
        return False
    if set(map(_subject, blank + named)) != set(map(_subject, sums)):
        raise _in_no_account(sums[0])
    return True


def _names_an_account(line: Line) -> bool:
    return not all(is_blank(text) or says(text, ALL_ACCOUNTS, CLASSES) for text in line.account)


def _sums_over_accounts(accounts: Accounts) -> list[Line]:
    """The lines without an account that sum up an asset's lines in accounts."""
    named = [line for line in accounts if accounts[line]]
    unnamed = [line for line in accounts if not accounts[line]]
    sums = [line for line in unnamed if _alike(line, named)]
    for line in sums:
        if not _adds_up(_alike(line, sums), _alike(line, named)):
            raise _in_no_account(line)
    return sums


def _account_of_sums(accounts: Accounts) -> list[Line]:
    """The lines of an account that has what the others have together, whatever it is called."""
    for account in dict.fromkeys(accounts.values()):
        others = [line for line in accounts if accounts[line] != account]
        own = [line for line in accounts if accounts[line] == account and _alike(line, others)]
        several = any(len(set(map(accounts.get, _alike(line, others)))) > 1 for line in own)
        if several and all(_adds_up(_alike(line, own), _alike(line, others)) for line in own):
            return own
    return []


def _in_no_account(line: Line) -> InputError:
    return InputError(
        f"{line.where} has {line.name} in no single account, so it may be the sum of its other "
        "lines or one more holding. If it is a holding, name the account on every line. Delete "
        "it only if it is a sum."
    )


def _alike(line: Line, lines: Iterable[Line]) -> list[Line]:
    """Those of `lines` that hold the same asset as `line`, or cash if that does."""
    return [other for other in lines if _subject(other) == _subject(line)]


def _are_twins(one: Line, other: Line) -> bool:
    """Whether two equal lines may be two lots. A summary leaves blank what its lots fill in."""
    if one.kind == "cash":
        return one.row.texts == other.row.texts
    return list(map(bool, one.row.texts)) == list(map(bool, other.row.texts))


def _subject(line: Line) -> str:
    return line.name if line.kind == "position" else ""


def _size(line: Line) -> float:
    return line.value if line.kind == "cash" else line.shares


def _adds_up(whole: Sequence[Line], parts: Sequence[Line]) -> bool:
    return math.isclose(sum(map(_size, whole)), sum(map(_size, parts)), abs_tol=1e-4 * len(parts))


def _marked_lots(group: list[Line]) -> list[Line]:
    """The lots, where a column says which lines are lots or which is their summary."""
    marks_summaries = any(line.level == "summary" for line in group)
    lots = [line for line in group if line.level == "lot" or (marks_summaries and not line.level)]
    summaries = [line for line in group if line not in lots]
    if not lots or not summaries:
        return []
    if not _adds_up(summaries, lots):
        raise InputError(
            f"{summaries[0].where} has {sum(map(_size, summaries)):,.10g} shares of "
            f"{group[0].name}, and its lots add up to {sum(map(_size, lots)):,.10g}. Export the "
            "file again, or delete the lots."
        )
    return lots


def _dated_lots(group: list[Line]) -> list[Line]:
    """The lots, where each has a date and their sum has none."""
    if len(group) < 2:
        return []
    for summary in group:
        lots = [line for line in group if line is not summary]
        if all(summary.row.dates < lot.row.dates for lot in lots) and _adds_up([summary], lots):
            return lots
    return []


def _sum_of_the_rest(group: list[Line]) -> Line | None:
    """A first or last line that may sum up the others. Lots with their own dates do not."""
    group = [line for line in group if _size(line)]
    bought = {tuple(line.row.texts[at] for at in sorted(line.row.dates)) for line in group}
    if len(group) < 2 or all(line.level == "lot" for line in group):
        return None
    if len(bought) == len(group) and () not in bought:
        return None
    ends = (group[0], group[1:]), (group[-1], group[:-1])
    return next((line for line, rest in ends if _adds_up([line], rest)), None)


def _check_one_day(group: list[Line]) -> None:
    """Refuse a history of positions, which repeats each position or the cash for every day."""
    table = group[0].table
    is_cash = group[0].kind == "cash"
    for at in group[0].row.dates if is_cash else table.columns("as_of"):
        days = {line.row.texts[at] for line in group if line.name == group[0].name}
        if len(days) > 1:
            raise InputError(
                f"{group[0].where}: {group[0].name} is listed for {len(days)} dates. Keep only the "
                "positions of the last day."
            )


def without_repeated_tables(tables: dict[HoldingsTable, list[Line]]) -> list[Line]:
    """The lines of all tables that hold something of their own.

    Tables under one header are accounts or asset classes, and add up. Under another header the
    same assets are the same shares again, so they must agree.
    """
    kinds: dict[object, list[HoldingsTable]] = defaultdict(list)
    for table in tables:
        kinds[table.sheet, *table.header].append(table)
    kept: list[Line] = []
    for alike in sorted(kinds.values(), key=lambda alike: alike[0].value is None):
        _check_no_table_sums_the_rest([tables[table] for table in alike])
        lines = [line for table in alike for line in tables[table]]
        ours = positions(kept)
        theirs = positions(lines)
        if not ours.keys() & theirs.keys():
            kept += lines
            continue
        assets = alike[0].names.assets
        for name in [name for name in theirs if name in ours or name in assets]:
            if not math.isclose(ours.get(name, 0.0), theirs[name], abs_tol=1e-3):
                line = next(line for line in lines if line.name == name)
                raise InputError(
                    f"{line.where}: this table has {theirs[name]:,.10g} shares of {name}, and "
                    f"another has {ours.get(name, 0.0):,.10g}. Keep only one of them."
                )
    return kept


def _check_no_table_sums_the_rest(tables: list[list[Line]]) -> None:
    everything = positions(line for lines in tables for line in lines)
    for lines in tables:
        own = positions(lines)
        is_half = all(math.isclose(2 * own.get(name, 0), n) for name, n in everything.items())
        if own and is_half and len(tables) > 1:
            raise InputError(
                f"{lines[0].where}: this table holds as much as the others together, so it may be "
                "their summary or one more account. Keep only the tables that are to be added up."
            )
