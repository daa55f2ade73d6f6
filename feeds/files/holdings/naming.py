"""The columns of a position file as its owner names them, where no header is one that we know."""

from collections.abc import Mapping

from ....common import InputError
from ....common.errors import unknown
from ....common.words import some

FLAG = "--holdings-columns"
_ROLES = {
    "asset": "name",
    "shares": "shares",
    "price": "price",
    "value": "value",
    "weight": "weight",
    "account": "account",
}


class NamedColumns:
    """For each role a header, a column's number from 1, or "" for no column.

    Shares may be a sum, as in "Free+Pledged".
    """

    def __init__(self, given: Mapping[str, str]) -> None:
        for name in given:
            if name not in _ROLES:
                raise unknown(f"name in {FLAG}", name, _ROLES)
        sizes = [name for name in ("shares", "weight", "value") if given.get(name)]
        if given and not (given.get("asset") and sizes):
            raise InputError(
                f"{FLAG} needs asset and one of shares, weight and value, as in "
                "asset=Symbol,shares=Qty."
            )
        self.size = sizes[0] if sizes else ""  # the role that says how much is held
        self.given = given

    def head(self, texts: list[str]) -> bool:
        """Whether a row is the header that was named."""
        by_number = all(text.isdecimal() for text in self._parts())
        return not by_number and bool(self.find(texts))

    def find(self, header: list[str]) -> dict[str, list[int]]:
        """The columns of each role, or nothing unless `header` has them all."""
        labels = [_plain(label) for label in header]
        places = {str(at + 1): at for at in range(len(header))}
        places |= {label: labels.index(label) for label in labels if not label.isdecimal()}
        found = {}
        for name, text in self.given.items():
            is_sum = name == "shares" and _plain(text) not in places
            parts = [_plain(part) for part in (text.split("+") if is_sum else [text]) if part]
            if not set(parts) <= set(places):
                return {}
            found[_ROLES[name]] = [places[part] for part in parts[:1]]
            if name == "shares":
                found["tied"] = [places[part] for part in parts[1:]]
        return found

    def _parts(self) -> list[str]:
        return [part.strip() for text in self.given.values() for part in text.split("+") if part]


def how_to_name(header: list[str], asset: int | None) -> str:
    """The columns that were found, and the flag that reads them. `asset` may be known."""
    found = some((label or at + 1 for at, label in enumerate(header)), 40)
    name = "COLUMN" if asset is None else header[asset] or asset + 1
    return (
        f"The columns found are {found}. Name the two by their headers or numbers, with "
        f'{FLAG} "asset={name},shares=COLUMN". For weights or sums of money, write weight= or '
        "value= in place of shares=."
    )


def _plain(label: str) -> str:
    return " ".join(label.casefold().split())
