"""What the `risk` command writes and prints."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from rich.console import Console
from rich.table import Table

from ..evidence import losses
from .folder import check_output_folder, json_text, publish
from .terminal import safe_text, text_table

FORMAT = 1  # of both data files
TABLE = "risk.csv"
DATA = "risk.json"
PAGE = "risk.html"


def write_risk(
    facts: Mapping[str, Any],
    history: pd.DataFrame,
    forecasts: Mapping[int, pd.DataFrame],
    files_read: Iterable[Path],
    out: Path,
    *,
    html: bool,
) -> None:
    check_output_folder(out, "risk")
    files = {DATA: json_text(facts), TABLE: history.to_csv(lineterminator="\n")}
    if html:
        files[PAGE] = risk_page(facts, forecasts, files_read)
    publish(out, files)


def risk_page(
    facts: Mapping[str, Any], forecasts: Mapping[int, pd.DataFrame], files_read: Iterable[Path]
) -> str:
    from .pages.risk import page  # Jinja is slow to import

    return page(facts, forecasts, files_read)


def print_risk(facts: Mapping[str, Any], console: Console) -> None:
    label = "SIMULATED prices. " if facts["simulated"] else ""
    console.print()
    console.print(safe_text(label + losses.headline(facts), "bold"))
    console.print(safe_text(losses.context(facts)))
    for text in losses.doubts(facts):
        console.print(safe_text(text, "yellow"))
    console.print(safe_text(losses.regime_line(facts)))
    narrow = [losses.contribution_table(facts), losses.regime_table(facts)]
    side_by_side = Table.grid(padding=(0, 2))
    side_by_side.add_column(width=32)
    side_by_side.add_row(*(text_table(table) for table in narrow if table.rows))
    for part in (
        text_table(losses.loss_table(facts)),
        side_by_side,
        text_table(losses.scenario_table(facts)),
        text_table(losses.record_table(facts)),
    ):
        console.print()
        console.print(part)
    console.print(safe_text(" ".join(losses.caveats(facts)), "dim"))
