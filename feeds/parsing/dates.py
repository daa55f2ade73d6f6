"""Dates as people write them, read as the local trading day."""

# ruff: noqa: RUF001 (month names of other scripts are the point here)

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.words import fold
from ..settings import DATE_ORDERS, ReadSettings, option

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari jänner stycznia января ocak",
    "february februar février febrero febbraio fevereiro februari lutego февраля şubat",
    "march märz mrz mars marzo março maart mrt marca марта mart",
    "april avril abril aprile kwietnia апреля nisan",
    "may mai mayo maggio maio mei maja мая май mayıs",
    "june juni juin junio giugno junho czerwca июня haziran",
    "july juli juillet julio luglio julho lipca июля temmuz",
    "august août agosto augustus augusti sierpnia августа ağustos",
    "september septembre septiembre settembre setembro września сентября eylül",
    "october oktober octobre octubre ottobre outubro października октября ekim",
    "november novembre noviembre novembro listopada ноября kasım",
    "december dezember décembre diciembre dicembre dezembro grudnia декабря aralık",
)
_TIME = re.compile(
    r"(?:(?<=\d)t|[ ,_]+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)? ?"
    r"((?:[a-z]{1,4} ?)?(?:[-+]\d\d?:?(?:\d\d)?)?)(?: ?[a-z]+/[a-z_]+| [a-z]{3,4})?"
    r"(?: \(.*\))?(?=(?: \d{4})?$)"  # a zone's name in brackets, or the year, may follow
)
_UTC = re.compile(r"(?:z|utc|gmt)|(?:utc|gmt)? ?[-+]00:?(?:00)?")
_ISO = re.compile(r"((?:1[89]|2[01])\d\d)-(\d\d)-(\d\d)(?: 00:00:00)?")
_TAIWAN = re.compile(r"(1[0-2]\d)(0[1-9]|1[0-2])([0-3]\d)")  # year 105 is 2016
_YEAR_FIRST = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[t ]?[0-2]\d[0-5]\d(?:\d\d)?)?"
)
_YEAR_LAST = re.compile(r"(\d\d)(\d\d)((?:19|20)\d\d|\d\d)")
_MONTH = re.compile(r"((?:19|20)\d\d)[-/M]?(0[1-9]|1[0-2])")
_NUMERIC = re.compile(r"-?\d{5,19}(?:\.\d+)?|\d\.\d+e\+\d\d")
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d*(?:[eE][-+]?\d+)?")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
_LATEST_YEAR = datetime.now().year + 1  # a two-digit year beyond it is of the last century


class _Parts(NamedTuple):
    """A date taken apart. `order` is set where the text itself settles it."""

    numbers: tuple[int, ...]
    order: str = ""
    month_named: bool = False
    time: timedelta = timedelta()
    utc: bool = False


def is_written_date(text: str) -> bool:
    """Whether `text` has the shape of a date and could not be a plain number."""
    return not _NUMBER.fullmatch(text) and _take_apart(text) is not None


def is_date(text: str) -> bool:
    """Whether `text` has the shape of a date, a month, a day number or a Unix time."""
    is_plain = _ISO.fullmatch(text) or _NUMERIC.fullmatch(text) or _MONTH.fullmatch(text)
    return bool(is_plain) or _take_apart(text) is not None


def parse_dates(
    distinct: Sequence[str],
    lines: Sequence[int],
    settings: ReadSettings,
    where: str,
    notes: list[Note],
) -> pd.DatetimeIndex:
    """Naive local times for texts that all pass `is_date`. `lines` has each one's first line."""
    if all(map(_ISO.fullmatch, distinct)):  # a fast path for the usual form
        with suppress(ValueError):
            return pd.DatetimeIndex(np.array(distinct, dtype="datetime64[us]"))
    order = settings.date_order
    if all(map(_MONTH.fullmatch, distinct)):  # A month stands for its last day.
        months = [f"{text[:4]}-{text[-2:]}" for text in distinct]
        return (pd.DatetimeIndex(months) + pd.offsets.MonthEnd(0)).as_unit("us")
    parts = _all_apart(distinct, where, notes)
    orders: Sequence[str] = DATE_ORDERS
    if order:
        orders = [order]
    elif all(part.order for part in parts):
        orders = ["ymd"]  # Each date brings its own order, so one reading is enough.
    readings = {name: [_assemble(part, name) for part in parts] for name in orders}
    valid = {name: [t for t in times if t] for name, times in readings.items() if all(times)}
    if not valid:
        name = min(readings, key=lambda name: readings[name].count(None))
        text = distinct[readings[name].index(None)]
        basis = f"date_order={name}" if order else "the order of the file's other dates"
        raise InputError(
            f"{where}, line {lines[distinct.index(text)]}: {text!r} is not a date under {basis}. "
            "Write every date in one form, such as 2024-01-31."
        )
    times = pd.DatetimeIndex(_choose(valid, distinct, where)).as_unit("us")
    if all(part.utc for part in parts):
        times = _local_times(times, settings.timezone, where, notes)
    return times


