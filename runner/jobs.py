"""A strategy as the user chose it, and the job of backtesting it with its settings filled in.

Strategies are imported only when one is used, so that `regimes` need not wait for Backtrader.
"""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..common import InputError
from ..common.broker import BrokerSettings
from ..common.catalog import CATALOG, Description, describe, describe_allocator
from ..common.settings import Settings
from ..common.words import some
from ..evidence.statistics import plain
from ..feeds.market import Market
from .arguments import argument_names, is_forecaster, takes_any_name, with_arguments
from .user_code import UserCode

if TYPE_CHECKING:
    from ..strategies.resolution import ResolvedParams

# Params that the runner sets itself, or that only Python can give.
NOT_SETTABLE = ("market_on_close", "capital_share", "cash_asset", "constraints")


@dataclass(frozen=True, eq=False)
class StrategyChoice:
    """One of our strategies, or a user's forecaster or allocator, as an object or code to load."""

    description: Description
    given: Any = None  # the user's class, instance, function or table
    code: UserCode | None = None  # or where to find it
    arguments: Mapping[str, Any] = field(default_factory=dict)  # for the user's class or function

    @classmethod
    def built_in(cls, name: str) -> Self:
        return cls(CATALOG[name])

    @classmethod
    def of_user(cls, name: str, source: Any) -> Self:
        """`source` is a `UserCode`, or the user's object itself."""
        if isinstance(source, UserCode):
            return replace(cls.of_user(name, source.member()), given=None, code=source)
        description = describe(name) if is_forecaster(source) else describe_allocator(name)
        return cls(description, given=source)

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
            made = self.code.make(self.arguments)
        elif self.given is not None:
            made = with_arguments(self.given, self.name, self.arguments)
        else:
            return params
        params["forecaster" if is_forecaster(made) else "weights"] = made
        return params

    @property
    def _source(self) -> Any:
        return self.given if self.code is None else self.code.member()

    @property
    def argument_names(self) -> list[str]:
        """Those of the user's class or function."""
        source = self._source
        return [] if source is None else argument_names(source)

    def takes_argument(self, name: str) -> bool:
        """Whether `Mine.name` is for the user's code. A setting of ours keeps its name."""
        source = self._source
        if source is None or name in self.setting_names:
            return False
        return name in self.argument_names or takes_any_name(source)

    def with_argument(self, name: str, value: Any) -> Self:
        return replace(self, arguments={**self.arguments, name: value})

    def without_argument(self, name: str) -> Self:
        kept = {key: value for key, value in self.arguments.items() if key != name}
        return replace(self, arguments=kept)

    @property
    def setting_names(self) -> list[str]:
        """Every setting that this strategy takes, the broker's included."""
        names = [name for group in self._setting_groups for name in group.names()]
        if self.description.class_name == "SPXHold":
            names.append("asset")
        return [name for name in names if name not in NOT_SETTABLE]

    @property
    def _setting_groups(self) -> tuple[type[Settings], ...]:
        from ..strategies.resolution import setting_groups

        return (*setting_groups(self.strategy, self.description.params), BrokerSettings)

    def job(self, given: Mapping[str, Any]) -> "BacktestJob":
        """The strategy on those of the `given` settings that it takes. None means the default."""
        given = {**given, **self.description.params}
        given = {name: given.get(name) for name in self.setting_names}
        values = dict(given)
        for group in self._setting_groups:
            settings = group.pick(given)
            for spec in fields(settings):
                if spec.name in values:
                    values[spec.name] = getattr(settings, spec.name)
        for name in sorted(self.arguments):
            values[f"{self.name}.{name}"] = _stored(self.arguments[name])
        return BacktestJob(self, values)

    def blamed(self) -> AbstractContextManager[None]:
        """Within this context, an error in a user's file becomes one message."""
        return self.code.blamed() if self.code else nullcontext()


@dataclass(frozen=True, eq=False)
class BacktestJob:
    """One backtest's strategy and broker, with every setting checked and filled in."""

    choice: StrategyChoice
    values: Mapping[str, Any]  # as stored in summary.json, the user's arguments included

    def __reduce__(self) -> tuple[type[Self], tuple[StrategyChoice, Mapping[str, Any]]]:
        # `resolved` may hold an object of a user's file, which each process loads for itself.
        return type(self), (self.choice, self.values)

    @property
    def name(self) -> str:
        return self.choice.name

    @cached_property
    def broker(self) -> BrokerSettings:
        return BrokerSettings.pick(self.values)

    @property
    def params(self) -> dict[str, Any]:
        """The keywords for `cerebro.addstrategy`."""
        names = set(self.choice.setting_names) - asdict(self.broker).keys()
        settings = {name: value for name, value in self.values.items() if name in names}
        return settings | self.choice.params

    @cached_property
    def resolved(self) -> "ResolvedParams":
        from ..strategies.resolution import resolve

        with self.choice.blamed():
            return resolve(self.choice.strategy, self.params)

    def like(self, name: str) -> "BacktestJob":
        """The built-in strategy `name` on the same settings, as far as it takes them."""
        return StrategyChoice.built_in(name).job(self.values)

    def history_needed(self, market: Market) -> int:
        """The days of prices that the first decision needs. Refuses what `market` cannot meet."""
        with self.choice.blamed():
            days = self.resolved.history_needed(list(market.close.columns))
        if self.broker.fill == "next-open":
            _require_opens(market)
        return max(days, self._days_to_first_row(market))

    def _days_to_first_row(self, market: Market) -> int:
        """The days of prices up to the close at which a table of weights is first traded."""
        from ..strategies.allocation.sources import WeightTable

        table = self.resolved.weights
        if not isinstance(table, WeightTable):
            return 0
        dates = market.close.index
        first = date.fromordinal(table.days[0])
        if first > dates[-1].date():
            raise InputError(
                f"The weights of {self.name} begin on {first}, and the prices end on "
                f"{dates[-1].date()}. Give earlier rows, or later prices."
            )
        return int(dates.searchsorted(pd.Timestamp(first))) + 1


def _stored(value: Any) -> Any:
    """An argument in the types of strict JSON, where infinity and NaN must differ from None."""
    if isinstance(value, Mapping):
        return {str(key): _stored(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_stored(item) for item in value]
    stored = plain(value)
    return str(value) if stored is None and value is not None else stored


def _require_opens(market: Market) -> None:
    """An asset that has no close yet needs no open either."""
    opens = market.bars.get("open", market.close.iloc[:0])
    lacking = market.close.columns[market.close.notna().any() & ~opens.notna().any()]
    if len(lacking):
        raise InputError(
            "--fill next-open needs opening prices for every asset, and there are only closes for "
            f"{some(lacking)}. Give files with an open column, or use --fill next-close."
        )
