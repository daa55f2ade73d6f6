"""A sweep's best cells, spread and verdict, for a terminal of 80 columns."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ..evidence.formats import number, percent
from ..reports.terminal import print_verdict, safe_text
from .result import describe_point
from .summary import ranked
from .verdict import ratio_name

SHOWN = 8  # cells, and values of one setting


def print_sweep(summary: Mapping[str, Any], console: Console) -> None:
    verdict = summary["verdict"]
    if summary["finished"]:
        console.print()
        console.print(_table(summary))
    findings = verdict["findings"].values()
    print_verdict(verdict["headline"], findings, verdict["caveats"], verdict["incidents"], console)


def _table(summary: Mapping[str, Any]) -> Table:
    title = "SIMULATED prices, net of costs" if summary["simulated"] else "Net of costs"
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    table.add_column(overflow="fold")
    for header in (ratio_name(summary).replace(" ", "\n", 1), "Max\ndrawdown", "Daily\nturnover"):
        table.add_column(header, justify="right", no_wrap=True)

    def add(heading: str, rows: Mapping[str, Mapping[str, Any]]) -> None:
        table.add_row(safe_text(heading, "bold"))
        for name, figures in rows.items():
            table.add_row(
                safe_text(name),
                number(figures[summary["ranked_by"]]),
                percent(figures["max_drawdown"]),
                percent(figures["turnover_mean"], 2),
            )
        table.add_section()

    best = ranked(summary)[:SHOWN]
    add("Best cells", {describe_point(cell["point"]): cell["figures"] for cell in best})
    spread = {
        name: {column: figures[key] for column, figures in summary["spread"].items()}
        for name, key in (("highest", "max"), ("median", "median"), ("lowest", "min"))
    }
    add("Each column over all cells", spread)
    if len(summary["effects"]) > 1:
        for name, effect in summary["effects"].items():
            share = percent(effect["explained"], 0)
            if len(effect["values"]) <= SHOWN:
                add(f"Mean by {name} ({share} of the variance)", effect["values"])
            else:
                add(f"{name} ({share})", {})
    equal = summary["equal"]["figures"]
    if equal:
        add("For comparison", {"equal weight": equal})
    return table
