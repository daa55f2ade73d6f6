"""The cash of a position file, and the amounts that it states beside its table of positions."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ....common import InputError
from ....common.notes import Kind, Note
from ....common.words import some
from ...parsing.numerals import CellValue, number
from .lines import Line, row_currency
from .statement import Amount
from .tables import HoldingsTable, Row
from .words import (
    MONEY,
    TOTAL,
    currencies,
    differ,
    is_cash_label,
    is_money_name,
    is_movement_label,
    mentions,
    money_currency,
    named_currencies,
    role,
    words,
)

_ASK = "Give the amount with --holdings-cash."
_ASK_RATES = "Give --currency and --fx to convert it, or the whole amount with --holdings-cash."


def statements(
    beside: Mapping[HoldingsTable, Sequence[Row]], decimal: str, is_label: Callable[[str], bool]
) -> list[Amount]:
    """Amounts outside a list of positions: after a label of one kind, or under it."""
    found: list[Amount] = []
    for table, rows in beside.items():
        for row in rows:
            cells = [part for cell in row.cells for part in _label_and_amount(cell, is_label)]
            figures = _figures(table, row, cells, decimal)
            found += _after_a_label(table, row, cells, figures, is_label)
            if not (table.assets or table.counts_shares):
                under = ((at, text) for at, text in enumerate(table.header) if at in figures)
                found += [_stated(figures[at], x, row, [x], []) for at, x in under if is_label(x)]
    return found


def _figures(
    table: HoldingsTable, row: Row, cells: list[CellValue], decimal: str
) -> dict[int, float]:
    """The numbers among a row's `cells` that may be a balance, unlike a profit or a date."""
    values = [number(cell, decimal) for cell in cells]
    figures = {at: value for at, value in enumerate(values) if math.isfinite(value)}
    if table.counts_shares or any(table.header[row.width :]):
        return figures
    moves = {at for at, label in enumerate(table.header) if is_movement_label(label)}
    return {at: figures[at] for at in sorted(figures.keys() - moves - row.dates)}


def _after_a_label(
    table: HoldingsTable,
    row: Row,
    cells: list[CellValue],
    figures: dict[int, float],
    is_label: Callable[[str], bool],
) -> list[Amount]:
    """The amounts after the row's first label. In a table of cash, a currency is label enough."""
    labels = {at: text for at, text in enumerate(cells) if isinstance(text, str) and text}
    titles = [*table.title, *table.header]
    is_of_cash = is_label is is_cash_label and mentions(titles, MONEY | {"balance"})
    by_code = is_of_cash and not any(words(labels[at]) for at in labels.keys() - figures.keys())
    for at, label in labels.items():
        after = {column: value for column, value in figures.items() if column > at}
        if after and (is_label(label) or (by_code and currencies([label]))):
            chosen = [c for c in (*table.columns("value"), *table.columns("amount")) if c in after]
            heads = [table.header[column] for column in chosen[:1]]
            amounts = {after[chosen[0]]} if chosen else set(after.values())
            return [_stated(amount, label, row, heads, table.header) for amount in amounts]
    return []


def _label_and_amount(cell: CellValue, is_label: Callable[[str], bool]) -> list[CellValue]:
    """One cell may hold both, as in "Cash: 2,500"."""
    if isinstance(cell, str) and is_label(cell.partition(":")[0]) and cell.partition(":")[2]:
        return [part.strip() for part in cell.split(":", 1)]
    return [cell]


def _stated(amount: float, label: str, row: Row, above: list[str], header: list[str]) -> Amount:
    """The currency is that in the amount's own header, else in its row, else in the table's."""
    currency = max(map(money_currency, (above, row.texts, header)), key=len)
    return Amount(amount, f"{label.strip(': ')}, line {row.line}", currency)


def with_amount(line: Line, decimal: str) -> Line:
    """The row as cash. Its amount may stand under the value, the shares or any other header."""
    amounts = _amounts(line, decimal)
    if len(amounts) != 1:
        stated = ", ".join(repr(text) for text in line.row.texts if text and text != line.name)
        raise InputError(
            f"{line.where}: cannot tell the amount of {line.name!r} from {stated}. Correct the "
            "line, or give --holdings-cash."
        )
    return replace(line, kind="cash", value=amounts.pop())


