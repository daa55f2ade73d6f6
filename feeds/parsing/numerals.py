"""Numbers as people write them: decimal commas, thousands marks and currency signs."""

# ruff: noqa: RUF001 (letters and signs of other scripts are the point here)

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...common import InputError
from ...common.arrays import Array
from ..settings import option

CellValue = str | float  # a float only where the file itself typed the cell as a number

UNREADABLE = math.inf
# The codes for pence, cents, agorot and fils: the currency, and how many make one of it.
MINOR_UNITS = {
    **dict.fromkeys(("GBX", "GBp"), ("GBP", 100)),
    **dict.fromkeys(("ZAC", "ZAc"), ("ZAR", 100)),
    **dict.fromkeys(("USX", "USd"), ("USD", 100)),
    "ILA": ("ILS", 100),
    "KWF": ("KWD", 1000),
}

_MISSING = re.compile(
    r"|[-.?–—]+|null|none|nan|nat|nil|n[./]?[ad]\.?|<na>|#.*|\\n|missing|no data|holiday|closed",
    re.IGNORECASE,
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢-¥₠-⃀฿]|USD|EUR|GB[PXp]|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|SEK|NOK|DKK"
    r"|PLN|CZK|HUF|BRL|MXN|ZAR|TRY|RUB|ILS|TWD|THB|IDR|MYR|SAR|AED"
    r"|kr\.?|zł|Kč|Ft|Rs\.?|Rp\.?|Fr\.?|TL|руб\.?|円|元|원)"
)
_DECORATED = re.compile(rf"([-+]?) ?{_CURRENCY}? ?([-+]?[\d.,][\d.,' eE+-]*?) ?{_CURRENCY}?")
_PLAIN = {mark: re.compile(rf"-?\d+(?:[{mark}]\d+)?") for mark in ".,"}
_GROUPED = {  # groups of two are the Indian lakh and crore
    mark: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_SCALES = {"K": 1e3, "M": 1e6, "B": 1e9}
_ENOUGH_VOTES = 100


def number(cell: CellValue, decimal: str) -> float:
    """The value of `cell`: NaN if it marks a missing value, `UNREADABLE` if it is no number."""
    if not isinstance(cell, str):
        return cell
    if _PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", "."))
    if _MISSING.fullmatch(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("’", "'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[-2:-1].isdigit():
        text = "-" + text[:-1]
    match = _DECORATED.fullmatch(text.lstrip("'"))
    if not match:
        return UNREADABLE
    digits = match[1] + match[2]
    if not _GROUPED[decimal].fullmatch(digits):
        return UNREADABLE
    try:
        return float(re.sub(rf"[^\deE+\-{decimal}]", "", digits).replace(",", "."))
    except ValueError:  # marks without digits
        return UNREADABLE


def numbers(texts: pa.Array, decimal: str, parse: Callable[[str, str], float] = number) -> Array:
    """`parse` of each text. Arrow reads the plain ones, and Python each of the others once."""
    if decimal == ".":
        with suppress(pa.ArrowInvalid):
            return np.array(texts.cast(pa.float64()))
    plain = pc.match_substring_regex(texts, f"^{_PLAIN[decimal].pattern}$")
    digits = texts.filter(plain)
    if decimal == ",":
        digits = pc.replace_substring(digits, ",", ".")
    rest = texts.filter(pc.invert(plain)).dictionary_encode()
    values = np.empty(len(texts))
    mask = plain.to_numpy(zero_copy_only=False)
    values[mask] = digits.cast(pa.float64())
    values[~mask] = np.take([parse(t, decimal) for t in rest.dictionary.to_pylist()], rest.indices)
    return values


def volume(cell: CellValue, decimal: str) -> float:
    """Like `number`, and also reads 1.2K, 1.2M and 1.2B."""
    if isinstance(cell, str) and len(cell) > 1 and cell[-1].upper() in _SCALES:
        return number(cell[:-1].strip(), decimal) * _SCALES[cell[-1].upper()]
    return number(cell, decimal)


def daily_return(unit: str, text: str, decimal: str) -> float:
    """A cell of returns in `unit`. Databases put a letter where a return is unknown."""
    if text.endswith("%"):
        return number(text.rstrip("% "), decimal) / (1 if unit == "percent" else 100)
    return np.nan if re.fullmatch(r"\.?[A-Z]", text) else number(text, decimal)


def stated_currencies(cells: Iterable[str]) -> tuple[str, ...]:
    """The distinct currencies in a column of them. Pence are GBX, however they are written."""
    named = (cell for cell in cells if not is_missing(cell) and not is_number(cell))
    return tuple(dict.fromkeys("GBX" if cell == "GBp" else cell.upper() for cell in named))


def is_currency(word: str) -> bool:
    """Whether `word` is the code of a currency, such as EUR."""
    return len(word) == 3 and word.isalpha() and word.isupper() and is_number(f"1 {word}")


def are_currencies(cells: Iterable[str]) -> bool:
    """Whether a column holds the codes of currencies and no other words, whatever its header."""
    stated = stated_currencies(cells)
    return bool(stated) and all(map(is_currency, stated))


def is_missing(text: str) -> bool:
    """Whether `text` is empty or a mark such as N/A."""
    return bool(_MISSING.fullmatch(text))


def is_number(cell: CellValue) -> bool:
    """Whether `cell` is a number or a percentage under either decimal mark."""
    cell = cell.rstrip("% ") if isinstance(cell, str) else cell
    return math.isfinite(number(cell, ".")) or math.isfinite(number(cell, ","))


def as_text(cell: CellValue) -> str:
    """`cell` as it would be shown: the ticker 7203 is not 7203.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def decimal_mark(
    prices: Iterable[CellValue],
    others: Iterable[CellValue],
    separator: str,
    where: str,
    *,
    small: bool = False,
) -> str:
    """The decimal mark of a table, from the cells that can be read in only one way.

    `others` are asked when `prices` do not settle it. Prices that contradict the answer come
    out of `number` as unreadable, so a file that mixes marks is not misread. `small` says that
    the numbers are below a thousand, as percentages are.
    """
    mark, doubtful = _vote(prices)
    if mark or not doubtful:
        return mark or "."
    mark, _ = _vote(cell.rstrip("%KMB ") for cell in others if isinstance(cell, str))
    if mark:
        return mark
    if "," not in doubtful and (small or separator == ","):
        return "."
    if small:
        return ","
    raise InputError(
        f"{where}: {doubtful!r} could hold a decimal mark or a thousands mark, and no number in "
        f"the file settles it. For a decimal point, {option('decimal', '.')}; for a decimal "
        f"comma, {option('decimal', ',')}."
    )


def _vote(cells: Iterable[CellValue]) -> tuple[str, str]:
    """The mark that most cells need, and a cell whose value depends on the mark; "" for none."""
    votes: Counter[str] = Counter()
    doubtful = ""
    for cell in cells:
        if not isinstance(cell, str) or not ("." in cell or "," in cell):
            continue
        marks = [mark for mark in ".," if math.isfinite(number(cell, mark))]
        if len(marks) == 1:
            votes[marks[0]] += 1
            if votes.total() == _ENOUGH_VOTES:
                break
        elif marks and "," not in doubtful:
            doubtful = cell
    return votes.most_common(1)[0][0] if votes else "", doubtful
