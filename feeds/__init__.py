"""Prices in, Backtrader feeds out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .array_feed import add_feeds
    from .prices import read_prices
    from .simulated import simulate_prices

__all__ = ["add_feeds", "read_prices", "simulate_prices"]

_HOMES = {
    "add_feeds": ".array_feed",
    "read_prices": ".prices",
    "simulate_prices": ".simulated",
}


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that reading a file does not import Backtrader."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
