"""One description of a run, gathered from a TOML file, `--set` and flags, in rising priority."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.errors import InputError, unknown
from ..feeds.settings import ReadSettings
from ..regimes.settings import ChainSettings
from .catalog import CATALOG

FORMAT = 1
READ_SETTINGS = ReadSettings.names()
TABLES = ("bounds", "groups")  # settings whose value is itself a table
TEXTS = ("asset", "close_column", "encoding", "decimal", "tickers", "prices", "cash_prices")
ELSEWHERE = {
    "preset": "--strategies hmm or --strategies robust",
    "market_on_close": "--fill next-close",
    "cash_asset": "--cash-prices",
    "out": "--out",
    "no_report": "--no-report",
}


@dataclass(frozen=True)
class Config:
    prices: tuple[Path, ...] = ()
    yahoo: bool = False
    tickers: str | None = None
    cash_prices: Path | None = None
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    strategies: tuple[str, ...] = ()  # empty when the user named none
    settings: Mapping[str, Any] = field(default_factory=dict)  # "name" or "strategy.name" -> value
    sweep: Mapping[str, Any] = field(default_factory=dict)  # the file's [sweep] table

    @classmethod
    def gather(
        cls, file: Path | None, assignments: Sequence[str], flags: Mapping[str, Any]
    ) -> "Config":
        values = _read_file(file) if file else {}
        given = {name: value for name, value in flags.items() if value is not None}
        if given.keys() & {"prices", "yahoo", "tickers"}:  # a source on the command line wins whole
            values = {k: v for k, v in values.items() if k not in ("prices", "yahoo", "tickers")}
        changes = [*map(_parsed, assignments), *(("", k, "", v) for k, v in given.items())]
        for change in sorted(changes, key=lambda change: bool(change[0])):  # a strategy's own last
            _assign(values, *change)
        cash, tickers = values.pop("cash_prices", None), _listed(values.pop("tickers", []))
        names = ",".join(_listed(values.pop("strategies", []))).lower().replace(" ", "").split(",")
        config = cls(
            prices=tuple(Path(path) for path in _listed(values.pop("prices", []))),
            yahoo=values.pop("yahoo", False),
            tickers=",".join(tickers) if tickers else None,
            cash_prices=None if cash is None else Path(cash),
            start=_day("start", values.pop("start", None)),
            end=_day("end", values.pop("end", None)),
            strategies=tuple(dict.fromkeys(filter(None, names))),
            sweep=values.pop("sweep", {}),
            settings=values,
        )
        config._check_flags()
        return config

    def _check_flags(self) -> None:
        for name in self.strategies:
            if name not in CATALOG:
                raise unknown("strategy", name, CATALOG)
        if not isinstance(self.yahoo, bool):
            raise InputError(f"yahoo must be true or false, not {self.yahoo!r}.")
        if self.prices and (self.yahoo or self.tickers):
            raise InputError("Give either --prices or --yahoo/--tickers, not both.")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"--start {self.start.date()} is after --end {self.end.date()}.")

    def choosing(self, default: Sequence[str]) -> "Config":
        """With the command's `default` strategies if none were named, and all settings checked."""
        config = replace(self, strategies=self.strategies or tuple(default))
        everything = {name for entry in CATALOG.values() for name in entry.names}
        for key in config.settings:
            scope, _, name = key.rpartition(".")
            if name in ELSEWHERE:
                raise InputError(f"{name} cannot be set here. Use {ELSEWHERE[name]}.")
            if scope and name not in CATALOG[scope].names:
                raise unknown(f"{scope} setting", name, CATALOG[scope].names)
            if scope or name in ("seed", *READ_SETTINGS):
                continue
            if name not in everything:
                raise unknown("setting", name, sorted({*everything, *READ_SETTINGS, *_FLAGS}))
            takers = [strategy for strategy, entry in CATALOG.items() if name in entry.names]
            if not set(takers) & set(config.strategies):
                raise InputError(
                    f"{name} is a setting of {', '.join(takers)}, not of "
                    f"{', '.join(config.strategies)}. Drop it, or change --strategies."
                )
        for strategy in config.strategies:
            config.resolved(strategy)
        return config

    def resolved(self, strategy: str) -> dict[str, Any]:
        """Every setting of one strategy and its broker, checked, with defaults filled in."""
        entry, given = CATALOG[strategy], self.settings
        values = {name: given.get(f"{strategy}.{name}", given.get(name)) for name in entry.names}
        if isinstance(names := values.get("regime_assets"), str):
            values["regime_assets"] = [name.strip() for name in names.split(",")]
        return entry.resolve(values)

    @property
    def seed(self) -> int:
        return ChainSettings.pick({"seed": self.settings.get("seed")}).seed

    @property
    def reading(self) -> ReadSettings:
        return ReadSettings.pick(self.settings)


_FLAGS = tuple(spec.name for spec in fields(Config) if spec.name not in ("settings", "sweep"))


def parse_value(text: str) -> Any:
    """A TOML value such as 0.4, true or [0, 0.3]; anything else is plain text."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return float(text)  # such as .5
        except ValueError:
            return text


def _parsed(assignment: str) -> tuple[str, str, str, Any]:
    """The four parts of `[strategy.]name[.entry]=value`; the strategy keeps its dot."""
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key or not text:
        raise InputError(f"--set takes NAME=VALUE, such as max_weight=0.4, not {assignment!r}.")
    scope, _, rest = key.partition(".")
    prefix, rest = (f"{scope}.", rest) if scope in CATALOG and rest else ("", key)
    name, _, entry = rest.partition(".")
    name = name.replace("-", "_")
    if entry and name not in TABLES:
        raise unknown("strategy or table", name, [*CATALOG, *TABLES])
    return prefix, name, entry, text if name in TEXTS else parse_value(text)


def _assign(values: dict[str, Any], prefix: str, name: str, entry: str, value: Any) -> None:
    """Without a strategy, it also overrides what the file says for single strategies."""
    scoped = [] if prefix else [key for key in values if key.endswith(f".{name}")]
    for key in (prefix + name, *scoped):
        earlier = values.get(key)
        table = earlier if isinstance(earlier, dict) else {}
        values[key] = {**table, entry: value} if entry else value


def _read_file(file: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check --config.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is not valid UTF-8 TOML: {error}.") from None
    if (version := table.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{file} has format {version!r}; this release reads {FORMAT}. Upgrade.")
    values: dict[str, Any] = {}
    for key, value in table.items():
        if key in CATALOG and isinstance(value, dict):
            values.update({f"{key}.{name.replace('-', '_')}": v for name, v in value.items()})
        elif "." in key or (key == "sweep" and not isinstance(value, dict)):
            raise InputError(f"{file}: write {key!r} as a table, such as [hmm] or [sweep].")
        else:
            values[key.replace("-", "_")] = value
    if "prices" in values:
        values["prices"] = [file.parent / path for path in _listed(values["prices"])]
    if "cash_prices" in values:
        values["cash_prices"] = file.parent / str(values["cash_prices"])
    return values


def _listed(value: Any) -> list[str]:
    return [str(item) for item in (value if isinstance(value, list) else [value])]


def _day(flag: str, value: Any) -> pd.Timestamp | None:
    try:
        return None if value is None else pd.Timestamp(date.fromisoformat(str(value)))
    except ValueError:
        raise InputError(f"--{flag} must be a date as YYYY-MM-DD, not {str(value)!r}.") from None
