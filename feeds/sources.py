"""What lies inside Backtrader's wrappers: clones, filters, chains and rollovers."""

from collections.abc import Iterator
from typing import Any

import backtrader as bt


def _parts(feed: Any) -> list[Any]:
    """The feed that a wrapper draws on now, then those that it will draw on."""
    if isinstance(feed, bt.feeds.Chainer | bt.feeds.RollOver):
        every = feed._args if isinstance(feed, bt.feeds.Chainer) else feed._rolls
        return list(every[-1:]) if feed._d is None else [feed._d, *feed._ds]
    source = feed.p.dataname
    return [source] if isinstance(source, bt.AbstractDataBase) else []


def layers(feed: Any) -> Iterator[Any]:
    """`feed`, the feed that it wraps, and so on down to the one that reads the prices."""
    yield feed
    for part in _parts(feed)[:1]:
        yield from layers(part)


def is_live(feed: Any) -> bool:
    """A wrapper's own `islive` says nothing: a clone always denies it, a chain always claims it."""
    if parts := _parts(feed):
        return any(map(is_live, parts))
    return bool(feed.islive() and not getattr(feed.p, "historical", False))


def is_backfilling(feed: Any) -> bool:
    """Whether live bars are to come, and the present one is not among them."""
    if getattr(feed, "_laststatus", None) == feed.LIVE or not is_live(feed):
        return False
    parts = _parts(feed)
    return not parts or not is_live(parts[0]) or is_backfilling(parts[0])
