"""What the `regimes` command writes and prints."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console

from ..common.notes import Kind, Note
from ..common.regime_facts import RegimesJSON
from ..common.result import Provenance, RunInfo
from ..evidence.episodes import Episodes, simple_returns
from ..evidence.regimes.past_episodes import episode_table, past_episodes
from ..evidence.regimes.summary import caveats, findings, history_table, regime_summary
from ..evidence.statistics import json_ready
from .folder import json_text, publish
from .summary import provenance
from .terminal import print_today, safe_text, text_table

FORMAT = 1  # of both data files
TABLE = "regimes.csv"
DATA = "regimes.json"
PAGE = "regimes.html"
# Two runs can be compared if they agree on these settings.
_SAME_MARKET = ("assets", "regime_assets", "templates", "hedge_pair")


def regime_facts(
    labels: pd.DataFrame,
    closes: pd.DataFrame,
    episodes: Episodes,
    start: pd.Timestamp | None,
    info: RunInfo,
    out: Path,
) -> RegimesJSON:
    """The content of regimes.json, for `labels` from `start` on. `out` may hold the last run."""
    made = json_ready(provenance(info))
    stale = [note for note in info.notes if isinstance(note, Note) and note.kind is Kind.STALE]
    return {
        "format": FORMAT,
        **made,
        "stale": " ".join(note.message for note in stale) or None,
        **regime_summary(labels, simple_returns(closes), start, _last_run(out, made)),
        "episodes": json_ready(past_episodes(episodes, labels, closes)),
    }


def _last_run(out: Path, made: Provenance) -> Mapping[str, Any] | None:
    """The `today` that is stored in `out`, if it can be read and is of the same market."""
    try:
        stored = json.loads((out / DATA).read_text(encoding="utf-8"))
        same = [stored["settings"].get(name) == made["settings"][name] for name in _SAME_MARKET]
        today: Mapping[str, Any] = stored["today"]
        date.fromisoformat(today["date"])
        return today if all(same) and stored["simulated"] == made["simulated"] else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def write_regime_summary(
    facts: RegimesJSON,
    labels: pd.DataFrame,
    closes: pd.DataFrame,
    out: Path,
    *,
    html: bool,
    paths: Iterable[Path] = (),
) -> None:
    """Write the table, the figures and the page. `paths` are the files that were read."""
    shown = labels.loc[pd.Timestamp(facts["start"]) :]
    files = {TABLE: _csv(shown), DATA: json_text(facts)}
    if html:
        from .pages.regime_summary import regime_summary_page  # Jinja is slow to import

        files[PAGE] = regime_summary_page(facts, shown, simple_returns(closes), paths)
    publish(out, files)


def _csv(ladder: pd.DataFrame) -> str:
    """`ladder` as CSV. One format string for a row is several times as fast as pandas' writer."""
    scores = [name for name in ladder.columns if name.startswith(("p_", "bull_"))]
    hedge = ["hedge"] if "hedge" in ladder else []
    table = ladder[["regime", "name", *scores, *hedge]]
    row = ",".join(["%s,%s,%s", *("%.6f" for _ in scores), *("%s" for _ in hedge)]) + "\n"
    days = pd.DatetimeIndex(table.index).strftime("%Y-%m-%d").tolist()
    cells = zip(days, *(column.tolist() for _, column in table.items()), strict=True)
    body = "".join(row % values for values in cells).replace(",nan", ",")
    return table.iloc[:0].to_csv(lineterminator="\n") + body


def print_regime_summary(facts: RegimesJSON, console: Console) -> None:
    console.print()
    print_today(facts["today"], console, findings(facts), simulated=facts["simulated"])
    for table in (history_table(facts), episode_table(facts["episodes"], facts["today"])):
        if table.rows:
            console.print("", text_table(table))
    console.print()
    for text in caveats(facts):
        console.print(safe_text(text, "dim"))
