"""A file of positions, typed by hand or exported by a broker: its tables, lines, lots and cash."""

from .book import PRICE_GAP, Book, read_holdings
from .words import differ as currencies_differ

__all__ = ["PRICE_GAP", "Book", "currencies_differ", "read_holdings"]
