"""Prices in, Backtrader feeds out."""

from .array_feed import add_feeds
from .files.reader import read_prices
from .simulated import simulate_prices

__all__ = ["add_feeds", "read_prices", "simulate_prices"]
