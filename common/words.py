"""Counts in prose, for messages and reports alike."""

from collections.abc import Mapping


def count(number: int, noun: str) -> str:
    """'1 day', '2 days'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def tally(counts: Mapping[str, int]) -> str:
    """'failed_fit x 2, skipped_day x 1'."""
    return ", ".join(f"{name} x {number}" for name, number in counts.items())
