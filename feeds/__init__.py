"""Prices in, Backtrader feeds out."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .array_feed import add_feeds
    from .prices import read_prices
    from .simulated import simulate_prices

__all__ = ["add_feeds", "read_prices", "simulate_prices"]

# Reading a file does not import Backtrader.
__getattr__, __dir__ = lazy_names(
    __name__, add_feeds=".array_feed", read_prices=".prices", simulate_prices=".simulated"
)
