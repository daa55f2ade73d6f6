"""The strategies that the command line knows, and the settings that each takes."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, fields
from typing import Any

from ..common.settings import Settings
from ..regimes import Forecaster
from .user_code import UserCode

# Params that the runner sets itself, or that only Python can give.
NOT_SETTABLE = ("market_on_close", "capital_share", "cash_asset", "constraints")


@dataclass(frozen=True)
class Entry:
    """A strategy is imported only when wanted: `regimes` need not wait for Backtrader."""

    class_name: str
    given: Mapping[str, Any] = field(default_factory=dict)
    others: tuple[str, ...] = ()  # settable params that are in no settings class
    code: UserCode | None = None  # where its forecaster comes from

    @classmethod
    def trading(cls, forecaster: Forecaster | UserCode) -> "Entry":
        """The entry of a user's forecaster."""
        if isinstance(forecaster, UserCode):
            return cls("ForecastStrategy", code=forecaster)
        return cls("ForecastStrategy", {"forecaster": forecaster})

    @property
    def strategy(self) -> Any:
        from .. import strategies

        return getattr(strategies, self.class_name)

    @property
    def fixed(self) -> Mapping[str, Any]:
        """The params that make the strategy this entry."""
        return {**self.given, "forecaster": self.code.make()} if self.code else self.given

    @property
    def forecasts(self) -> bool:
        return hasattr(self.strategy, "_make_forecaster")

    def blamed(self) -> AbstractContextManager[None]:
        """Within this, an error in a user's file gets one message."""
        return self.code.blamed() if self.code else nullcontext()

    @property
    def groups(self) -> tuple[type[Settings], ...]:
        """The settings classes of the strategy and of its broker."""
        from ..strategies.settings import BrokerSettings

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
        with self.blamed():
            return int(self.strategy._history_needed({**values, **self.fixed}, assets))


CATALOG = {
    "hmm": Entry("WassersteinHMMStrategy", {"preset": "paper"}),
    "knn": Entry("KNNStrategy"),
    "equal": Entry("EqualWeight"),
    "spx": Entry("SPXHold", others=("asset",)),
    "robust": Entry("WassersteinHMMStrategy", {"preset": "robust"}),
    "control": Entry("ControlStrategy"),
    "mix": Entry("FixedMix"),
    "parity": Entry("RiskParity"),
    "jump": Entry("JumpStrategy"),
    "trend": Entry("TrendStrategy"),
}
DEFAULT_STRATEGIES = ("hmm", "knn", "equal", "spx", "robust", "control")
