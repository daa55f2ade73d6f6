"""The comparison table and the verdict, for a terminal of 80 columns."""

from collections.abc import Iterable, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..common.files import printable
from ..evidence.formats import MISSING, number, percent, span
from ..evidence.verdict import incidents


def print_summary(summary: Mapping[str, Any], console: Console) -> None:
    verdict = summary["verdict"]
    findings = [text for topic, text in verdict["findings"].items() if topic != "drawdown"]
    console.print()
    console.print(_table(summary))
    print_verdict(
        verdict["headline"],
        findings + verdict["others"],
        verdict["caveats"],
        incidents(summary),
        console,
    )


def print_verdict(
    headline: str,
    findings: Iterable[str],
    caveats: Iterable[str],
    faults: Iterable[str],
    console: Console,
) -> None:
    lines = Table.grid(padding=(0, 1))
    lines.add_column()
    lines.add_column(overflow="fold")
    for style, texts in (("", findings), ("dim", caveats), ("yellow", faults)):
        for text in texts:
            lines.add_row("-", safe_text(text), style=style)
    for part in ("", safe_text(headline, "bold"), lines, ""):
        console.print(part)


def _table(summary: Mapping[str, Any]) -> Table:
    cash = summary["over_cash"]
    title = "SIMULATED prices, net of costs" if summary["simulated"] else "Net of costs"
    table = Table(
        title=title,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        pad_edge=False,
        collapse_padding=True,
        padding=(0, 0 if cash else 1),
    )
    table.add_column("Strategy", overflow="fold")
    headers = ["Return\na year", "Sharpe", *["Over\ncash"] * cash, "95%\ninterval", "Sortino"]
    for header in (*headers, "Max\ndrawdown", "Daily\nturnover", "N_eff"):
        table.add_column(header, justify="right", no_wrap=True)
    for name, figures in summary["strategies"].items():
        table.add_row(
            safe_text(name),
            percent(figures["annual_return"]),
            number(figures["sharpe"]),
            *[number(figures.get("excess_sharpe"))] * cash,
            span(figures["evidence"]["sharpe"], ".1f") if figures["days"] else MISSING,
            number(figures["sortino"]),
            percent(figures["max_drawdown"]),
            percent(figures["turnover_mean"], 2),
            number(figures["n_eff_mean"]),
        )
    return table


def safe_text(text: str, style: str = "") -> Text:
    """Users' text with no markup and no control characters."""
    return Text(printable(text), style=style)
