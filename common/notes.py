"""Notes: what was done to the user's input, or what happened in a run."""

import warnings
from collections.abc import Iterable
from enum import Enum, auto
from typing import Any, Self

from .errors import RegimeWarning

_WARNING_PREFIX = "Warning: "


class Severity(Enum):
    INFO = auto()
    WARNING = auto()  # it affects how to read the result


class Kind(Enum):
    """What a note is about."""

    FILE = auto()  # a file's encoding, layout or columns
    PRICES = auto()  # values that were dropped, adjusted or doubted
    CALENDAR = auto()  # days that were dropped, and assets that start late or end early
    CURRENCY = auto()
    DOWNLOAD = auto()
    STALE = auto()  # the prices are older than the last session
    SIMULATED = auto()
    CASH = auto()  # how the return on cash was read
    SIGNAL = auto()  # a series that is read for regimes
    HOLDINGS = auto()
    SETTINGS = auto()
    TRADING = auto()  # what happened during a backtest


class Note(str):
    """A sentence with a kind and a severity, so that no code has to search its words.

    It is a `str` because `Result.notes` and the stored files hold plain sentences. As text, a
    warning begins with "Warning: ", and `message` is the sentence without that.
    """

    message: str
    kind: Kind
    severity: Severity

    def __new__(cls, message: str, kind: Kind, severity: Severity = Severity.INFO) -> Self:
        prefix = _WARNING_PREFIX if severity is Severity.WARNING else ""
        note = super().__new__(cls, prefix + message)
        note.message = message
        note.kind = kind
        note.severity = severity
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return str.__new__, (type(self), str(self)), vars(self)

    def under(self, heading: str) -> Self:
        """The same note after a heading, as in "Cash prices: Warning: ..."."""
        note = str.__new__(type(self), f"{heading}: {self}")
        note.message = f"{heading}: {self.message}"
        note.kind = self.kind
        note.severity = self.severity
        return note

    @classmethod
    def warning(cls, message: str, kind: Kind) -> Self:
        return cls(message, kind, Severity.WARNING)

    @property
    def is_warning(self) -> bool:
        return self.severity is Severity.WARNING


# A verdict adds a caveat for this note. Stored cells hold its text, so it is found by equality.
FROM_A_TABLE = Note.warning(
    "We cannot vouch for a table's causality: its rows may have been made with later prices.",
    Kind.TRADING,
)


def issue_warnings(notes: Iterable[Note]) -> None:
    """Raise each warning among `notes` as a `RegimeWarning`, at the caller of a public function."""
    for note in notes:
        if note.is_warning:
            warnings.warn(note.message, RegimeWarning, stacklevel=3)
