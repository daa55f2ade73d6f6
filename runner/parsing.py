"""Settings as users write them: in a TOML file, after `--set`, or as comma lists."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ..common.errors import InputError, unknown
from ..common.settings import is_number
from ..feeds.currency import REST

FORMAT = 1
TABLES = ("bounds", "groups", "policy", "currencies")  # settings whose value is itself a table
TEXTS = (  # settings whose value stays text even if it looks like a number
    *("asset", "close_column", "ticker_column", "cash_column", "encoding", "decimal"),
    *("tickers", "prices", "cash_prices", "fx"),
)


@dataclass(frozen=True)
class Assignment:
    """A value for `[strategy.]name[.entry]`, where an entry is one row of a table."""

    strategy: str
    name: str
    entry: str
    value: Any

    @classmethod
    def of(cls, key: str, value: Any, strategies: Collection[str]) -> Self:
        strategy, _, rest = key.partition(".")
        if strategy not in strategies or not rest:
            strategy = ""
            rest = key
        name, _, entry = rest.partition(".")
        name = name.replace("-", "_")
        if entry and name not in TABLES:
            raise unknown("strategy or table", name, [*strategies, *TABLES])
        if name == "currencies" and isinstance(value, str) and not entry:
            entry = REST
        return cls(strategy, name, entry, value)

    @classmethod
    def parse(cls, text: str, strategies: Collection[str]) -> Self:
        """From the text that follows `--set`."""
        key, _, value = (part.strip() for part in text.partition("="))
        if not key or not value:
            raise InputError(f"--set takes NAME=VALUE, such as max_weight=0.4, not {text!r}.")
        as_text = cls.of(key, value, strategies)
        if as_text.name in TEXTS:
            return as_text
        return cls.of(key, parse_value(value), strategies)

    def apply(self, values: dict[str, Any]) -> None:
        """Without a strategy, it also overrides what `values` say for single strategies."""
        if self.strategy:
            keys = [f"{self.strategy}.{self.name}"]
        else:
            keys = [self.name, *(key for key in values if key.endswith(f".{self.name}"))]
        for key in keys:
            if not self.entry:
                values[key] = self.value
            elif isinstance(values.get(key), dict):
                values[key] = {**values[key], self.entry: self.value}
            else:
                values[key] = {self.entry: self.value}


def scoped(table: Mapping[str, Any], strategies: Collection[str]) -> Iterator[tuple[str, Any]]:
    """The items of `table`, where `robust={"chains": 15}` becomes `robust.chains`."""
    for key, value in table.items():
        if key in strategies and isinstance(value, Mapping):
            for name, setting in value.items():
                yield f"{key}.{name.replace('-', '_')}", setting
        else:
            yield key, value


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


def _read_toml(file: Path) -> dict[str, Any]:
    """The file's table, if it has a format that this release reads."""
    try:
        table = tomllib.loads(_decoded(file.read_bytes()))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check --config.") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{file} is not valid TOML in UTF-8 or UTF-16: {error}.") from None
    version = parse_value(str(table.pop("format", FORMAT)).strip())
    if not is_number(version, FORMAT):
        raise InputError(f"{file}: format must be {FORMAT}, not {version!r}. Or leave it out.")
    if version != FORMAT:
        raise InputError(f"{file} has format {version!r}; this release reads {FORMAT}. Upgrade.")
    return table


def read_config_file(file: Path, strategies: Collection[str]) -> dict[str, Any]:
    """The file's values by `name` or `strategy.name`, with its paths made relative to us."""
    values: dict[str, Any] = {}
    for key, value in _read_toml(file).items():
        if key in strategies and isinstance(value, dict):
            values.update(scoped({key: value}, strategies))
        elif "." in key or (key == "sweep" and not isinstance(value, dict)):
            raise InputError(f"{file}: write {key!r} as a table, such as [hmm] or [sweep].")
        else:
            values[key.replace("-", "_")] = value
    if "prices" in values:
        values["prices"] = [file.parent / path for path in as_texts(values["prices"])]
    for name in values.keys() & {"cash_prices", "fx"}:
        values[name] = file.parent / str(values[name])
    if isinstance(values.get("currencies"), str):
        values["currencies"] = {REST: values["currencies"]}
    return values


def _decoded(content: bytes) -> str:
    """Windows' editors and shells write byte-order marks, and UTF-16."""
    is_utf_16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = content.decode("utf-16" if is_utf_16 else "utf-8-sig")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def as_texts(value: Any) -> list[str]:
    """One value, or a list of them, as a list of texts."""
    items = value if pd.api.types.is_list_like(value) else [value]
    return [str(item) for item in items]


def as_names(value: Any) -> list[str]:
    """A list of names, or one text with commas between them."""
    texts = value.split(",") if isinstance(value, str) else as_texts(value)
    return [text.strip() for text in texts if text.strip()]


def as_pairs(flag: str, value: Any, example: str) -> dict[str, str]:
    """A table, or texts such as "A=B,C=D". Either side of a pair may hold a comma."""
    if isinstance(value, Mapping):
        return {str(key).strip(): str(text).strip() for key, text in value.items()}
    pairs: dict[str, str] = {}
    for text in as_texts(value):
        # A comma ends a pair only if the pair has its "=", and another pair follows.
        found = re.findall(r"([^=]+)=((?:(?!,[^,]*=).)*),?", text)
        if not found or not all(key.strip() for key, _ in found):
            raise InputError(f"--{flag} takes pairs such as {example}, not {text!r}.")
        pairs |= {key.strip(): name.strip() for key, name in found}
    return pairs
