"""The catalog's names and roles, as a comparison of results needs them."""

from ..common.catalog import CATALOG, CONTROL, JUMP, SPX, Role, describe, names_with_role
from ..common.result import Result

BENCHMARKS = names_with_role(Role.BENCHMARK)
CONTROLS = {name: CATALOG[name].lacks for name in names_with_role(Role.CONTROL)}
IN_PROSE = {name: entry.in_prose or entry.label for name, entry in CATALOG.items()}


def label(name: str, result: Result | None = None) -> str:
    """A strategy's name for readers. Buy and hold is named after the asset that it holds."""
    text = describe(name).label
    if name == SPX and result is not None and not result.weights.empty:
        return f"{result.weights.sum().idxmax()} {text.lower()}"
    return text


def controls(name: str, result: Result) -> tuple[str, ...]:
    """The simpler models that a strategy is compared with. One without forecasts has none."""
    if result.decisions is None and result.regimes is None:
        return ()
    rivals = describe(name).rivals
    has_bull_states = result.decisions is not None and result.decisions.bull is not None
    if has_bull_states and CONTROL in rivals:  # a user's timing model also gets Jump's controls
        return rivals + describe(JUMP).rivals
    return rivals
