"""What strategies are called, and the part that each plays in a comparison."""

from ..common.result import Result

EQUAL, SPX, MIX, PARITY = "equal", "spx", "mix", "parity"
CONTROL, JUMP, TREND, UNTIMED = "control", "jump", "trend", "untimed"
BENCHMARKS = (EQUAL, SPX, MIX, PARITY)
CONTROLS = {CONTROL: "no regimes", TREND: "no regimes", UNTIMED: "no timing"}  # what each lacks

_LABELS = {
    "hmm": "HMM",
    "knn": "KNN",
    "robust": "Robust HMM",
    CONTROL: "Control",
    EQUAL: "Equal weight",
    MIX: "Policy mix",
    PARITY: "Risk parity",
    JUMP: "Jump",
    TREND: "Trend",
    UNTIMED: "Untimed",
}
IN_PROSE = {EQUAL: "equal weight", MIX: "the policy mix", PARITY: "risk parity"}


def label(name: str, result: Result | None = None) -> str:
    """A strategy's name for readers. Buy and hold is named after the asset that it holds."""
    if name != SPX:
        return _LABELS.get(name, name)
    if result is None or result.weights.empty:
        return "Buy and hold"
    return f"{result.weights.sum().idxmax()} buy and hold"


def controls(name: str, result: Result) -> tuple[str, ...]:
    """The simpler models that a strategy has to answer to."""
    if name in (*BENCHMARKS, CONTROL, UNTIMED) or not (result.decisions or result.regimes):
        return ()
    if name == TREND:
        return (UNTIMED,)
    if name == JUMP:
        return (TREND, UNTIMED)
    timed = result.decisions is not None and result.decisions.bull is not None
    return (CONTROL, TREND, UNTIMED) if timed else (CONTROL,)
