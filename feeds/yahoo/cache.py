"""Downloads on disk: one JSON file for each ticker, always replaced whole."""

import hashlib
import json
import os
import re
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import platformdirs

from ...common.files import write_atomic

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Download:
    """A ticker's finished daily bars, and the UTC time at which Yahoo gave them."""

    bars: pd.DataFrame
    fetched: pd.Timestamp


def entry_path(ticker: str, folder: str | Path | None) -> Path:
    """Where `ticker` is kept: in `folder`, else in $REGIMEBT_CACHE, else in the user's cache."""
    root = folder or os.environ.get("REGIMEBT_CACHE") or platformdirs.user_cache_dir("regimebt")
    readable = re.sub(r"[^A-Za-z0-9]", "_", ticker)[:32]
    name = f"{readable}-{hashlib.sha256(ticker.encode()).hexdigest()[:12]}.json"
    return Path(root).expanduser() / f"yahoo-v{FORMAT}" / name


def store(path: Path, ticker: str, download: Download) -> None:
    """Write an entry. Of two runs that do so at once, one wins whole."""
    bars = download.bars
    content = {
        "ticker": ticker,
        "fetched": download.fetched.isoformat(),
        "dates": pd.DatetimeIndex(bars.index).strftime("%Y-%m-%d").tolist(),
        "bars": {name: [None if pd.isna(v) else v for v in bars[name].tolist()] for name in bars},
    }
    write_atomic(path, json.dumps({"format": FORMAT, "sha256": _digest(content), **content}))


def load(path: Path, ticker: str, notes: list[str]) -> Download | None:
    """The entry at `path`, or None if there is no sound one."""
    try:
        content = json.loads(path.read_bytes())
        stamp = content.pop("format"), content.pop("sha256"), content["ticker"]
        if stamp != (FORMAT, _digest(content), ticker):
            raise ValueError("wrong format, checksum or ticker")
        bars = pd.DataFrame(content["bars"], pd.DatetimeIndex(content["dates"]), dtype=float)
        return Download(bars, pd.Timestamp(content["fetched"]))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        notes.append(f"The cache entry of {ticker!r} is damaged and is not used.")
        return None


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
