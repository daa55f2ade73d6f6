"""A sweep's best cells, spread and verdict, for a terminal of 80 columns."""

from rich.console import Console

from ..reports.terminal import hanging, safe_text, text_table
from .facts import Summary
from .tables import best_table, effect_table, spread_table

SHOWN = 8  # cells, and values of one setting


def print_sweep(summary: Summary, console: Console) -> None:
    if summary["finished"]:
        tables = [best_table(summary, SHOWN), spread_table(summary)]
        if len(summary["effects"]) > 1:
            tables += [effect_table(summary, name, SHOWN) for name in summary["effects"]]
        for table in tables:
            console.print("", text_table(table))
    verdict = summary["verdict"]
    lines = [safe_text(text) for text in verdict["findings"].values()]
    lines += [safe_text(text, "dim") for text in verdict["caveats"]]
    lines += [safe_text(text, "yellow") for text in verdict["incidents"]]
    console.print()
    console.print(
        safe_text(verdict["headline"], "bold"), hanging(("-", line) for line in lines), ""
    )
