"""One description of a run, gathered from a TOML file, `--set` and flags, in rising priority."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.calendar import as_day
from ..common.catalog import CATALOG, CHOICES, ROBUST
from ..common.closes import total_losses
from ..common.errors import InputError, unknown
from ..common.notes import Kind, Note
from ..feeds.currency import Currencies
from ..feeds.market import Market
from ..feeds.settings import ReadSettings
from ..feeds.yahoo.download import PAPER_TICKERS, parse_tickers
from ..regimes.settings import ChainSettings, LadderSettings
from .jobs import BacktestJob, StrategyChoice
from .parsing import TABLES, Assignment, as_names, as_pairs, as_texts, read_config_file, scoped
from .user_code import UserCode

READ_SETTINGS = ReadSettings.names()
MARKET_SETTINGS = (*READ_SETTINGS, *LadderSettings.names())  # these need no strategy
SERIES_SETTINGS = ("regime_assets", "hedge_pair")  # these may name untraded columns
PRICE_SOURCES = ("prices", "yahoo", "tickers")
CURRENCY_FLAGS = ("currency", "fx", "currencies")
ELSEWHERE = {
    "preset": "--strategies robust, hmm, knn or knn_published",
    "market_on_close": "--fill next-close",
    "cash_asset": "--cash-prices",
    "cash_fund": "--cash-prices",
    "out": "--out",
    "jobs": "--jobs",
    "no_report": "--no-report",
}


@dataclass(frozen=True, eq=False)
class Config:
    prices: tuple[Path, ...] = ()
    frame: pd.DataFrame | None = None  # closes that Python code gave in place of files
    yahoo: bool = False
    tickers: str | None = None
    assets: tuple[str, ...] | None = None  # the columns to trade; None for all
    currencies: Currencies = field(default_factory=Currencies)
    cash_prices: Path | pd.Series | pd.DataFrame | None = None
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    strategies: tuple[str, ...] = ()  # empty when the user named none
    own: Mapping[str, StrategyChoice] = field(default_factory=dict)  # the user's own among those
    settings: Mapping[str, Any] = field(default_factory=dict)  # "name" or "strategy.name" -> value
    sweep: Mapping[str, Any] = field(default_factory=dict)  # the file's [sweep] table
    holdings_columns: Mapping[str, str] = field(default_factory=dict)  # of a position file
    alias: Mapping[str, str] = field(default_factory=dict)  # a position file's name -> ours

    @classmethod
    def gather(
        cls,
        file: Path | None,
        assignments: Sequence[str],
        flags: Mapping[str, Any],
        own: Mapping[str, StrategyChoice] | None = None,
    ) -> "Config":
        """`assignments` follow `--set`, and `own` holds the strategies that Python code gave."""
        given = {name: value for name, value in flags.items() if value is not None}
        own = dict(own or {})
        if "strategies" in given:
            given["strategies"] = _with_code_loaded(given["strategies"], own)
        scopes = [*CHOICES, *own]
        values = read_config_file(file, scopes) if file else {}
        if given.keys() & PRICE_SOURCES:  # a source on the command line replaces the file's
            values = {name: value for name, value in values.items() if name not in PRICE_SOURCES}
        changes = [Assignment.parse(text, scopes) for text in assignments]
        changes += [Assignment.of(key, value, scopes) for key, value in scoped(given, scopes)]
        changes.sort(key=lambda change: bool(change.strategy))  # a strategy's own value wins
        # The user's arguments are kept apart, so that `--seed` leaves `Mine.seed` alone.
        arguments = {key: values.pop(key) for key in list(values) if is_argument(key, own)}
        for change in changes:
            if is_argument(f"{change.strategy}.{change.name}", own):
                change.apply(arguments)
            elif change.value is not None:
                change.apply(values)
        config = cls._from_values(values, _with_arguments(own, arguments))
        config._check_flags()
        return config

    @classmethod
    def from_python(
        cls,
        prices: Any,
        cash_prices: Any,
        flags: Mapping[str, Any],
        own: Mapping[str, StrategyChoice] | None = None,
    ) -> "Config":
        """From a function's arguments, where prices and cash prices may be pandas objects."""
        if isinstance(cash_prices, str | PathLike):
            cash_prices = Path(cash_prices)
        if isinstance(prices, pd.DataFrame):
            return replace(cls.gather(None, (), flags, own), frame=prices, cash_prices=cash_prices)
        paths = list(prices) if isinstance(prices, list | tuple) else [prices]
        if not paths or not all(isinstance(path, str | PathLike) for path in paths):
            raise InputError(
                f"prices must be a DataFrame of closes or a path, not a {type(prices).__name__}."
            )
        config = cls.gather(None, (), {**flags, "prices": paths}, own)
        return replace(config, cash_prices=cash_prices)

    @classmethod
    def _from_values(cls, values: dict[str, Any], own: Mapping[str, StrategyChoice]) -> "Config":
        """The flags are taken out of `values`, and what is left are the settings."""
        cash_prices = values.pop("cash_prices", None)
        currencies = Currencies.of(*(values.pop(name, None) for name in CURRENCY_FLAGS))
        assets = values.pop("assets", None)
        naming = cls().naming(values.pop("holdings_columns", None), values.pop("alias", None))
        names = _strategy_names(values.pop("strategies", []), own)
        names = [name if name in own else name.lower() for name in names]
        return cls(
            prices=tuple(Path(path) for path in as_texts(values.pop("prices", []))),
            yahoo=values.pop("yahoo", False),
            tickers=",".join(as_texts(values.pop("tickers", []))) or None,
            assets=None if assets is None else tuple(as_names(assets)),
            currencies=currencies,
            cash_prices=None if cash_prices is None else Path(cash_prices),
            start=as_day("--start", values.pop("start", None)),
            end=as_day("--end", values.pop("end", None)),
            strategies=tuple(dict.fromkeys(names)),
            own=own,
            sweep=values.pop("sweep", {}),
            holdings_columns=naming.holdings_columns,
            alias=naming.alias,
            settings=values,
        )

    def naming(self, columns: Any, alias: Any) -> "Config":
        """With these columns of a position file in place of its own, and these aliases added."""
        named = as_pairs("holdings-columns", columns or {}, "asset=Symbol,shares=Qty")
        aliases = as_pairs("alias", alias or {}, "IE00B4L5Y983=WORLD")
        return replace(
            self, holdings_columns=named or self.holdings_columns, alias={**self.alias, **aliases}
        )

    def fitted_to(self, market: Market) -> "Config":
        """An asset that becomes worthless leaves, so the universe is then a changing one."""
        if self.changing or not total_losses(market.close).any(axis=None):
            return self
        return replace(self, settings={**self.settings, "universe": "changing"})

    def _check_flags(self) -> None:
        for name in self.strategies:
            if ":" in name and name not in self.own:
                raise InputError(
                    f"Only the --strategies flag may name code to load, such as {name!r}: a config "
                    "file must be safe to pass around. Move it to the command line."
                )
            if name not in CHOICES and name not in self.own:
                raise unknown("strategy", name, CHOICES)
        for name in self.own:
            if name.lower() in (*CATALOG, *TABLES):
                raise InputError(f"{name!r} is one of our names. Call yours otherwise.")
        if not isinstance(self.yahoo, bool):
            raise InputError(f"yahoo must be true or false, not {self.yahoo!r}.")
        if self.prices and (self.yahoo or self.tickers):
            raise InputError("Give either --prices or --yahoo/--tickers, not both.")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"--start {self.start.date()} is after --end {self.end.date()}.")

    def choosing(self, default: Sequence[str]) -> "Config":
        """With the command's `default` strategies if none were named, and all settings checked."""
        config = replace(self, strategies=self.strategies or tuple(default))
        for key in config.settings:
            config._check_setting_name(key)
        for strategy in config.strategies:
            config.job(strategy)
        return config

    def check_without_strategies(self) -> None:
        """For a command that runs no strategy, but may share its config file with one that does."""
        if self.settings.keys() <= set(MARKET_SETTINGS):
            LadderSettings.pick(self._settings_of(ROBUST))
        else:  # this imports the strategies, which is slow
            replace(self, strategies=()).choosing([*CHOICES, *self.own])

    def _check_setting_name(self, key: str) -> None:
        strategy, _, name = key.rpartition(".")
        if name in ELSEWHERE:
            raise InputError(f"{name} cannot be set here. Use {ELSEWHERE[name]}.")
        if strategy:
            choice = self.choice(strategy)
            if name not in choice.setting_names:
                known = [*choice.argument_names, *choice.setting_names]
                raise unknown(f"{strategy} setting", name, known)
            if name == "universe":
                raise InputError("All strategies share one universe. Set it without a strategy.")
            return
        if name in ("seed", *READ_SETTINGS):
            return
        if name == "hedge_pair":  # it belongs to the market, whichever strategies run
            LadderSettings.pick(self._settings_of(ROBUST))
            return
        names_by_strategy = {key: self.choice(key).setting_names for key in (*CHOICES, *self.own)}
        takers = [key for key, names in names_by_strategy.items() if name in names]
        if not set(takers) & set(self.strategies):
            self._refuse_plain_argument(name)
        if not takers:
            every_name = {*MARKET_SETTINGS, *CURRENCY_FLAGS, *_FLAGS}
            every_name.update(*names_by_strategy.values())
            raise unknown("setting", name, sorted(every_name))
        if not set(takers) & set(self.strategies):
            raise InputError(
                f"{name} is a setting of {', '.join(takers)}, not of "
                f"{', '.join(self.strategies)}. Drop it, or change --strategies."
            )

    def _refuse_plain_argument(self, name: str) -> None:
        for owner, choice in self.own.items():
            if name in choice.argument_names:
                raise InputError(
                    f"{name} is an argument of {owner}. Write {owner}.{name} (in Python, "
                    f"{owner}={{{name!r}: VALUE}})."
                )

    @property
    def notes(self) -> list[Note]:
        """A warning for each value that went to our setting, and not to an argument so named."""
        return [
            Note.warning(
                f"{owner}.{name} is taken as our setting. To give a value to {owner}'s own "
                f"argument {name}, rename that argument.",
                Kind.SETTINGS,
            )
            for owner, choice in self.own.items()
            for name in choice.argument_names
            if f"{owner}.{name}" in self.settings
        ]

    def choice(self, strategy: str) -> StrategyChoice:
        return self.own.get(strategy) or StrategyChoice.built_in(strategy)

    def job(self, strategy: str) -> BacktestJob:
        """One strategy and its broker, with their settings resolved."""
        return self.choice(strategy).job(self._settings_of(strategy))

    def _settings_of(self, strategy: str) -> dict[str, Any]:
        """The settings for all, overridden by those for `strategy`."""
        values = dict(self.settings)
        for key, value in self.settings.items():
            scope, _, name = key.rpartition(".")
            if scope == strategy:
                values[name] = value
        for name in SERIES_SETTINGS:
            if isinstance(values.get(name), str):
                values[name] = as_names(values[name])
        return values

    @property
    def seed(self) -> int:
        return ChainSettings.pick({"seed": self.settings.get("seed")}).seed

    @property
    def changing(self) -> bool:
        """Whether assets may come and go."""
        return bool(self.settings.get("universe") == "changing")

    @property
    def ladder(self) -> LadderSettings:
        """The settings of the market's regimes. They are `robust`'s, whose letters are the same."""
        return LadderSettings.pick(self._settings_of(ROBUST))

    @property
    def signals(self) -> list[str]:
        """Every column that regimes are learnt from, for any strategy or cell."""
        lists = [value for key, value in self.settings.items() if key.endswith(SERIES_SETTINGS)]
        lists += [value for value in self.sweep.get("regime_assets", ()) if value != "default"]
        names = [name for value in lists if value for name in as_names(value)]
        return list(dict.fromkeys(names))

    @property
    def files(self) -> tuple[Path, ...]:
        """The price files and folders that it names."""
        others = (self.cash_prices, self.currencies.fx)
        return (*self.prices, *(other for other in others if isinstance(other, Path)))

    @property
    def yahoo_tickers(self) -> Mapping[str, str]:
        """Asset to ticker. It is empty unless the prices come from Yahoo."""
        if self.tickers:
            return parse_tickers(self.tickers)
        return PAPER_TICKERS if self.yahoo else {}

    @property
    def currency_settings(self) -> dict[str, Any]:
        """What the user said about currencies, for stored files."""
        said = {"currency": self.currencies.base, "currencies": dict(self.currencies.named)}
        return {name: value for name, value in said.items() if value}

    @property
    def reading(self) -> ReadSettings:
        return ReadSettings.pick(self.settings)