def _amounts(line: Line, decimal: str) -> set[float]:
    """What a row of cash may amount to. Shares of a fund that counts as cash are not money."""
    shares = line.shares
    value = line.value
    placeholder = math.isnan(shares) or shares in (0, 1)
    if math.isfinite(value):
        at_a_rate = math.isclose(value, shares * line.whole_price, rel_tol=0.02)
        is_fund = bool(line.label) and math.isnan(line.price)
        return {value} if placeholder or at_a_rate or is_fund or abs(value - shares) < 1 else set()
    price = _fund_price(line)
    if price > 0 and (not placeholder or (line.label and line.counted)):
        return {shares * price} - {math.inf}
    return _amounts_elsewhere(line, decimal) if placeholder else {shares} - {math.inf}


def _fund_price(line: Line) -> float:
    """The price of a share in a row of cash, or NaN. Beside a currency, a price is a rate."""
    name = line.label or line.name
    if currencies([name]) or is_money_name(name) or line.price == line.shares:
        return math.nan
    names = line.table.names
    own_close = names.closes.get(names.own(line.label) or "", math.nan)
    return line.whole_price if line.price > 0 else own_close


def _amounts_elsewhere(line: Line, decimal: str) -> set[float]:
    """The figures under any header, in a row of cash whose shares and value say nothing."""
    table = line.table
    row = line.row
    columns = (
        at
        for at, label in enumerate(table.header)
        if "%" not in label and role(label)[0] not in ("account", "name", "other")
    )
    found = {number(row.cells[at], decimal) for at in columns if row.texts[at] != line.name}
    found = set(filter(math.isfinite, found))
    amounts = _repeated_at_par(row, decimal) or found - {0, 1}
    unreadable = table.value is not None and math.isinf(number(row.cells[table.value], decimal))
    if amounts or unreadable:
        return amounts
    return {line.shares} if math.isfinite(line.shares) else found & {0}


def _repeated_at_par(row: Row, decimal: str) -> set[float]:
    """In a row that is shifted, money at a price of 1 still shows as a quantity and a value."""
    figures = [number(cell, decimal) for cell in row.cells]
    return {
        amount
        for at, amount in enumerate(figures[:-2])
        if 1 < abs(amount) < math.inf and figures[at + 1] == 1 and amount in figures[at + 2 :]
    }


def settle(rows: Sequence[Line], stated: Sequence[Amount], where: str) -> Amount:
    """The sum of the cash rows. Any cash that is stated elsewhere must agree with it."""
    if not rows and not stated:
        raise InputError(
            f"{where} has no row named cash. Add one, or give --holdings-cash, with 0 if there is "
            "none."
        )
    cash = _sum(rows, where) if rows else max(stated, key=lambda cash: bool(cash.amount))
    known = [0.0, cash.amount, *(row.value for row in rows)]
    for other in stated:
        foreign = other.amount and differ(other.currency, cash.currency)
        if foreign or all(abs(other.amount - amount) >= 1 for amount in known):
            raise InputError(
                f"{where} states cash of {cash.amount:,.2f} ({cash.source}) and of "
                f"{other.amount:,.2f} ({other.source}). {_ASK}"
            )
    if cash.currency:
        return cash
    alike = (other.currency for other in stated if abs(other.amount - cash.amount) < 1)
    return cash._replace(currency=max(alike, key=len, default=""))


def balances(
    rows: Sequence[Line], stated: Sequence[Amount], quoted: Mapping[str, str], where: str
) -> list[Amount]:
    """The cash in each currency. `quoted` has the currencies of our prices."""
    if not rows:
        codes = dict.fromkeys(cash.currency for cash in stated if cash.amount)
        has_a_sum = "" in codes or mentions((cash.source for cash in stated), TOTAL)
        if len(codes) < 2 or has_a_sum:
            return [settle(rows, stated, where)]
        return [settle([], [c for c in stated if c.currency == code], where) for code in codes]
    found = [_balance(row, quoted) for row in rows]
    if not any(cash.currency for cash in found):
        return [settle(rows, stated, where)]
    values = [row.value for row in rows]
    known = [0.0, sum(values), *values, *(cash.amount for cash in found)]
    for other in stated:
        if all(abs(other.amount - amount) >= 1 for amount in known):
            raise InputError(
                f"{where} states cash of {other.amount:,.2f} ({other.source}), which its rows of "
                "cash do not. If it is their sum, delete it; if not, add a row for it."
            )
    return found


