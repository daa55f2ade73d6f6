"""The strategies that the command line knows, and the settings that each takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ..common.settings import Settings
from ..portfolio.optimizer import Optimizer
from ..portfolio.settings import OptimizerSettings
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

# Params that the runner sets itself, or that only Python can give.
NOT_SETTABLE = ("market_on_close", "capital_share", "cash_asset", "constraints")


@dataclass(frozen=True)
class Entry:
    strategy: type[RebalancingStrategy]
    fixed: Mapping[str, Any] = field(default_factory=dict)
    others: tuple[str, ...] = ()  # settable params that are in no settings class

    @property
    def groups(self) -> tuple[type[Settings], ...]:
        """The settings classes of the strategy and of its broker."""
        return (*self.strategy._setting_groups(self.fixed), BrokerSettings)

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
        if not issubclass(self.strategy, ForecastStrategy):
            return 1
        Optimizer(assets, OptimizerSettings.pick(values))
        forecaster = self.strategy._make_forecaster({**values, **self.fixed})
        forecaster.start(assets)
        return forecaster.min_history + 1


CATALOG = {
    "hmm": Entry(WassersteinHMMStrategy, {"preset": "paper"}),
    "knn": Entry(KNNStrategy),
    "equal": Entry(EqualWeight),
    "spx": Entry(SPXHold, others=("asset",)),
    "robust": Entry(WassersteinHMMStrategy, {"preset": "robust"}),
    "control": Entry(ControlStrategy),
}
