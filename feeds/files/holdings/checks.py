"""Checks of our reading against the values and totals that the file itself states."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ....common import InputError
from ...parsing.numerals import number
from .lines import Line
from .naming import FLAG
from .statement import Amount
from .tables import Row

PRICE_TOLERANCE = 0.02  # brokers round a price, or take it a moment apart from the value
WORTH_TOLERANCE = 0.01  # an account's worth has accrued interest and dividends in it
_COUNT = re.compile(
    r"(?:(?:number|no\.?|count) of (?:positions|holdings|securities|records|rows)"
    r"|(?:position|record|row) count|anzahl (?:der )?positionen"
    r"|^(?:total )?(?:positions|holdings|positionen)(?=: *\d{1,3}$))\W+(\d+)$"
    r"|(?:^|total\W+|\()(\d+) (?:positions|holdings|positionen)\b",
    re.IGNORECASE,
)


def check_values(lines: Sequence[Line], decimal: str) -> int:
    """Refuse a traded position whose value is not shares times price. Returns how many passed.

    A value may be in another currency than the price. That shows where the table names several,
    or where two assets are off by the same rate. Such a value is neither refused nor counted.
    """
    ratios = {
        line: line.value / (line.shares * line.price) if line.shares else math.inf
        for line in lines
        if line.kind == "position" and line.name in line.table.names.assets
        if line.price > 0 and math.isfinite(line.value) and (line.shares or line.value)
    }
    passed = 0
    for line, ratio in ratios.items():
        worth = line.shares * line.price
        others = (number(line.row.cells[at], decimal) for at in line.table.columns("value"))
        if any(
            math.isclose(worth * unit, value, rel_tol=PRICE_TOLERANCE, abs_tol=0.5)
            for value in (line.value, *others)
            for unit in (1, 0.01)  # a price in pence
        ):
            passed += 1
            continue
        alike = {other.name for other in ratios if math.isclose(ratios[other], ratio, rel_tol=5e-3)}
        is_rate = 0 < ratio < math.inf and abs(math.remainder(math.log10(ratio), 1)) > 2e-3
        if not (is_rate and (len(alike) > 1 or _in_other_currency(line))):
            raise InputError(
                f"{line.where}: {line.shares:,.10g} shares of {line.name} at {line.price:,.10g} "
                f"are worth {worth:,.2f}, and the line says {line.value:,.2f}. Correct it, or name "
                f'the right columns with {FLAG} "{_named(line)},price=COLUMN,value=COLUMN". '
                "An empty price= skips this check."
            )
    return passed


def _named(line: Line) -> str:
    table = line.table
    return f"asset={table.header[table.name or 0]},shares={table.header[table.shares or 0]}"


def check_count(rows: Sequence[Row], readings: Sequence[Sequence[Line]], where: str) -> int:
    """Refuse a stated number of positions that none of the `readings` has. Returns how many fit.

    A count may be of lines or of names, and with or without the cash.
    """
    matches = {row.line: _COUNT.search(" ".join(filter(None, row.texts))) for row in rows}
    stated = {line: int(match[1] or match[2]) for line, match in matches.items() if match}
    counts = set()
    for lines in readings:
        for kinds in ("position",), ("position", "cash"), ("position", "cash", "other"):
            names = [line.name for line in lines if line.kind in kinds]
            counts |= {len(names), len(set(names))}
    if set(stated.values()) <= counts or sum(stated.values()) in counts:
        return len(stated)
    line = next(line for line in stated if stated[line] not in counts)
    found = sum(entry.kind == "position" for entry in readings[0])
    raise InputError(
        f"{where}, line {line} counts {stated[line]} positions, and the file lists {found}. Look "
        "for a line that is missing or there twice; if none is, delete the count."
    )


def _in_other_currency(line: Line) -> bool:
    return len(line.table.currencies) > 1 and line.row.currencies != {line.table.value_currency}


def with_subtotals(lines: list[Line]) -> list[Line]:
    """A value without shares that sums the lines beside it is a total, whatever it is called."""
    return [
        replace(line, kind="total") if line.kind == "other" and _is_a_sum(lines, at, ()) else line
        for at, line in enumerate(lines)
    ]


def failed_total(lines: Sequence[Line], cash: Sequence[float] = ()) -> Line | None:
    """The first total that the lines do not add up to, with or without an amount of `cash`."""
    totals = (at for at, line in enumerate(lines) if is_stated_total(line))
    return next((lines[at] for at in totals if not _is_a_sum(lines, at, cash)), None)


def check_worth(lines: Sequence[Line], cash: float, stated: Sequence[Amount], where: str) -> bool:
    """Refuse a worth, stated beside the table, that is far from its sum. True if it was checked.

    Of several figures one must fit, unless each is an account's.
    """
    held = [line for line in lines if line.kind in ("position", "other") and line.shares != 0]
    worth = math.fsum(line.value for line in held)
    mixed = any(len(line.table.currencies) > 1 and not line.table.value_currency for line in held)
    if not stated or mixed or math.isnan(worth):
        return False
    figures = [*(found.amount for found in stated), sum(found.amount for found in stated)]
    if not any(
        math.isclose(figure, worth + more, rel_tol=WORTH_TOLERANCE)
        for figure in figures
        for more in (0, cash)
    ):
        raise InputError(
            f"{where} states a worth of {figures[0]:,.2f} ({stated[0].source}), and its positions "
            f"and cash add up to {worth + cash:,.2f}. Look for a line that is missing or there "
            "twice; if none is, delete that figure."
        )
    return True


def is_stated_total(line: Line) -> bool:
    return line.kind == "total" and abs(line.value) > 0


def _is_a_sum(lines: Sequence[Line], at: int, cash: Sequence[float]) -> bool:
    total = lines[at]
    for span in _spans(lines, at):
        for kinds in ("position",), ("cash",), ("position", "cash"), ("position", "cash", "other"):
            values = [
                line.value
                for line in span
                if line.kind in kinds and line is not total and math.isfinite(line.value)
            ]
            rounding = (len(values) + 1) * (0.5 if all(v % 1 == 0 for v in values) else 0.006)
            if total.value % 1 == 0:
                rounding += 0.5
            if any(abs(sum(values) + more - total.value) <= rounding for more in (0, *cash)):
                return True
    return False


def _spans(lines: Sequence[Line], at: int) -> Iterator[Sequence[Line]]:
    """What a total may cover: everything, an account, or the lines up to a break on either side."""
    total = lines[at]
    yield lines
    yield [line for line in lines if line.account == total.account]
    for edge in range(len(lines) + 1):
        beside = lines[max(edge - 1, 0) : edge + 1]
        if (
            edge in (0, len(lines))
            or any(line.kind not in ("position", "cash") for line in beside)
            or len({(line.table, line.account) for line in beside}) > 1
        ):
            yield lines[edge:at] if edge <= at else lines[at:edge]
    above = lines[at - 1].name if at else ""
    if above and above in total.name:  # as in "SPY Total"
        yield [line for line in lines if line.name == above]
