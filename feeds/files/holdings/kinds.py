"""What each row of a table of positions is: a position, cash, a total, or none of these."""

import math
import re
from dataclasses import replace

from ....common import InputError
from ....common.words import fold
from ...parsing.numerals import is_number, number
from .cash import with_amount
from .lines import Line, row_name
from .naming import how_to_name
from .tables import HoldingsTable, Row
from .words import (
    AVAILABLE,
    BOUGHT,
    CASH,
    CLASSES,
    DEBT,
    DERIVATIVE,
    FILLER,
    FOREX,
    LOT,
    NOT_CASH,
    SOLD,
    SUMMARY,
    TERM,
    TOTAL,
    currencies,
    describes_option,
    is_blank,
    mentions,
    money_currency,
    role,
    says,
    words,
)

_MONEY_FUND = re.compile(r"[A-Z]{3}XX\**")  # the form of an American money market fund's symbol
_UNIT = re.compile(r"\s*(?:shares?|units?|stk\.?|stück|st\.?|株|口|股)$", re.IGNORECASE)


def read_lines(table: HoldingsTable, decimal: str, *, cash_is_given: bool) -> list[Line]:
    """With `cash_is_given`, a row of cash that cannot be read is passed over."""
    lines: list[Line] = []
    for row in table.rows:
        line = _parsed(table, row, decimal)
        head = next((x for x in reversed(lines) if not mentions([x.name], DERIVATIVE)), None)
        if head and head.kind == "heading" and _describes(line, head):
            line = replace(line, name=head.name, label=head.label)
        if lines and _is_symbol_of(line, lines[-1], decimal):
            lines[-1] = _position(replace(lines[-1], name=table.names.find(line.name) or ""))
            continue
        line = _classified(line, lines[-1] if lines else None, decimal)
        if line.kind == "position":
            _check_width(line)
        elif line.kind == "cash":
            try:
                _check_width(line)
                line = with_amount(line, decimal)
            except InputError:
                if not cash_is_given:
                    raise
                line = replace(line, kind="heading")
        lines.append(line)
    _check_no_sale_is_added(table, lines)
    return lines


def _parsed(table: HoldingsTable, row: Row, decimal: str) -> Line:
    def stated(at: int | None) -> float:
        value = math.nan if at is None else number(row.cells[at], decimal)
        return value if math.isfinite(value) else math.nan

    assert table.shares is not None  # the table counts shares
    name, label = row_name(table, row)
    cell = row.cells[table.shares]
    shares = number(_UNIT.sub("", cell) if isinstance(cell, str) else cell, decimal)
    if "tied" in table.fixed or mentions([table.header[table.shares]], AVAILABLE):
        shares += sum(filter(math.isfinite, map(stated, table.columns("tied"))))
    return Line(table, row, name, shares, stated(table.price), stated(table.value), label=label)


def _classified(line: Line, above: Line | None, decimal: str) -> Line:
    asset = line.table.names.find(line.name)
    if asset and not _is_namesake_currency(line, asset):
        line = replace(line, name=asset)
        holds_nothing = _is_only_watched(line) or _heads_rows(line, decimal)
        return replace(line, kind="heading") if holds_nothing else _position(line)
    if above and _is_lot(line, above):
        lot = above.level or above.row.dates < line.row.dates or mentions([line.name], LOT)
        line = replace(line, name=above.name, label=above.label)
        return _position(replace(line, level="lot" if lot else ""))
    if _is_total(line, above):
        return replace(line, kind="total")
    if not line.name:
        line = replace(line, name=next((text for text in line.labels if says(text, CASH)), ""))
    if _is_cash(line):
        return replace(line, kind="cash")
    if _counts_shares(line):
        return _position(line)
    return replace(line, kind="other" if abs(line.value) > 0 else "heading")


def _counts_shares(line: Line) -> bool:
    """Whether what a row has under the shares is meant as such, unlike prose or a summary."""
    text = line.row.texts[line.table.shares or 0]
    is_prose = not any(map(is_number, line.row.cells)) and (not line.name or " " in text)
    is_money = line.table.price is not None and line.is_unvalued and bool(money_currency([text]))
    return not (math.isnan(line.shares) or is_prose or is_money)


