"""What a position file says, before anything is valued."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ....common.notes import Note

PRICE_GAP = 0.15  # between a share's value in the file and its last close; more than days explain

Unit = Literal["shares", "values", "weights"]


class Amount(NamedTuple):
    amount: float
    source: str  # in words
    currency: str = ""  # of the amount, where the file names it
    held_in: str = ""  # the money's own currency, where the file may have converted the amount


class Position(NamedTuple):
    """One line of the file."""

    name: str  # an asset's, if it is one
    size: float  # in the file's unit
    price: float  # what the file says that one share is worth, or NaN
    currency: str  # of that price, or of a size that is money; "" where the file names none
    label: str = ""  # the file's own name for it, where an alias gave it `name`


@dataclass(frozen=True, kw_only=True)
class Statement:
    unit: Unit
    positions: tuple[Position, ...]  # traded or not
    balances: tuple[Amount, ...]  # of cash: one, unless they were asked for by currency
    currencies: dict[str, str]  # of our last closes, where the file shows it
    unmatched: dict[str, str] = field(default_factory=dict)  # those of prices far from our closes
    uncounted: tuple[str, ...] = ()  # what has a value, but no shares
    checked: str = ""  # what the reading was checked against, in words
    notes: tuple[Note, ...] = ()

    @property
    def sizes(self) -> dict[str, float]:
        """How much is held under each name."""
        sizes: dict[str, float] = {}
        for position in self.positions:
            sizes[position.name] = sizes.get(position.name, 0.0) + position.size
        return sizes