def _all_apart(texts: Sequence[str], where: str, notes: list[Note]) -> list[_Parts]:
    """Unix times, spreadsheets' day numbers or written dates, each taken apart."""
    unit = _unix_unit(texts)
    if unit is not None:
        return [_moment(_UNIX_EPOCH, float(text) / unit, utc=True) for text in texts]
    parts = [_take_apart(text) or _serial(text) for text in texts]
    if not _take_apart(texts[0]):
        notes.append(
            Note(f"{where}: {texts[0]!r} is read as a spreadsheet's day number.", Kind.FILE)
        )
    if any(100 <= part.numbers[0] < 200 for part in parts):
        message = f"{where}: the year in {texts[0]!r} is read as Taiwan's, 1 being 1912."
        notes.append(Note(message, Kind.FILE))
        return [_from_1912(part) for part in parts]
    return parts


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that `word` names or abbreviates, if it is only one."""
    key = fold(word)
    found = [
        number
        for number, names in enumerate(_MONTHS, start=1)
        if any(fold(name).startswith(key) for name in names.split())
    ]
    return found[0] if len(key) >= 3 and len(found) == 1 else None


def _take_apart(text: str) -> _Parts | None:
    if not 6 <= len(text) <= 80:
        return None
    iso = _ISO.fullmatch(text) or _TAIWAN.fullmatch(text)
    if iso:
        return _Parts((int(iso[1]), int(iso[2]), int(iso[3])), "ymd")
    text = unicodedata.normalize("NFKC", text).lower().lstrip("'")
    clock = _TIME.search(text)
    if not clock:
        return _day_apart(text)
    hour = int(clock[1])
    if clock[4]:  # a.m. or p.m.
        hour = hour % 12 + (12 if clock[4] == "p" else 0)
    time = timedelta(hours=min(hour, 23), minutes=int(clock[2]), seconds=int(clock[3] or 0))
    day = _day_apart(text[: clock.start()] + text[clock.end() :])
    return day and day._replace(time=time, utc=bool(_UTC.fullmatch(clock[5].strip())))


def _day_apart(text: str) -> _Parts | None:
    if ":" in text:  # a time alone
        return None
    compact = _YEAR_FIRST.fullmatch(text.removesuffix(".0"))
    if compact:
        return _Parts(tuple(map(int, compact.groups())), "ymd")
    compact = _YEAR_LAST.fullmatch(text)
    tokens = list(compact.groups()) if compact else re.findall(r"\d+|[^\W\d_]+", text)
    named = sum(token.isdecimal() for token in tokens) == 2
    tokens = [t for t in tokens if not _is_filler(t) or (named and month_number(t))]
    numbers = [int(token) if token.isdecimal() else month_number(token) for token in tokens]
    # One letter for each token: y is a year, m a month's name and n a short number.
    shape = "".join(
        {1: "n", 2: "n", 4: "y"}.get(len(token), "?") if token.isdecimal() else "m"
        for token in tokens
    )
    if shape == "?nn" and re.match(r"\D*(?:0[5-9]|1[0-2])\d(?:([-/.])\d\d?\1|年)", text):
        shape = "ynn"  # a Taiwanese year of three digits
    orders = {"ynn": "ymd", "ymn": "ymd", "nmy": "dmy", "mny": "mdy", "mnn": "mdy"}
    if None in numbers or shape not in (*orders, "nny", "nnn", "nmn"):
        return None
    return _Parts(tuple(n or 0 for n in numbers), orders.get(shape, ""), named)


def _is_filler(token: str) -> bool:
    """Weekdays and short words ("Tue", "nd", "de", "年") carry nothing."""
    return not token.isdecimal() and (len(token) <= 3 or token.endswith("day"))


def _unix_unit(texts: Sequence[str]) -> float | None:
    """Ticks per second, if `texts` are Unix times."""
    if not all(map(_NUMERIC.fullmatch, texts)) or all(map(_YEAR_FIRST.fullmatch, texts)):
        return None
    largest = max(abs(float(text)) for text in texts)
    if largest < 1e8:
        return None
    return next((unit for unit in (1.0, 1e3, 1e6) if largest < 1e11 * unit), 1e9)


def _from_1912(parts: _Parts) -> _Parts:
    year, *rest = parts.numbers
    return parts._replace(numbers=(year + 1911, *rest), order="ymd") if 50 <= year < 200 else parts


def _serial(text: str) -> _Parts:
    """A spreadsheet's count of days."""
    if not _NUMERIC.fullmatch(text):  # a month among days
        return _Parts((0, 0, 0), "ymd")
    return _moment(_EXCEL_EPOCH, float(text) * 86_400, utc=False)


