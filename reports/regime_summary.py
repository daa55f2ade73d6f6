"""What the `regimes` command writes and prints."""

import json
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..common.notes import Kind, Note
from ..common.result import RunInfo
from ..evidence.episodes import Episodes, simple_returns
from ..evidence.regimes.past_episodes import episode_rows, past_episodes
from ..evidence.regimes.summary import caveats, findings, regime_summary, rows
from ..evidence.statistics import plain
from .folder import json_text, publish
from .summary import provenance
from .terminal import print_today, safe_text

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
) -> dict[str, Any]:
    """The content of regimes.json, for `labels` from `start` on. `out` may hold the last run."""
    made = plain(provenance(info))
    stale = [note for note in info.notes if isinstance(note, Note) and note.kind is Kind.STALE]
    return {
        "format": FORMAT,
        **made,
        "stale": " ".join(note.message for note in stale) or None,
        **regime_summary(labels, simple_returns(closes), start, _last_run(out, made)),
        "episodes": plain(past_episodes(episodes, labels, closes)),
    }


def _last_run(out: Path, made: Mapping[str, Any]) -> Mapping[str, Any] | None:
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
    facts: dict[str, Any],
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


def print_regime_summary(facts: dict[str, Any], console: Console) -> None:
    console.print()
    print_today(facts["today"], console, findings(facts), simulated=facts["simulated"])
    parts: list[Any] = ["", _history_table(facts), ""]
    if facts["episodes"]["found"]:
        parts += [_episode_table(facts), ""]
    parts += [safe_text(text, "dim") for text in caveats(facts)]
    for part in parts:
        console.print(part)


def _table(title: str, caption: str | None) -> Table:
    return Table(
        title=safe_text(title, "italic"),
        title_justify="left",
        caption=caption,
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )


def _episode_table(facts: dict[str, Any]) -> Table:
    table = _table(f"The deepest drawdowns of {facts['episodes']['market']}", None)
    for header in ("Peak to trough", "Fall", "Top\nletter", "Hedge, share\nof days"):
        table.add_column(header, no_wrap=True)
    for header in ("Also fell", "Protected"):
        table.add_column(header, overflow="fold")
    for row in episode_rows(facts):
        dates = f"{row['peak']} to\n{row['trough']}"
        moves = [
            Text("\n").join(map(safe_text, row[column] or ["none"]))
            for column in ("fell", "protected")
        ]
        table.add_row(dates, row["depth"], row["highest"], row["hedge"], *moves)
    return table


def _history_table(facts: dict[str, Any]) -> Table:
    regimes = facts["regimes"]
    thin = any(own["thin"] for own in regimes.values())
    table = _table(
        "History: the month after each regime's past days, at equal weights",
        "* too few days to lean on" if thin else None,
    )
    table.add_column("Regime", no_wrap=True)
    returns = "Middle 90%\nof returns", "Worst", "Mean"
    for header in ("Days", "Risk\na year", *returns, "Usual\nspell", "Led to"):
        table.add_column(header, justify="right", no_wrap=header != "Led to")
    for letter, cells in rows(facts).items():
        name = f"{letter} {regimes[letter]['name']}"
        if regimes[letter]["thin"]:
            name += "*"
        table.add_row(name, *cells, style="bold" if letter == facts["today"]["regime"] else None)
    return table
