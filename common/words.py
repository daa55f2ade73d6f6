"""Counts and lists in prose, and words compared without case or accents."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence


def count(number: int, noun: str) -> str:
    """'1 day', '2 days'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(counts: Mapping[str, int]) -> str:
    """'failed_fit x 2, skipped_day x 1'."""
    return ", ".join(f"{name} x {number}" for name, number in counts.items())


def first_few(texts: Sequence[str], most: int) -> str:
    """'A, B and 3 more'."""
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def some(items: Iterable[object], most: int = 5) -> str:
    """The first few of `items`, quoted, for a message."""
    return first_few([repr(str(item)) for item in items], most)


def fold(text: str) -> str:
    """The letters and digits of `text`, without case or accents."""
    plain = unicodedata.normalize("NFKD", text.casefold()).replace(
        "\N{LATIN SMALL LETTER DOTLESS I}", "i"
    )
    return "".join(filter(str.isalnum, plain))