def _moment(epoch: datetime, seconds: float, *, utc: bool) -> _Parts:
    if abs(seconds) > 6e9:  # 190 years: some other kind of number
        return _Parts((0, 0, 0), "ymd")
    moment = epoch + timedelta(seconds=round(seconds))
    time = moment - moment.replace(hour=0, minute=0, second=0)
    return _Parts((moment.year, moment.month, moment.day), "ymd", time=time, utc=utc)


def _assemble(parts: _Parts, order: str) -> datetime | None:
    order = parts.order or ("dmy" if parts.month_named and order == "mdy" else order)
    year, month, day = (parts.numbers[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if 2000 + year <= _LATEST_YEAR else 1900
    if 2500 < year < 2600:  # Thailand's Buddhist era
        year -= 543
    try:
        return datetime(year, month, day) + parts.time if 1700 < year < 2200 else None
    except ValueError:
        return None


def _choose(
    readings: dict[str, list[datetime]], texts: Sequence[str], where: str
) -> list[datetime]:
    """The one reading of the dates that is possible."""
    # 15/03/24, 18/03/24 read year first would put years between neighbouring rows.
    readings = {
        name: times
        for name, times in readings.items()
        if median([abs((b - a).days) for a, b in pairwise(times)] or [0]) < 300
    } or readings
    (first, times), *others = readings.items()
    for second, rival in others:
        for text, one, other in zip(texts, times, rival, strict=True):
            if one != other:
                raise InputError(
                    f"{where}: {text!r} could be {one:%Y-%m-%d} or {other:%Y-%m-%d}, and no date "
                    f"in the file settles it. For the first, {option('date_order', first)}; for "
                    f"the second, {option('date_order', second)}."
                )
    return times


def _local_times(
    times: pd.DatetimeIndex, zone: str | None, where: str, notes: list[Note]
) -> pd.DatetimeIndex:
    """Move UTC times to the exchange's clock. Without `zone`, pick a shift that spares weekends."""
    if (times == times.normalize()).all():  # plain dates
        return times
    if zone:
        return times.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    if np.mean(times.day_of_week >= 5) < 0.1:
        return times
    advice = f"To be sure of the trading day, {option('timezone', 'ZONE')}, such as Asia/Tokyo."
    for hours, reading in (14, "late time as the next"), (-10, "early time as the previous"):
        shifted = times + pd.Timedelta(hours=hours)
        if np.mean(shifted.day_of_week >= 5) < 0.02:
            message = (
                f"{where}: the times are in UTC, and only reading each {reading} day "
                f"gives weeks from Monday to Friday, so that is done. {advice}"
            )
            notes.append(Note.warning(message, Kind.FILE))
            return shifted
    message = f"{where}: the times are in UTC, and the UTC day is kept. {advice}"
    notes.append(Note.warning(message, Kind.FILE))
    return times
