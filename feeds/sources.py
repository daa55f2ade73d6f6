"""What lies inside Backtrader's wrappers: clones, filters, chains and rollovers."""

from collections.abc import Iterator
from typing import Any

from ..hooks.feeds import reports_live, wrapped_feeds


def layers(feed: Any) -> Iterator[Any]:
    """`feed`, the feed that it wraps, and so on down to the one that reads the prices."""
    yield feed
    for part in wrapped_feeds(feed)[:1]:
        yield from layers(part)


def is_live(feed: Any) -> bool:
    """A wrapper's own `islive` says nothing: a clone always denies it, a chain always claims it."""
    if parts := wrapped_feeds(feed):
        return any(map(is_live, parts))
    return bool(feed.islive() and not getattr(feed.p, "historical", False))


def is_backfilling(feed: Any) -> bool:
    """Whether live bars are to come, and the present one is not among them."""
    if reports_live(feed) or not is_live(feed):
        return False
    parts = wrapped_feeds(feed)
    return not parts or not is_live(parts[0]) or is_backfilling(parts[0])
