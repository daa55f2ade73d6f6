"""The optimizer's settings. docs/parameters.md explains each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ..common.settings import Settings, checked, choice, is_names, is_number, number, text


def _is_range(value: Any) -> bool:
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    return all(is_number(limit, 0, 1) for limit in value) and bool(value[0] <= value[1])


def _are_bounds(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(_is_range, value.values()))


def _are_groups(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(group, list | tuple) and _is_range(group[1:]) and is_names(group[0])
        for group in value.values()
    )


def _penalty(default: float) -> Any:
    wanted = 'a number of at least 0, or "broker"'
    return checked(default, wanted, lambda value: value == "broker" or is_number(value, 0))


@dataclass(frozen=True, kw_only=True)
class OptimizerSettings(Settings):
    risk_aversion: float = number(5.0)
    trade_penalty: float | Literal["broker"] = _penalty(2e-4)
    holding_days: float = number(1.0, low=1.0)
    min_weight: float = number(0.0, high=1.0)
    max_weight: float = number(0.6, high=1.0)
    bounds: Mapping[str, Sequence[float]] | None = checked(
        None, "a table of asset: [lowest, highest] weights from 0 to 1", _are_bounds
    )
    groups: Mapping[str, Sequence[Any]] | None = checked(
        None, "a table of name: [[assets], lowest, highest] with weights from 0 to 1", _are_groups
    )
    max_turnover: float | None = number(None, high=1.0)
    constraints: Callable[[Any, tuple[str, ...]], Sequence[Any]] | None = checked(
        None, "a function (weights, assets) -> list of cvxpy constraints", callable
    )
    solver: str = choice("auto", "cvxpy")
    volatility_target: float | None = number(None, low=1e-4, high=2.0)
    cash_asset: str | None = text()


@dataclass(frozen=True, kw_only=True)
class RobustOptimizerSettings(OptimizerSettings):
    """Steadier forecasts need a lower hurdle, and risk is the part of them that can be trusted."""

    risk_aversion: float = number(20.0)
    trade_penalty: float | Literal["broker"] = _penalty(5e-5)
