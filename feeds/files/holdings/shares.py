"""From tables of positions to the shares and the cash that they hold, checked."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from ....common import InputError
from ....common.notes import Kind, Note
from ....common.words import count, fold, some
from ...parsing.numerals import MINOR_UNITS, as_text
from .cash import balances, may_be_owed, replaced_cash, settle, statements, with_amount
from .checks import (
    PRICE_TOLERANCE,
    check_count,
    check_values,
    check_worth,
    failed_total,
    is_stated_total,
    with_subtotals,
)
from .decimals import find_decimal
from .kinds import read_lines
from .lines import Line
from .lots import without_repeated_lots, without_repeated_tables
from .statement import PRICE_GAP, Amount, Position, Statement
from .tables import HoldingsTable, Row
from .words import base_currency, differ, is_cash_label, is_worth_label

Lines = Mapping[HoldingsTable, list[Line]]


def read_shares(
    path: Path,
    tables: Sequence[HoldingsTable],
    held: Sequence[HoldingsTable],
    decimal: str | None,
    given_cash: float | None,
    quoted: Mapping[str, str] | None,
    notes: list[Note],
) -> Statement:
    """`held` are those of the file's `tables` that list positions. See `read_holdings`."""
    decimal = decimal or find_decimal(held, tables)
    read = {t: read_lines(t, decimal, cash_is_given=given_cash is not None) for t in held}
    every_line = [line for found in read.values() for line in found]
    values = check_values(every_line, decimal)
    once = {table: without_repeated_lots(with_subtotals(lines)) for table, lines in read.items()}
    lines = _with_cash_totals(without_repeated_tables(once), decimal)

    beside = _rows_beside(tables, read)
    stated = statements(beside, decimal, is_cash_label)
    in_rows = [line.value for line in lines if line.kind == "cash"]
    if given_cash is None:
        cash = _in_accounts_currency(_cash(lines, stated, quoted, path), tables)
        money = math.fsum(in_rows or [balance.amount for balance in cash])  # as totals count it
    else:
        cash = [Amount(given_cash, "--holdings-cash")]
        money = given_cash
        notes += replaced_cash(in_rows or [found.amount for found in stated])

    counts = check_count(_remarks(beside, lines), [lines, every_line, *read.values()], str(path))
    totals = _check_totals(lines, [money, *(other.amount for other in stated)], notes)
    totals += check_worth(lines, money, statements(beside, decimal, is_worth_label), str(path))
    notes += _left_out(tables, read, once, lines, path)
    return _holdings(lines, cash, {"value": values, "total": totals, "count": counts}, notes)


def _holdings(
    lines: Sequence[Line], cash: Sequence[Amount], passed: Mapping[str, int], notes: list[Note]
) -> Statement:
    held = [line for line in lines if line.kind == "position"]
    others = [line for line in lines if line.kind == "other" and not line.may_be_debt]
    currencies, unmatched = _currencies_of_closes(held)
    return Statement(
        unit="shares",
        positions=tuple(Position(line.name, line.shares, *line.quote, line.label) for line in held),
        balances=tuple(cash),
        currencies=currencies,
        unmatched=unmatched,
        uncounted=tuple(line.name or f"line {line.row.line}" for line in others),
        checked=" and ".join(count(times, noun) for noun, times in passed.items() if times),
        notes=tuple(notes),
    )


def _rows_beside(tables: Sequence[HoldingsTable], read: Lines) -> dict[HoldingsTable, list[Row]]:
    """The rows that are no position, on which cash and the account's worth may be stated."""
    beside = {table: table.rows for table in tables if not table.lists_deals}
    for table, lines in read.items():
        beside[table] = [line.row for line in lines if line.kind == "heading"]
    return beside


def _remarks(beside: Mapping[HoldingsTable, list[Row]], lines: Sequence[Line]) -> list[Row]:
    totals = [line.row for line in lines if line.kind == "total"]
    return [*(row for rows in beside.values() for row in rows), *totals]


def _currencies_of_closes(held: Sequence[Line]) -> tuple[dict[str, str], dict[str, str]]:
    """The currencies of our closes as the file shows them, and those of its prices unlike ours."""
    found, unmatched = {}, {}
    for line in held:
        names = line.table.names
        asset = names.own(line.label) or line.name
        if asset in names.closes and (line.counted or line.shares == 0):
            code = _currency_of_close(line, names.closes[asset])
            if code:
                found[asset] = code
            elif code is None and line.counted and line.currency and not line.label:
                unmatched[asset] = line.currency
    return found, unmatched


