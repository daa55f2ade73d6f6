"""Finished cells on disk: one JSON file each, named by a hash of all that decides its result."""

import functools
import hashlib
import json
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd

from ..common.files import write_atomic
from ..feeds.market import Inputs
from .grid import Cell
from .output import CELLS
from .result import Outcome

FORMAT = 1
_PACKAGES = (
    "analyzers common evidence feeds hooks portfolio regimes reports risk runner strategies sweeps"
)
_LIBRARIES = "backtrader cvxpy daqp hmmlearn numba numpy pandas scikit-learn scipy"


@functools.cache
def code_version() -> str:
    """A hash of our source and our libraries' versions. A release number would miss an edit."""
    root = Path(__file__).parents[1]
    files = [path for name in _PACKAGES.split() for path in sorted((root / name).rglob("*.py"))]
    sources = [path.read_text(encoding="utf-8") for path in files]
    return _hash(sources, [metadata.version(name) for name in _LIBRARIES.split()])


class Store:
    def __init__(self, out: Path, inputs: Inputs) -> None:
        self._out = out
        self._days = inputs.days
        self._simulated = inputs.market.simulated
        self._dates = list(self._days.strftime("%Y-%m-%d"))
        cash = None if inputs.cash is None else [str(inputs.cash.name), inputs.cash.tolist()]
        self._shared = _hash(FORMAT, code_version(), inputs.market.digest(), cash, self._dates)
        self.damaged = 0

    def name(self, cell: Cell) -> str:
        return f"{CELLS}/{_hash(self._shared, cell.identity)}.json"

    def save(self, cell: Cell, outcome: Outcome) -> None:
        content = {
            "figures": outcome.figures,
            "returns": outcome.returns.tolist(),
            "reviews": self._days.get_indexer(outcome.weights.index).tolist(),
            "weights": outcome.weights.to_dict("list"),
        }
        stored = {
            "format": FORMAT,
            "simulated": self._simulated,
            "strategy": cell.strategy,
            "settings": cell.values,
            "dates": self._dates,
            "outcome": content,
            "checksum": _hash(self.name(cell), content),
        }
        write_atomic(self._out / self.name(cell), json.dumps(stored, allow_nan=False))

    def load(self, cell: Cell) -> Outcome | None:
        """None if the cell is missing. A damaged file is counted, and treated as missing."""
        try:
            stored = json.loads((self._out / self.name(cell)).read_bytes())
            content = stored["outcome"]
            sound = stored["checksum"] == _hash(self.name(cell), content)
        except FileNotFoundError:
            return None
        except (ValueError, KeyError, TypeError):
            sound = False
        if not sound:
            self.damaged += 1
            return None
        reviews = self._days[np.array(content["reviews"], dtype=int)]
        weights = pd.DataFrame(content["weights"], reviews, dtype=float)
        return Outcome(content["figures"], pd.Series(content["returns"], self._days), weights)


def _hash(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()
