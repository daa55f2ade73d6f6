"""What strategies are called: in prose, and as folders."""

from ..common.result import Result

EQUAL, SPX, CONTROL = "equal", "spx", "control"
BENCHMARKS = (EQUAL, SPX)

_LABELS = {
    "hmm": "HMM",
    "knn": "KNN",
    "robust": "Robust HMM",
    CONTROL: "Control",
    EQUAL: "Equal weight",
}


def label(name: str, result: Result | None = None) -> str:
    """A strategy's name for readers. Buy and hold is named after the asset that it holds."""
    if name != SPX:
        return _LABELS.get(name, name)
    if result is None or result.weights.empty:
        return "Buy and hold"
    return f"{result.weights.sum().idxmax()} buy and hold"