_FLAGS = tuple(
    spec.name for spec in fields(Config) if spec.name not in ("settings", "sweep", "own", "frame")
)


def is_argument(key: str, own: Mapping[str, StrategyChoice]) -> bool:
    """Whether a key such as "Mine.window" names an argument of a user's class or function."""
    strategy, _, name = key.rpartition(".")
    return strategy in own and own[strategy].takes_argument(name)


def _with_arguments(
    own: Mapping[str, StrategyChoice], arguments: Mapping[str, Any]
) -> dict[str, StrategyChoice]:
    """Each choice with its own among `arguments`, whose keys are like "Mine.window"."""
    choices = dict(own)
    for key, value in arguments.items():
        strategy, _, name = key.rpartition(".")
        choices[strategy] = choices[strategy].with_argument(name, value)
    return choices


def _with_code_loaded(strategies: Any, own: dict[str, StrategyChoice]) -> list[str]:
    """The names of `strategies`. Those that name code are loaded into `own`, under its name."""
    names = []
    for text in _strategy_names(strategies, own):
        name = text
        if text not in own and (":" in text or text.lower().endswith(".py")):
            code = UserCode.named(text)
            name = code.name
            if own.setdefault(name, StrategyChoice.of_user(name, code)).code != code:
                raise InputError(f"Two strategies are called {name}. Rename one.")
        names.append(name)
    return names


def _strategy_names(value: Any, own: Collection[str]) -> list[str]:
    """A user's own name may hold a comma. Any other text is a comma list."""
    names = []
    for text in as_texts(value):
        names += [text] if text in own else as_names(text)
    return names
