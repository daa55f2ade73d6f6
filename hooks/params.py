"""Backtrader's params as plain dictionaries."""

from typing import Any


def param_defaults(owner_class: Any) -> dict[str, Any]:
    """Every param of a strategy or indicator class, with its default."""
    return dict(owner_class.params._getitems())


def param_values(owner: Any) -> dict[str, Any]:
    """Every param of a strategy or indicator, with its value."""
    return dict(owner.p._getkwargs())
