"""What the `regimes` command writes and prints."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from ..common.result import RunInfo
from ..evidence.regimes.summary import caveats, findings, headline, regime_summary, rows
from ..evidence.statistics import plain
from .folder import publish
from .summary import provenance
from .terminal import safe_text

FORMAT = 1  # of both data files
TABLE = "regimes.csv"
DATA = "regimes.json"
PAGE = "regimes.html"


def write_regime_summary(
    ladder: pd.DataFrame,
    closes: pd.DataFrame,
    start: pd.Timestamp | None,
    info: RunInfo,
    out: Path,
    *,
    html: bool,
) -> dict[str, Any]:
    """Write the table, figures and page for `ladder` from `start` on. Returns the figures."""
    returns = (closes / closes.ffill().shift() - 1).iloc[1:]
    facts = {"format": FORMAT, **plain(provenance(info)), **regime_summary(ladder, returns, start)}
    shown = ladder.loc[start:]
    files = {
        TABLE: _csv(shown),
        DATA: json.dumps(facts, indent=2, allow_nan=False) + "\n",
    }
    if html:
        from .pages.regime_summary import regime_summary_page  # Jinja is slow to import

        files[PAGE] = regime_summary_page(facts, shown["regime"], returns)
    publish(out, files)
    return facts


def _csv(ladder: pd.DataFrame) -> str:
    """`ladder` as CSV. One format string for a row is several times as fast as pandas' writer."""
    scores = [name for name in ladder.columns if name.startswith(("p_", "bull_"))]
    table = ladder.reindex(columns=["regime", "name", *scores, "hedge"])
    row = "%s,%s,%s" + ",%.6f" * len(scores) + ",%s\n"
    days = pd.DatetimeIndex(table.index).strftime("%Y-%m-%d").tolist()
    cells = zip(days, *(column.tolist() for _, column in table.items()), strict=True)
    body = "".join(row % values for values in cells).replace(",nan", ",")
    if "hedge" not in ladder:
        table = table.drop(columns="hedge")
        body = body.replace(",\n", "\n")
    return table.iloc[:0].to_csv(lineterminator="\n") + body


def print_regime_summary(facts: dict[str, Any], console: Console) -> None:
    topics = Table.grid(padding=(0, 2))
    topics.add_column(style="dim", no_wrap=True)
    topics.add_column(overflow="fold")
    for topic, text in findings(facts).items():
        topics.add_row(topic, safe_text(text))
    title = headline(facts)
    if facts["simulated"]:
        title = f"SIMULATED prices. {title}"
    notes = [safe_text(text, "dim") for text in caveats(facts)]
    for part in ("", safe_text(title, "bold"), topics, "", _table(facts), "", *notes):
        console.print(part)


def _table(facts: dict[str, Any]) -> Table:
    regimes = facts["regimes"]
    table = Table(
        title="What followed each regime, over the next month",
        title_justify="left",
        caption="* too few days to lean on" if any(r["thin"] for r in regimes.values()) else None,
        caption_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
    )
    table.add_column("Regime", no_wrap=True)
    measures = "Risk\n(annual)", "Return\n(month)", "95% interval"
    for header in ("Share\nof days", *measures, "Usual\ndays", "Led to"):
        table.add_column(header, justify="right", no_wrap=True)
    for letter, cells in rows(facts).items():
        name = f"{letter} {regimes[letter]['name']}"
        if regimes[letter]["thin"]:
            name += "*"
        table.add_row(name, *cells, style="bold" if letter == facts["today"]["regime"] else None)
    return table
