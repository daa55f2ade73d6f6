"""The strategies that the command line knows, and the settings that each takes."""

import copy
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, fields
from typing import Any, cast

from ..common.settings import Settings
from ..portfolio.optimizer import Optimizer
from ..portfolio.settings import OptimizerSettings
from ..regimes import Forecaster
from ..strategies import (
    ControlStrategy,
    EqualWeight,
    ForecastStrategy,
    KNNStrategy,
    SPXHold,
    WassersteinHMMStrategy,
)
from ..strategies.base import RebalancingStrategy
from ..strategies.settings import BrokerSettings
from ..strategies.timing import JumpStrategy, TrendStrategy
from .user_code import UserCode

# Params that the runner sets itself, or that only Python can give.
NOT_SETTABLE = ("market_on_close", "capital_share", "cash_asset", "constraints")


@dataclass(frozen=True)
class Entry:
    strategy: type[RebalancingStrategy]
    given: Mapping[str, Any] = field(default_factory=dict)
    others: tuple[str, ...] = ()  # settable params that are in no settings class
    code: UserCode | None = None  # where its forecaster comes from

    @classmethod
    def trading(cls, forecaster: Forecaster | UserCode) -> "Entry":
        """The entry of a user's forecaster."""
        if isinstance(forecaster, UserCode):
            return cls(ForecastStrategy, code=forecaster)
        return cls(ForecastStrategy, {"forecaster": forecaster})

    @property
    def fixed(self) -> Mapping[str, Any]:
        """The params that make the strategy this entry."""
        return {**self.given, "forecaster": self.code.make()} if self.code else self.given

    @property
    def forecasts(self) -> bool:
        return issubclass(self.strategy, ForecastStrategy)

    def blamed(self) -> AbstractContextManager[None]:
        """Within this, an error in a user's file gets one message."""
        return self.code.blamed() if self.code else nullcontext()

    @property
    def groups(self) -> tuple[type[Settings], ...]:
        """The settings classes of the strategy and of its broker."""
        return (*self.strategy._setting_groups(self.given), BrokerSettings)

    @property
    def names(self) -> list[str]:
        """Every setting that this strategy takes, the broker's included."""
        names = [name for group in self.groups for name in group.names()]
        return [name for name in (*names, *self.others) if name not in NOT_SETTABLE]

    def resolve(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`values` checked, with the defaults filled in."""
        picked = [group.pick(values) for group in self.groups]
        full = {spec.name: getattr(group, spec.name) for group in picked for spec in fields(group)}
        return {name: full.get(name, values.get(name)) for name in self.names}

    def history_needed(self, values: Mapping[str, Any], assets: Sequence[str]) -> int:
        """The days of prices that the first decision needs. Refuses what `assets` cannot meet."""
        if not self.forecasts:
            return 1
        group = next(group for group in self.groups if issubclass(group, OptimizerSettings))
        Optimizer(assets, group.pick(values))
        with self.blamed():
            params = {**values, **self.fixed}
            own = copy.deepcopy(params.get("forecaster"))
            forecaster = own or cast(Any, self.strategy)._make_forecaster(params)
            forecaster.start(assets)
            return int(forecaster.min_history) + 1


CATALOG = {
    "hmm": Entry(WassersteinHMMStrategy, {"preset": "paper"}),
    "knn": Entry(KNNStrategy),
    "equal": Entry(EqualWeight),
    "spx": Entry(SPXHold, others=("asset",)),
    "robust": Entry(WassersteinHMMStrategy, {"preset": "robust"}),
    "control": Entry(ControlStrategy),
    "jump": Entry(JumpStrategy),
    "trend": Entry(TrendStrategy),
}
DEFAULT_STRATEGIES = ("hmm", "knn", "equal", "spx", "robust", "control")