def _is_only_watched(line: Line) -> bool:
    """Whether a row among lots has today's price, and no shares, price paid or value."""
    paid = line.table.paid
    is_bare = math.isnan(line.shares) and math.isnan(line.value)
    return paid is not None and is_bare and line.price > 0 and is_blank(line.row.texts[paid])


def _is_namesake_currency(line: Line, asset: str) -> bool:
    """Whether a row is money in a currency after which an asset is called, such as USD."""
    only_a_value = math.isnan(line.shares) and math.isnan(line.price) and math.isfinite(line.value)
    is_money = only_a_value or (line.at_par and abs(line.table.names.closes[asset] - 1) > 0.1)
    return line.is_currency and is_money


def _heads_rows(line: Line, decimal: str) -> bool:
    """Whether a row without shares stands over its dated lots, its description or its options."""
    table = line.table
    if not math.isnan(line.shares):
        return False
    row = next((row for row in table.rows if row.line == line.row.line + 1), None)
    if row is None:
        return False
    name = table.name or 0
    below = _parsed(table, row, decimal)
    is_lot = bool(row.dates) and (not row.texts[name] or name in row.dates)
    is_option = mentions([below.name], DERIVATIVE) and math.isnan(line.value)
    return is_lot or is_option or _describes(below, line)


def _is_symbol_of(line: Line, above: Line, decimal: str) -> bool:
    """Whether a row only names the asset whose full name and shares stand on the row above."""
    line = replace(line, name=line.table.names.find(line.name) or "")
    is_bare = math.isnan(line.shares) and math.isnan(line.value) and above.kind == "position"
    return is_bare and _describes(above, line) and not _heads_rows(line, decimal)


def _describes(line: Line, above: Line) -> bool:
    """Whether a row has the full name and the shares of the asset that is named alone above it."""
    names = line.table.names
    if above.name not in names.assets or names.find(line.name) or " " not in line.name:
        return False
    if not line.counted or line.row.dates or mentions([line.name], DERIVATIVE):
        return False
    return math.isclose(line.price, names.closes[above.name], rel_tol=0.15)


def _is_lot(line: Line, above: Line) -> bool:
    """Whether a row belongs to the position above it, and has a blank or a date for its name."""
    row = line.row
    name = line.table.name or 0
    has_lots = above.name and above.kind in ("position", "heading")
    if not (has_lots and line.counted) or mentions(line.labels, TOTAL):
        return False
    if row.texts[name]:
        return name in row.dates or says(re.sub(r"\d", "", line.name), LOT)
    same = not line.name or line.name in above.row.texts
    return same and (bool(row.dates) or mentions(line.labels, LOT))


def _position(line: Line) -> Line:
    table = line.table
    row = line.row
    if not line.name or not math.isfinite(line.shares):
        raise InputError(
            f"{line.where}: expected an asset and a number of shares, not {line.name!r} and "
            f"{row.texts[table.shares or 0]!r}. Put both on one line. "
            f"{how_to_name(table.header, table.name)}"
        )
    titles = {table.name, *table.columns("text"), *table.columns("account")}
    tags = [text for at, text in enumerate(row.texts) if at not in titles]
    kind = next((tag for tag in tags if says(tag, DERIVATIVE, CLASSES | {"index"})), None)
    if not kind and line.name in table.names.assets and _is_option(line):
        kind = "option"
    if kind:
        line = replace(line, name=f"{line.name} ({kind})")
    if _is_sale(line) or line.shares < 0 or _is_marked_short(line):
        line = replace(line, shares=-abs(line.shares), value=-abs(line.value))
    if table.direction is not None:
        return replace(line, level="lot")
    if any(says(tag, SUMMARY) for tag in tags):
        return replace(line, level="summary")
    return replace(line, level="lot") if any(says(tag, LOT) for tag in tags) else line


def _is_option(line: Line) -> bool:
    """Whether a row under an asset's symbol has a contract's terms, or its 100 shares a unit."""
    terms = (line.row.texts[at] for at in line.table.columns("contract"))
    if any(not is_blank(text) and number(text, ".") != 0 for text in terms):
        return True
    if any(describes_option(label, line.name) for label in line.labels):
        return True
    is_cheap = line.price < line.table.names.closes[line.name] / 2
    worth = 100 * line.shares * line.price
    return is_cheap and line.counted and math.isclose(abs(line.value), abs(worth), rel_tol=0.005)


