"""Fields for frozen settings dataclasses that check their own values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, Self

from .errors import InputError


def checked(default: Any, wanted: str, accepts: Callable[[Any], bool]) -> Any:
    """A field that must be `wanted`. None passes only where it is the default."""
    return field(default=default, metadata={"wanted": wanted, "accepts": accepts})


def is_number(value: Any, low: float = -math.inf, high: float = math.inf) -> bool:
    """Whether `value` is a finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return False
    return math.isfinite(value) and low <= float(value) <= high


def number(default: float | None, low: float = 0.0, high: float = math.inf) -> Any:
    return checked(default, f"a number {_span(low, high)}", lambda v: is_number(v, low, high))


def integer(default: int | None, low: int = 1, high: float = math.inf) -> Any:
    return checked(
        default,
        f"a whole number {_span(low, high)}",
        lambda value: isinstance(value, Integral) and is_number(value, low, high),
    )


def choice(*options: str) -> Any:
    """One of `options`; the first is the default."""
    return checked(options[0], f"one of {', '.join(options)}", lambda value: value in options)


def flag(default: bool) -> Any:
    return checked(default, "true or false", lambda value: isinstance(value, bool))


def text() -> Any:
    return checked(None, "a name", lambda value: isinstance(value, str))


def is_names(value: Any) -> bool:
    """Whether `value` is a non-empty list of distinct names."""
    if not isinstance(value, list | tuple) or not all(isinstance(name, str) for name in value):
        return False
    return 0 < len(value) == len(set(value))


def _span(low: float, high: float) -> str:
    return f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Base of the settings classes: checks every field on construction."""

    def __post_init__(self) -> None:
        for spec in fields(self):
            value = getattr(self, spec.name)
            if value is None and spec.default is None:
                continue
            if not spec.metadata["accepts"](value):
                raise InputError(f"{spec.name} must be {spec.metadata['wanted']}, not {value!r}.")

    @classmethod
    def names(cls) -> tuple[str, ...]:
        return tuple(spec.name for spec in fields(cls))

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> Self:
        """Build from the entries of `values` that name a field. None stands for the default."""
        return cls(**{name: values[name] for name in cls.names() if values.get(name) is not None})
