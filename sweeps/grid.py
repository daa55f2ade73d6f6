"""A grid of settings, and the cell at each of its points."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..common.broker import BrokerSettings
from ..portfolio.settings import OptimizerSettings
from ..strategies.settings import TradingSettings

_AFTER_THE_FORECAST = {
    name for group in (OptimizerSettings, TradingSettings, BrokerSettings) for name in group.names()
} - {"universe", "seasoning"}

Axes = Mapping[str, Sequence[Any]]


@dataclass(frozen=True, eq=False)
class Cell:
    strategy: str
    point: Mapping[str, str]  # its place in the grid, in words
    values: Mapping[str, Any] = field(default_factory=dict)  # every setting and user's argument
    history: int = 0  # the days of prices that its first decision needs
    refusal: str | None = None  # why these settings cannot run
    forecasts: bool = False  # whether its strategy trades on a forecaster
    job: Any = None  # what the runner needs to backtest it
    code: str = ""  # a hash of the user's code, if it has any

    @property
    def identity(self) -> str:
        """The same for two cells only if they give the same result on the same prices."""
        return self._identity_without({"threads"})

    @property
    def forecast_identity(self) -> str:
        """The same for cells that can share one forecast."""
        if not self.forecasts:
            return self.identity
        return self._identity_without({"threads", *_AFTER_THE_FORECAST})

    def _identity_without(self, names: set[str]) -> str:
        kept = {name: value for name, value in self.values.items() if name not in names}
        return json.dumps([self.strategy, self.code, kept])


def points(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def in_words(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return value
    return json.dumps(value, separators=(",", "="), ensure_ascii=False, default=str)
