"""A strategy as the user chose it (`Entry`), and with its settings resolved (`Job`).

Strategies are imported only when one is used, so that `regimes` need not wait for Backtrader.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

from ..common import InputError
from ..common.catalog import CATALOG, Description, describe
from ..common.settings import Settings
from ..common.words import some
from ..feeds.market import Market
from ..regimes import Forecaster
from .user_code import UserCode

if TYPE_CHECKING:
    from ..strategies.recipe import Recipe
    from ..strategies.settings import BrokerSettings

# Params that the runner sets itself, or that only Python can give.
NOT_SETTABLE = ("market_on_close", "capital_share", "cash_asset", "constraints")


@dataclass(frozen=True, eq=False)
class Entry:
    """One of our strategies, or a user's forecaster as an instance or as code to load."""

    description: Description
    forecaster: Forecaster | None = None
    code: UserCode | None = None

    @classmethod
    def built_in(cls, name: str) -> Self:
        return cls(CATALOG[name])

    @classmethod
    def of_user(cls, name: str, source: Forecaster | UserCode) -> Self:
        if isinstance(source, UserCode):
            return cls(describe(name), code=source)
        return cls(describe(name), forecaster=source)

    @property
    def name(self) -> str:
        return self.description.name

    @property
    def strategy(self) -> Any:
        """Its Backtrader class."""
        from .. import strategies

        return getattr(strategies, self.description.class_name)

    @property
    def params(self) -> dict[str, Any]:
        """The params that make the class this strategy."""
        params = dict(self.description.params)
        if self.code is not None:
            params["forecaster"] = self.code.make()
        elif self.forecaster is not None:
            params["forecaster"] = self.forecaster
        return params

    @property
    def setting_names(self) -> list[str]:
        """Every setting that this strategy takes, the broker's included."""
        names = [name for group in self._setting_groups for name in group.names()]
        if self.description.class_name == "SPXHold":
            names.append("asset")
        return [name for name in names if name not in NOT_SETTABLE]

    @property
    def _setting_groups(self) -> tuple[type[Settings], ...]:
        from ..strategies.recipe import setting_groups
        from ..strategies.settings import BrokerSettings

        return (*setting_groups(self.strategy, self.description.params), BrokerSettings)

    def job(self, given: Mapping[str, Any]) -> "Job":
        """The strategy on those of the `given` settings that it takes. None means the default."""
        given = {**given, **self.description.params}
        given = {name: given.get(name) for name in self.setting_names}
        values = dict(given)
        for group in self._setting_groups:
            settings = group.pick(given)
            for spec in fields(settings):
                if spec.name in values:
                    values[spec.name] = getattr(settings, spec.name)
        return Job(self, values)

    def blamed(self) -> AbstractContextManager[None]:
        """Within this context, an error in a user's file becomes one message."""
        return self.code.blamed() if self.code else nullcontext()


@dataclass(frozen=True, eq=False)
class Job:
    """One backtest's strategy and broker, with every setting checked and filled in."""

    entry: Entry
    values: Mapping[str, Any]  # as stored in summary.json

    def __reduce__(self) -> tuple[type[Self], tuple[Entry, Mapping[str, Any]]]:
        # The recipe may hold an object of a user's file, which each process loads for itself.
        return type(self), (self.entry, self.values)

    @property
    def name(self) -> str:
        return self.entry.name

    @cached_property
    def broker(self) -> "BrokerSettings":
        from ..strategies.settings import BrokerSettings

        return BrokerSettings.pick(self.values)

    @property
    def params(self) -> dict[str, Any]:
        """The keywords for `cerebro.addstrategy`."""
        of_broker = asdict(self.broker)
        settings = {name: value for name, value in self.values.items() if name not in of_broker}
        return settings | self.entry.params

    @cached_property
    def recipe(self) -> "Recipe":
        from ..strategies.recipe import resolve

        with self.entry.blamed():
            return resolve(self.entry.strategy, self.params)

    def like(self, name: str) -> "Job":
        """The built-in strategy `name` on the same settings, as far as it takes them."""
        return Entry.built_in(name).job(self.values)

    def history_needed(self, market: Market) -> int:
        """The days of prices that the first decision needs. Refuses what `market` cannot meet."""
        with self.entry.blamed():
            days = self.recipe.history_needed(list(market.close.columns))
        if self.broker.fill == "next-open":
            _require_opens(market)
        return days


def _require_opens(market: Market) -> None:
    """An asset that has no close yet needs no open either."""
    opens = market.bars.get("open", market.close.iloc[:0])
    lacking = market.close.columns[market.close.notna().any() & ~opens.notna().any()]
    if len(lacking):
        raise InputError(
            "--fill next-open needs opening prices for every asset, and there are only closes for "
            f"{some(lacking)}. Give files with an open column, or use --fill next-close."
        )