def _currency_of_close(line: Line, close: float) -> str | None:
    """That of whichever is nearer to our close, a line's price or its value. None for neither."""
    worth, of_worth = line.quote
    if not worth > 0:
        return line.minor_unit or line.currency
    if not line.price > 0 and differ(of_worth, line.currency):  # the value is a converted one
        return of_worth if abs(worth / close - 1) < PRICE_TOLERANCE else line.currency
    quotes = [(worth, of_worth)]
    if line.price > 0 and not math.isclose(line.whole_price, worth, rel_tol=0.005):
        quotes.append((line.whole_price, line.currency))
    quotes += [
        (price * parts, minor)
        for price, code in quotes
        for minor, (whole, parts) in MINOR_UNITS.items()
        if whole == code != "USD"  # no share is quoted in American cents
    ]
    gap, code = min((abs(price / close - 1), code) for price, code in quotes)
    return code if gap < PRICE_GAP else None


def _with_cash_totals(lines: list[Line], decimal: str) -> list[Line]:
    """With no other row of cash, "Total cash" is the cash."""
    if any(line.kind == "cash" for line in lines):
        return lines
    first = next(
        (line for line in lines if line.kind == "total" and is_cash_label(line.name)), None
    )
    return [with_amount(line, decimal) if line is first else line for line in lines]


def _cash(
    lines: Sequence[Line], stated: Sequence[Amount], quoted: Mapping[str, str] | None, path: Path
) -> list[Amount]:
    """The file's own cash: as one amount, or by currency if the prices are `quoted` in some."""
    for line in lines:
        if line.may_be_debt:
            raise may_be_owed(line)
    rows = [line for line in lines if line.kind == "cash"]
    namesake = next(filter(_is_asset_called_cash, lines), None)
    if namesake is None or rows or stated:
        if quoted is None:
            return [settle(rows, stated, str(path))]
        return balances(rows, stated, quoted, str(path))
    name = namesake.name
    if namesake.table.names.closes[name] != 1:
        raise InputError(
            f"The prices have an asset called {name!r}, so that row of {path} may be its "
            "shares or your money. For shares, add a row named 'cash balance' or give "
            "--holdings-cash; for money, rename the row to 'cash balance'."
        )
    return [Amount(0.0, f"the row {name!r} is the asset of that name, whose price is 1")]


def _is_asset_called_cash(line: Line) -> bool:
    is_asset = line.kind == "position" and line.name in line.table.names.assets
    return is_asset and fold(line.name) == "cash"


def _in_accounts_currency(cash: list[Amount], tables: Sequence[HoldingsTable]) -> list[Amount]:
    """Cash in no named currency is in that of the account, if the file states one."""
    sheets = dict.fromkeys(table.sheet for table in tables)
    texts = (list(map(as_text, cells)) for sheet in sheets for cells in sheet.cells)
    stated = max(map(base_currency, texts), key=len)
    return [balance._replace(currency=balance.currency or stated) for balance in cash]


def _check_totals(lines: Sequence[Line], cash: Sequence[float], notes: list[Note]) -> int:
    total = failed_total(lines, cash)
    if total is None:
        return sum(map(is_stated_total, lines))
    if len(total.table.currencies) > 1 and not total.table.value_currency:
        message = f"{total.where}: a total over several currencies cannot be checked."
        notes.append(Note.warning(message, Kind.HOLDINGS))
        return 0
    counted = (line.value for line in lines if line.kind in ("position", "cash", "other"))
    raise InputError(
        f"{total.where} states a total of {total.value:,.2f}, and the lines add up to "
        f"{sum(filter(math.isfinite, counted)):,.2f}. Look for a line that is missing or there "
        "twice; if none is, delete the total."
    )


def _left_out(
    tables: Sequence[HoldingsTable],
    read: Lines,
    once: Lines,
    lines: Sequence[Line],
    path: Path,
) -> list[Note]:
    """Notes on the lines that name an asset and were added up, or not counted."""
    notes = []
    used = {line.table for line in lines}
    names = [line.name for line in lines if line.kind == "position"]
    twice = [name for name in dict.fromkeys(names) if names.count(name) > 1]
    if twice:
        message = f"On more than one line of {path}, and added up: {some(twice)}."
        notes.append(Note(message, Kind.HOLDINGS))
    repeats = sum(len(read[table]) - len(once[table]) for table in used)
    if repeats:
        message = (
            f"{path} repeats shares in {count(repeats, 'line')} of lots or sums; they count once."
        )
        notes.append(Note(message, Kind.HOLDINGS))
    unread = [
        f"line {table.rows[0].line}" if table.sheet.separator else f"sheet {table.sheet.name!r}"
        for table in tables
        if table not in used and table.assets
    ]
    if unread:
        message = f"Other tables of {path} are not counted: {', '.join(unread)}."
        notes.append(Note(message, Kind.HOLDINGS))
    return notes