def _is_sale(line: Line) -> bool:
    """Whether a row takes shares away, in a table that says which rows were bought or sold."""
    at = line.table.direction
    text = "" if at is None else line.row.texts[at]
    if mentions([text], BOUGHT) or is_blank(text):
        return False
    if mentions([text], SOLD | {"short"}):
        return True
    raise InputError(
        f"{line.where} says {text!r} where other lines say buy or sell, so its shares cannot be "
        "added up. Export your positions, or delete the line if it changes no holding."
    )


def _check_no_sale_is_added(table: HoldingsTable, lines: list[Line]) -> None:
    """Refuse an asset that is both bought and sold under a header that we do not know."""
    held = [line for line in lines if line.kind == "position" and line.shares > 0]
    for at, label in enumerate(table.header):
        bought = {line.name for line in held if says(line.row.texts[at], BOUGHT)}
        for line in held:
            if line.name in bought and says(line.row.texts[at], SOLD):
                raise InputError(
                    f"{line.where} says {line.row.texts[at]!r} under {label!r}. If those shares "
                    "were sold, give them a minus; if not, delete the word."
                )


def _is_marked_short(line: Line) -> bool:
    table = line.table
    texts = line.row.texts
    if any(fold(texts[at]) in ("short", "s") for at in table.columns("side")):
        return True
    for label, text in zip(table.header, texts, strict=True):
        if fold(text) == "short" and not (role(label)[0] or mentions([label], TERM)):
            raise InputError(
                f"{line.where} says {text!r} under {label!r}. If the position is sold short, give "
                "its shares a minus; if not, delete the word."
            )
    return False


def _is_total(line: Line, above: Line | None) -> bool:
    """Whether a row is a total. With shares it must say nothing else, unlike "Total Market"."""
    if not line.name and not any(map(words, line.labels)) and not currencies(line.labels):
        return math.isfinite(line.value)
    if not line.counted and mentions(line.labels, TOTAL):
        return True
    own = set(words(line.name)) - TOTAL - FILLER - CLASSES - {"cash"}
    subject = set(words(above.name)) if above else set()
    labels = [line.name] if line.name else line.labels
    return own <= subject and mentions(labels, TOTAL | {"value"})


def _is_cash(line: Line) -> bool:
    """Whether a row is money, or a money fund at 1 a share. A fund of cash-rich firms is not."""
    name = line.name
    has_digits = any(char.isdigit() for text in line.row.texts for char in text)
    if mentions([name], NOT_CASH) or not (has_digits or math.isinf(line.shares)):
        return False
    if line.is_currency or name == "CASH":  # these are also the symbols of securities
        priced = line.counted and line.shares != 1 and line.price > 0
        return line.at_par or not priced or any(says(label, FOREX) for label in line.labels)
    if says(name, CASH) or _is_debt(line):
        return True
    if _MONEY_FUND.fullmatch(name):
        return line.at_par or not line.counted or line.is_unvalued
    return _is_described_as_cash(line)


def _is_debt(line: Line) -> bool:
    is_owed = line.value < 0 and not line.counted
    return says(line.name, DEBT) and (is_owed or (line.shares < 0 and " " in line.name))


def _is_described_as_cash(line: Line) -> bool:
    # Every row of a cash account may have the type Cash, so beside shares that says nothing.
    labels = [label for label in line.labels if fold(label) != "cash" or not line.counted]
    only_a_value = not line.counted and abs(line.value) > 0 and math.isnan(line.price)
    return mentions(labels, CASH) and (line.at_par or only_a_value)


def _check_width(line: Line) -> None:
    """Refuse a row with a cell too many or too few, which puts figures under other headers."""
    table = line.table
    row = line.row
    width = table.width
    table.check_fits(row)
    if line.kind == "cash" or not table.sheet.separator or row.width == width:
        return
    others = [
        other for other in table.rows if other is not row and any(map(is_number, other.cells))
    ]
    stands_out = row.width not in {other.width for other in others}
    if row.width < width:  # harmless where people leave out a last column of remarks
        lacks_a_figure = any(
            is_number(c) for other in others for c in other.cells[row.width : width]
        )
        if lacks_a_figure or (stands_out and width > 3 and others):
            raise InputError(f"{line.where} has fewer cells than the header. Add the missing one.")
    elif stands_out and not table.names.find(line.name) and any(map(table.names.find, row.texts)):
        raise InputError(f"{line.where} has its cells under the wrong headers. Correct it.")
