"""What strategies are called: in prose, and as folders."""

import re
from collections.abc import Iterable

from .result import Result

EQUAL, SPX, CONTROL = "equal", "spx", "control"
BENCHMARKS = (EQUAL, SPX)
TABLES = "tables"  # the folder of the CSV tables

_LABELS = {
    "hmm": "HMM",
    "knn": "KNN",
    "robust": "Robust HMM",
    CONTROL: "Control",
    EQUAL: "Equal weight",
}
_DEVICES = {
    "con",
    "prn",
    "aux",
    "nul",
    *(f"{port}{n}" for port in ("com", "lpt") for n in range(10)),
}


def label(name: str, result: Result | None = None) -> str:
    """A strategy's name for readers. Buy and hold is named after the asset that it holds."""
    if name != SPX:
        return _LABELS.get(name, name)
    if result is None or result.weights.empty:
        return "Buy and hold"
    return f"{result.weights.sum().idxmax()} buy and hold"


def folders(names: Iterable[str]) -> dict[str, str]:
    """A harmless folder for each name, distinct even where the file system ignores case."""
    taken, chosen = {TABLES, *_DEVICES}, {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("_-")[:60] or "strategy"
        folder, count = stem, 1
        while folder.lower() in taken:
            count += 1
            folder = f"{stem}_{count}"
        taken.add(folder.lower())
        chosen[name] = folder
    return chosen
