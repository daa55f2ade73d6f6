"""What may be held, and how the optimizer chooses. docs/parameters.md explains each setting."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from ..common import InputError
from ..common.settings import Settings, checked, choice, is_names, is_number, number, text

MOST = 10.0  # times equity: no weight or exposure may be larger, so 60 is never taken for 60%
DUST = 1e-7  # a weight or a change this small is solver noise
SLACK = 1e-9  # by which sums of weights may miss a limit
LIMITS = (
    *("invested", "max_gross", "min_weight", "max_weight", "bounds", "groups"),
    *("max_turnover", "tracking_error", "volatility_target", "loss_limit"),
)


def _is_range(value: Any) -> bool:
    if not isinstance(value, list | tuple) or len(value) != 2:
        return False
    return all(is_number(limit, -MOST, MOST) for limit in value) and bool(value[0] <= value[1])


def _are_bounds(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(_is_range, value.values()))


def _are_groups(value: Any) -> bool:
    return isinstance(value, Mapping) and all(
        isinstance(group, list | tuple) and _is_range(group[1:]) and is_names(group[0])
        for group in value.values()
    )


def _is_mix(value: Any) -> bool:
    if not isinstance(value, Mapping):
        return False
    return all(is_number(weight, -MOST, MOST) for weight in value.values()) and any(value.values())


def _penalty(default: float) -> Any:
    wanted = 'a number of at least 0, or "broker"'
    return checked(default, wanted, lambda value: value == "broker" or is_number(value, 0))


def exposure(low: float, high: float) -> Any:
    """The field `invested`, for a strategy with a default of its own."""
    return checked((low, high), f"[lowest, highest] from {-MOST:g} to {MOST:g}", _is_range)


@dataclass(frozen=True, kw_only=True)
class MandateSettings(Settings):
    """Exposure, financing and the policy mix. Every strategy has these."""

    invested: Sequence[float] = exposure(1.0, 1.0)
    max_gross: float | None = number(None, low=1e-6, high=2 * MOST)
    borrow_spread: float = number(0.005, high=1.0)
    policy: Mapping[str, float] | None = checked(
        None, "a table of weights as fractions, such as {SPX=0.6, BOND=0.4}", _is_mix
    )
    cash_asset: str | None = text()
    loss_limit: float | None = checked(
        None,
        "a fraction of equity under 1, such as 0.05 for 5%",
        lambda value: is_number(value, 1e-4, 0.999),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = self.invested
        least = max(low, -high)
        if self.max_gross is not None and self.max_gross < least - SLACK:
            raise InputError(
                f"invested={self.invested_text} and max_gross={self.max_gross:g} cannot hold "
                f"together. Raise max_gross to at least {least:g}, or widen invested."
            )
        total = sum(self.policy.values()) if self.policy else 1.0
        if abs(total - 1) > 1e-6 and not low - SLACK <= total <= high + SLACK:
            raise InputError(
                f"The weights of policy add up to {total:g}, outside "
                f"invested={self.invested_text}. Make them add up to 1, or widen invested."
            )

    def limits(self, assets: int) -> dict[str, Any]:
        """The limits that hold for so many assets, for a report to show beside what was used."""
        return {
            name: getattr(self, name) for name in LIMITS if getattr(self, name, None) is not None
        }

    @property
    def invested_text(self) -> str:
        return "[{:g}, {:g}]".format(*self.invested)

    @property
    def policy_shorts(self) -> list[str]:
        """The assets that the policy is short of."""
        return [name for name, weight in (self.policy or {}).items() if weight < 0]

    @property
    def passive_total(self) -> float:
        """What a strategy without a view invests: as near to everything as it may."""
        low, high = self.invested
        return float(min(max(1.0, low), high, self.max_gross or high))

    @property
    def borrows(self) -> bool:
        """Whether the weights may add up to more than the equity."""
        return self.invested[1] > 1

    @property
    def shorts(self) -> bool:
        """Whether a weight may be negative."""
        return self.invested[1] < 0

    @property
    def sets_exposure(self) -> bool:
        """Whether `invested` is anything but its default, [1, 1]."""
        return tuple(self.invested) != (1, 1)

    @property
    def is_scaled(self) -> bool:
        """Whether a forecast of risk scales the weights once they are chosen."""
        return self.loss_limit is not None

    @property
    def holds_cash(self) -> bool:
        """Whether the weights may add up to anything but 1."""
        return self.sets_exposure or self.is_scaled


@dataclass(frozen=True, kw_only=True)
class MixSettings(MandateSettings):
    """For the strategy that holds the policy, and so is short wherever the policy is."""

    def __post_init__(self) -> None:
        super().__post_init__()
        gross = sum(abs(weight) for weight in (self.policy or {}).values())
        if self.policy_shorts and gross > (self.max_gross or math.inf) + SLACK:
            raise InputError(
                f"With its short in {self.policy_shorts[0]}, policy has a gross exposure of "
                f"{gross:g}, over max_gross={self.max_gross:g}. Raise max_gross, or short less."
            )

    @property
    def shorts(self) -> bool:
        return super().shorts or bool(self.policy_shorts)


@dataclass(frozen=True, kw_only=True)
class GivenWeightSettings(MandateSettings):
    """For a user's own weights, which may leave cash and may be short."""

    invested: Sequence[float] = exposure(0.0, 1.0)

    @property
    def shorts(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class ScalingSettings(MandateSettings):
    """For strategies that forecast their own risk."""

    volatility_target: float | None = number(None, low=1e-4, high=2.0)

    @property
    def is_scaled(self) -> bool:
        return super().is_scaled or self.volatility_target is not None

    @property
    def unscaled_range(self) -> tuple[float, float]:
        """The range of the sum before scaling. A target that may borrow scales a full mix."""
        low, high = self.invested
        return (1.0, 1.0) if self.volatility_target is not None and self.borrows else (low, high)

    @property
    def unscaled_gross(self) -> float:
        """`max_gross` before scaling, with room to scale a full mix up to the least `invested`."""
        if self.max_gross is None:
            return math.inf
        if self.volatility_target is not None and self.borrows:
            return max(self.max_gross / max(self.invested[0], 1.0), 1.0)
        return self.max_gross


@dataclass(frozen=True, kw_only=True)
class OptimizerSettings(ScalingSettings):
    risk_aversion: float = number(5.0)
    trade_penalty: float | Literal["broker"] = _penalty(2e-4)
    holding_days: float = number(1.0, low=1.0)
    min_weight: float = number(0.0, low=-MOST, high=1.0)
    max_weight: float = number(0.6, high=MOST)
    bounds: Mapping[str, Sequence[float]] | None = checked(
        None, "a table of asset: [lowest, highest] weights, such as [0, 0.1]", _are_bounds
    )
    groups: Mapping[str, Sequence[Any]] | None = checked(
        None, "a table of name: [[assets], lowest, highest], with weights such as 0.3", _are_groups
    )
    max_turnover: float | None = number(None, high=1.0)
    tracking_error: float | None = number(None, low=1e-4, high=1.0)
    constraints: Callable[[Any, tuple[str, ...]], Sequence[Any]] | None = checked(
        None, "a function (weights, assets) -> list of cvxpy constraints", callable
    )
    solver: str = choice("auto", "cvxpy")
    starts_from_cash: ClassVar[bool] = False  # whether the first purchase is charged in full

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.policy and self.policy_shorts and not self.shorts:
            name = self.policy_shorts[0]
            raise InputError(
                f"policy is short of {name}, and the mandate allows no negative weight. Allow "
                f"shorts with min_weight={self.policy[name]:g} or bounds, or drop the short."
            )
        if self.tracking_error is not None and self.policy is None:
            raise InputError(
                "tracking_error needs a policy to track. Add one, such as "
                "policy={SPX=0.6, BOND=0.4}."
            )
        if self.tracking_error and self.volatility_target and self.invested[0] > 1:
            raise InputError(
                f"tracking_error and invested={self.invested_text} cannot hold together under a "
                "volatility_target, which scales the weights after they are chosen. Drop the "
                "target, or lower the least sum in invested to 1."
            )

    def highest_weight(self, assets: int) -> float:
        """`max_weight` for so many assets."""
        return self.max_weight

    def limits(self, assets: int) -> dict[str, Any]:
        return super().limits(assets) | {"max_weight": self.highest_weight(assets)}

    @property
    def shorts(self) -> bool:
        return self.min_weight < 0 or any(low < 0 for low, _ in (self.bounds or {}).values())


@dataclass(frozen=True, kw_only=True)
class RobustOptimizerSettings(OptimizerSettings):
    """Defaults for steadier forecasts, whose risk is more reliable than their mean."""

    risk_aversion: float = number(20.0)
    trade_penalty: float | Literal["broker"] = _penalty(5e-5)


@dataclass(frozen=True, kw_only=True)
class PublishedOptimizerSettings(OptimizerSettings):
    """As the paper's author runs the KNN, whose first weights owe nothing to an equal mix."""

    starts_from_cash: ClassVar[bool] = True
