"""Backtrader's params as plain dictionaries."""

import inspect
from collections.abc import Mapping
from typing import Any

from ..common.errors import unknown


def param_defaults(owner_class: Any) -> dict[str, Any]:
    """Every param of a strategy or indicator class, with its default."""
    return dict(owner_class.params._getitems())


def param_values(owner: Any) -> dict[str, Any]:
    """Every param of a strategy or indicator, with its value."""
    return dict(owner.p._getkwargs())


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
