"""Backtrader's params as a way into our settings classes."""

import inspect
from collections.abc import Mapping
from typing import Any

from ..common.errors import InputError, unknown
from ..common.settings import Settings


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
            raise unknown(f"{cls.__name__} parameter", name, cls.params._getkeys())


def refuse_overwritten(strategy: Any, attributes: Mapping[str, Any]) -> None:
    """A subclass and we must not both keep something under one private name."""
    for name, value in attributes.items():
        if vars(strategy).get(name) is not value:
            raise InputError(
                f"{type(strategy).__name__} sets self.{name}, which our strategies use themselves. "
                "Give yours another name."
            )


class _Public:
    def __init__(self, private: str) -> None:
        self._private = private

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        return self if instance is None else getattr(instance, self._private)


def public(private: str) -> Any:
    """An attribute that reads `private`. Unlike a property, it yields to a subclass's own."""
    return _Public(private)