def _balance(row: Line, quoted: Mapping[str, str]) -> Amount:
    """One row of cash, in its own currency as far as the file gives the amount in that."""
    source = f"{row.label or row.name}, line {row.row.line}"
    if row.label and row.counted:  # a fund that counts as cash
        asset = row.table.names.own(row.label) or ""
        return Amount(row.value, source, row.quote[1] or quoted.get(asset, ""))
    own = _own_currency(row)
    if own and _is_converted(row):
        return Amount(row.shares, source, own)
    in_header = money_currency([row.table.header[row.table.value or 0]])
    stated = row.table.value_currency or ("" if in_header == "$" and own else in_header)
    return Amount(row.value, source, stated or own, own if stated and own != "$" else "")


def _own_currency(row: Line) -> str:
    """The currency that a row of cash is held in: by its name, else by any other cell."""
    found = (
        money_currency([row.name]),
        min(named_currencies(row.name), default=""),
        row_currency(row.table, row.row),
        money_currency(row.row.texts),
    )
    return max(found, key=len)


def _is_converted(row: Line) -> bool:
    """Whether a row has the money as its quantity, and another currency's amount as its value."""
    return row.counted and row.shares != 1 and abs(row.value - row.shares) >= 1


def _states_currency(row: Line) -> bool:
    """Whether a row's amount is in a currency that the file may name, unlike a converted one."""
    return bool(row.table.value_currency or (row.value and not _is_converted(row)))


def _currencies(row: Line) -> set[str]:
    """Those of a row of cash: by the header of the values, else by a code, a name or a sign."""
    if row.table.value_currency:
        return {row.table.value_currency}
    signed = {money_currency(row.row.texts)} - {""}
    return row.row.currencies or named_currencies(row.name) or signed


def replaced_cash(amounts: Sequence[float]) -> list[Note]:
    listed = ", ".join(f"{amount:,.2f}" for amount in amounts)
    message = f"--holdings-cash replaces the file's cash of {listed}."
    return [Note.warning(message, Kind.HOLDINGS)] if amounts else []


def may_be_owed(line: Line) -> InputError:
    """The refusal of what may be a debt, since orders that leave it out would spend a loan."""
    alias = f' Or add it to the cash with --alias "{line.name}=cash".' if line.value < 0 else ""
    return InputError(
        f"{line.where}: {line.name!r} of {line.value:,.2f} may be a debt. Give the cash that is "
        f"left after it with --holdings-cash.{alias}"
    )


def _sum(rows: Sequence[Line], where: str) -> Amount:
    table = rows[0].table
    stated = [_currencies(row) for row in rows if _states_currency(row)]
    codes = set().union(*stated)
    named = codes - {"$"}
    if len(named) == 1 and not all(found - {"$"} for found in stated):
        # Beside "Euro cash", plain "Cash" is in euros only if the positions are too.
        held = [row.texts for row in table.rows if any(map(table.names.find, row.texts))]
        usual = {money_currency(texts).replace("$", "USD") for texts in (table.header, *held)}
        if not named & usual:
            raise InputError(
                f"{where} has cash in {min(named)}, and more in no named currency. {_ASK_RATES}"
            )
        codes = named
    if not codes:
        codes = {money_currency([table.header[table.value or 0]])} - {""}
    if len(codes) > 1:
        raise InputError(f"{where} has cash in {some(sorted(codes))}, and no rate. {_ASK_RATES}")
    parts = [f"{row.label or row.name}, line {row.row.line}" for row in rows]
    if len(rows) > 1:
        parts = [f"{row.value:,.2f} as {part}" for row, part in zip(rows, parts, strict=True)]
    return Amount(math.fsum(row.value for row in rows), "; ".join(parts), min(codes, default=""))
