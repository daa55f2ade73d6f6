"""Backtrader's params as a way into our settings classes."""

from operator import attrgetter
from typing import Any

from ..common.settings import Settings
from ..hooks.strategy import callbacks_of


def params_for(*groups: type[Settings], **others: Any) -> dict[str, Any]:
    """One param per setting. None leaves the default to the settings class, where it is written."""
    return {**{name: None for group in groups for name in group.names()}, **others}


class _Public:
    def __init__(self, path: str) -> None:
        self._read = attrgetter(path)

    def __get__(self, strategy: Any, owner: Any = None) -> Any:
        return self if strategy is None else self._read(callbacks_of(strategy))


def public(path: str) -> Any:
    """An attribute that reads `path` on the strategy's `Rebalancer`.

    Unlike a property, it yields to a subclass's own attribute of the same name.
    """
    return _Public(path)
