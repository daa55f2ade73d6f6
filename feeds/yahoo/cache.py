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
from ...common.notes import Kind, Note

FORMAT = 1


@dataclass(frozen=True, eq=False)
class Download:
    """A ticker's finished daily bars as Yahoo quotes them, and the UTC time when it gave them."""

    bars: pd.DataFrame
    fetched: pd.Timestamp
    currency: str = ""  # Yahoo's code, such as GBp for pence; "" where it is not known
    session_end: pd.Timestamp | None = None  # of the session then current, in the exchange's zone
    next_open: float | None = None  # of the unfinished bar that directly followed `bars`

    def next_close(self) -> pd.Timestamp:
        """The earliest end of a session that `bars` lack. Holidays are not known ahead."""
        days = pd.DatetimeIndex(self.bars.index).sort_values()
        weekdays = {*days[-30:].day_of_week}
        day = days[-1] + pd.Timedelta(days=1)
        while len(days) >= 7 and day.day_of_week not in weekdays:
            day += pd.Timedelta(days=1)
        end = self.session_end
        if end is None:
            return day.tz_localize("UTC")  # before the first exchange of the world closes
        close = pd.Timestamp.combine(day.date(), end.time())
        return close.tz_localize(end.tz, ambiguous=True, nonexistent="shift_backward")


def entry_path(ticker: str, folder: str | Path | None) -> Path:
    """Where `ticker` is kept: in `folder`, else in $REGIMEBT_CACHE, else in the user's cache."""
    root = folder or os.environ.get("REGIMEBT_CACHE") or platformdirs.user_cache_dir("regimebt")
    readable = re.sub(r"[^A-Za-z0-9]", "_", ticker)[:32]
    name = f"{readable}-{hashlib.sha256(ticker.encode()).hexdigest()[:12]}.json"
    return Path(root).expanduser() / f"yahoo-v{FORMAT}" / name


def store(path: Path, ticker: str, download: Download) -> None:
    """Write an entry. Of two runs that do so at once, one wins whole."""
    bars = download.bars
    end = download.session_end
    content = {
        "ticker": ticker,
        "fetched": download.fetched.isoformat(),
        "currency": download.currency,
        "session": None if end is None else {"end": end.isoformat(), "zone": str(end.tz)},
        "next_open": download.next_open,
        "dates": pd.DatetimeIndex(bars.index).strftime("%Y-%m-%d").tolist(),
        "bars": {name: [None if pd.isna(v) else v for v in bars[name].tolist()] for name in bars},
    }
    write_atomic(path, json.dumps({"format": FORMAT, "sha256": _digest(content), **content}))


def load(path: Path, ticker: str, notes: list[Note]) -> Download | None:
    """The entry at `path`, or None if there is no sound one."""
    try:
        content = json.loads(path.read_bytes())
        stamp = content.pop("format"), content.pop("sha256"), content["ticker"]
        if stamp != (FORMAT, _digest(content), ticker):
            raise ValueError("wrong format, checksum or ticker")
        bars = pd.DataFrame(content["bars"], pd.DatetimeIndex(content["dates"]), dtype=float)
        session = content.get("session")
        end = pd.Timestamp(session["end"]).tz_convert(session["zone"]) if session else None
        fetched = pd.Timestamp(content["fetched"])
        return Download(bars, fetched, content.get("currency", ""), end, content.get("next_open"))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        message = f"The cache entry of {ticker!r} is damaged and is not used."
        notes.append(Note(message, Kind.DOWNLOAD))
        return None


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
