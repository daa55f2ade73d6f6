"""A file of positions, typed by hand or exported by a broker: its tables, lines, lots and cash."""

from .reader import read_holdings
from .statement import PRICE_GAP, Amount, Position, Statement
from .words import Names, resolved_dollar
from .words import differ as currencies_differ

__all__ = [
    "PRICE_GAP",
    "Amount",
    "Names",
    "Position",
    "Statement",
    "currencies_differ",
    "read_holdings",
    "resolved_dollar",
]
