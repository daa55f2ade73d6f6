"""Backtrader's params as a way into our settings classes."""

import inspect
from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from ..common.errors import unknown
from ..common.settings import Settings
from ..hooks.params import param_defaults
from ..hooks.strategy import callbacks_of


def params_for(*groups: type[Settings], **others: Any) -> dict[str, Any]:
    """One param per setting. None leaves the default to the settings class, where it is written."""
    return {**{name: None for group in groups for name in group.names()}, **others}


def refuse_unknown(cls: Any, keywords: Mapping[str, Any]) -> None:
    """Backtrader swallows a keyword that is no param. Only an own `__init__` may take one."""
    own = next((vars(base)["__init__"] for base in cls.__mro__ if "__init__" in vars(base)), None)
    takes = inspect.signature(own).parameters if inspect.isfunction(own) else {}
    open_ended = any(argument.kind is argument.VAR_KEYWORD for argument in takes.values())
    if open_ended and not own.__module__.startswith("backtrader."):
        return
    for name in keywords:
        if name not in takes:
            raise unknown(f"{cls.__name__} parameter", name, param_defaults(cls))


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
