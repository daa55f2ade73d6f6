"""The catalog's names and roles, as a comparison of results needs them."""

from collections.abc import Collection, Mapping
from typing import Any

from ..common import InputError
from ..common.catalog import CATALOG, CONTROL, JUMP, SPX, Role, describe, names_with_role
from ..common.result import Result
from ..common.words import some

BENCHMARKS = names_with_role(Role.BENCHMARK)
CONTROLS = {name: CATALOG[name].lacks for name in names_with_role(Role.CONTROL)}


def label(name: str, result: Result | None = None) -> str:
    """A strategy's name for readers. Buy and hold is named after the asset that it holds."""
    text = describe(name).label
    if name == SPX and result is not None and not result.weights.empty:
        return f"{result.weights.sum().idxmax()} {text.lower()}"
    return text


def in_prose(name: str, strategies: Mapping[str, Mapping[str, Any]]) -> str:
    """A strategy's name inside a sentence. `strategies` are the figures of those that ran."""
    if name == SPX and name in strategies:
        return str(strategies[name]["label"])
    entry = describe(name)
    return entry.in_prose or entry.label


def lacks(control: str, strategies: Mapping[str, Mapping[str, Any]]) -> str | None:
    """What a control does without, or None if a user gave that name to a strategy of their own."""
    if control in strategies and "risk_score" not in strategies[control]:
        return None
    return CONTROLS[control]


def check_baseline(baseline: str | None, names: Collection[str]) -> None:
    if baseline is None:
        return
    if not isinstance(baseline, str) or baseline not in names:
        raise InputError(
            f"The baseline must be the name of one of the strategies ({some(names, 12)}), "
            f"not {baseline!r}."
        )
    if len(names) == 1:
        raise InputError(f"The baseline {baseline!r} is the only strategy. Add one to compare.")


def controls(name: str, result: Result) -> tuple[str, ...]:
    """The simpler strategies that a strategy is compared with, if they ran."""
    if name not in CATALOG and result.decisions is None and result.regimes is None:
        return tuple(CONTROLS)  # we cannot tell what a user's own strategy adds, so all of them
    rivals = describe(name).rivals
    has_bull_states = result.decisions is not None and result.decisions.bull is not None
    if has_bull_states and CONTROL in rivals:  # a user's timing model also gets Jump's controls
        return rivals + describe(JUMP).rivals
    return rivals
