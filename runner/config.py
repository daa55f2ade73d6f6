"""One description of a run, gathered from a TOML file, `--set` and flags, in rising priority."""

import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.errors import InputError, unknown
from ..common.settings import is_number
from ..feeds.settings import ReadSettings
from ..regimes.settings import ChainSettings
from .catalog import CATALOG, Entry
from .user_code import UserCode

FORMAT = 1
READ_SETTINGS = ReadSettings.names()
TABLES = ("bounds", "groups", "policy")  # settings whose value is itself a table
TEXTS = (
    *("asset", "close_column", "ticker_column", "cash_column", "encoding", "decimal"),
    *("tickers", "prices", "cash_prices"),
)
ELSEWHERE = {
    "preset": "--strategies hmm or --strategies robust",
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
    yahoo: bool = False
    tickers: str | None = None
    assets: tuple[str, ...] | None = None  # the columns to trade; None for all
    currency: str | None = None
    cash_prices: Path | pd.Series | pd.DataFrame | None = None
    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None
    strategies: tuple[str, ...] = ()  # empty when the user named none
    own: Mapping[str, Entry] = field(default_factory=dict)  # users' forecasters among those
    settings: Mapping[str, Any] = field(default_factory=dict)  # "name" or "strategy.name" -> value
    sweep: Mapping[str, Any] = field(default_factory=dict)  # the file's [sweep] table

    @classmethod
    def gather(
        cls,
        file: Path | None,
        assignments: Sequence[str],
        flags: Mapping[str, Any],
        own: Mapping[str, Entry] | None = None,
    ) -> "Config":
        given = {name: value for name, value in flags.items() if value is not None}
        own = dict(own or {})
        if "strategies" in given:
            given["strategies"] = _with_code_loaded(given["strategies"], own)
        scopes = [*CATALOG, *own]
        values = _read_file(file, scopes) if file else {}
        if given.keys() & {"prices", "yahoo", "tickers"}:  # a source on the command line wins whole
            values = {k: v for k, v in values.items() if k not in ("prices", "yahoo", "tickers")}
        changes = [_parsed(assignment, scopes) for assignment in assignments]
        changes += [(*_split(key, scopes), value) for key, value in given.items()]
        for change in sorted(changes, key=lambda change: bool(change[0])):  # a strategy's own last
            _assign(values, *change)
        cash, tickers = values.pop("cash_prices", None), _listed(values.pop("tickers", []))
        names = [
            n if n in own else n.lower() for n in _strategies(values.pop("strategies", []), own)
        ]
        currency = values.pop("currency", None)
        config = cls(
            prices=tuple(Path(path) for path in _listed(values.pop("prices", []))),
            yahoo=values.pop("yahoo", False),
            tickers=",".join(tickers) if tickers else None,
            assets=tuple(_names(values.pop("assets"))) if "assets" in values else None,
            currency=None if currency is None else str(currency),
            cash_prices=None if cash is None else Path(cash),
            start=_day("start", values.pop("start", None)),
            end=_day("end", values.pop("end", None)),
            strategies=tuple(dict.fromkeys(names)),
            own=own,
            sweep=values.pop("sweep", {}),
            settings=values,
        )
        config._check_flags()
        return config

    def entry(self, strategy: str) -> Entry:
        return self.own.get(strategy) or CATALOG[strategy]

    def _check_flags(self) -> None:
        for name in self.strategies:
            if ":" in name and name not in self.own:
                raise InputError(
                    f"Only the --strategies flag may name code to load, such as {name!r}: a config "
                    "file must be safe to pass around. Move it to the command line."
                )
            if name not in CATALOG and name not in self.own:
                raise unknown("strategy", name, CATALOG)
        for name in self.own:
            if name.lower() in (*CATALOG, *TABLES, "untimed"):
                raise InputError(f"{name!r} is one of our names. Call the forecaster otherwise.")
        if self.currency and not (self.yahoo or self.tickers):
            raise InputError(
                "--currency converts Yahoo's prices, and a file does not state its currency. Drop "
                "it, or use --tickers."
            )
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
            if scope and name not in self.entry(scope).names:
                raise unknown(f"{scope} setting", name, self.entry(scope).names)
            if scope and name == "universe":
                raise InputError("All strategies share one universe. Set it without a strategy.")
            if scope or name in ("seed", *READ_SETTINGS):
                continue
            if name not in everything:
                raise unknown("setting", name, sorted({*everything, *READ_SETTINGS, *_FLAGS}))
            takers = [key for key in (*CATALOG, *self.own) if name in self.entry(key).names]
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
        entry, given = self.entry(strategy), self.settings
        values = {name: given.get(f"{strategy}.{name}", given.get(name)) for name in entry.names}
        if isinstance(names := values.get("regime_assets"), str):
            values["regime_assets"] = _names(names)
        return entry.resolve(values)

    @property
    def seed(self) -> int:
        return ChainSettings.pick({"seed": self.settings.get("seed")}).seed

    @property
    def changing(self) -> bool:
        """Whether assets may come and go."""
        return bool(self.settings.get("universe") == "changing")

    @property
    def regime_assets(self) -> list[str] | None:
        """The columns whose regimes are the market's, if the user chose some for all strategies."""
        return _names(self.settings.get("regime_assets") or []) or None

    @property
    def signals(self) -> list[str]:
        """Every column that regimes are learnt from, for any strategy."""
        chosen = [v for key, v in self.settings.items() if key.endswith("regime_assets") and v]
        chosen += [v for v in self.sweep.get("regime_assets", ()) if v != "default"]
        return list(dict.fromkeys(name for names in chosen for name in _names(names)))

    @property
    def reading(self) -> ReadSettings:
        return ReadSettings.pick(self.settings)


_FLAGS = tuple(
    spec.name for spec in fields(Config) if spec.name not in ("settings", "sweep", "own")
)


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


def _with_code_loaded(strategies: Any, own: dict[str, Entry]) -> list[str]:
    """The names of `strategies`. Those that name code are loaded into `own`, under their class."""
    names = []
    for text in _strategies(strategies, own):
        name = text
        if text not in own and (":" in text or text.lower().endswith(".py")):
            code = UserCode.named(text)
            name = code.name
            if own.setdefault(name, Entry.trading(code)).code != code:
                raise InputError(f"Two forecasters are called {name}. Rename one class.")
        names.append(name)
    return names


def _parsed(assignment: str, scopes: Collection[str]) -> tuple[str, str, str, Any]:
    key, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or not key or not text:
        raise InputError(f"--set takes NAME=VALUE, such as max_weight=0.4, not {assignment!r}.")
    prefix, name, entry = _split(key, scopes)
    return prefix, name, entry, text if name in TEXTS else parse_value(text)


def _split(key: str, scopes: Collection[str]) -> tuple[str, str, str]:
    """The three parts of `[strategy.]name[.entry]`; the strategy keeps its dot."""
    scope, _, rest = key.partition(".")
    prefix, rest = (f"{scope}.", rest) if scope in scopes and rest else ("", key)
    name, _, entry = rest.partition(".")
    name = name.replace("-", "_")
    if entry and name not in TABLES:
        raise unknown("strategy or table", name, [*scopes, *TABLES])
    return prefix, name, entry


def _assign(values: dict[str, Any], prefix: str, name: str, entry: str, value: Any) -> None:
    """Without a strategy, it also overrides what the file says for single strategies."""
    scoped = [] if prefix else [key for key in values if key.endswith(f".{name}")]
    for key in (prefix + name, *scoped):
        earlier = values.get(key)
        table = earlier if isinstance(earlier, dict) else {}
        values[key] = {**table, entry: value} if entry else value


def _read_file(file: Path, scopes: Collection[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads(_text(file.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check --config.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is not valid TOML in UTF-8 or UTF-16: {error}.") from None
    version = parse_value(str(table.pop("format", FORMAT)).strip())
    if not is_number(version, FORMAT):
        raise InputError(f"{file}: format must be {FORMAT}, not {version!r}. Or leave it out.")
    if version != FORMAT:
        raise InputError(f"{file} has format {version!r}; this release reads {FORMAT}. Upgrade.")
    values: dict[str, Any] = {}
    for key, value in table.items():
        if key in scopes and isinstance(value, dict):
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


def _text(content: bytes) -> str:
    """Windows' editors and shells write byte-order marks, and UTF-16."""
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _listed(value: Any) -> list[str]:
    return [str(item) for item in (value if pd.api.types.is_list_like(value) else [value])]


def _names(value: Any) -> list[str]:
    """A list of names, or one text with commas between them."""
    texts = value.split(",") if isinstance(value, str) else _listed(value)
    return [text.strip() for text in texts if text.strip()]


def _strategies(value: Any, own: Collection[str]) -> list[str]:
    return [name for text in _listed(value) for name in ([text] if text in own else _names(text))]


def _day(flag: str, value: Any) -> pd.Timestamp | None:
    value = value.date() if isinstance(value, datetime) else value
    try:
        return None if value is None else pd.Timestamp(date.fromisoformat(str(value)))
    except ValueError:
        raise InputError(f"--{flag} must be a date as YYYY-MM-DD, not {str(value)!r}.") from None
