"""A file of positions, typed by hand or exported by a broker: its tables, lines, lots and cash."""

from .book import Book, read_holdings

__all__ = ["Book", "read_holdings"]
