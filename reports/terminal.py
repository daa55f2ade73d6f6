"""The comparison table, today's regime and the verdict, for a terminal of 80 columns."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from ..common.files import printable
from ..common.regime_facts import Today
from ..evidence.formats import MISSING, TextTable, difference, number, percent
from ..evidence.published import beside_the_paper
from ..evidence.regimes.sentences import today_sentences
from ..evidence.verdict import WIDTH, incidents, unlabelled_caveats

VERDICT_LINES = 5
NAME_WIDTH = 12  # a table's first column is never squeezed below this


def print_summary(summary: Mapping[str, Any], console: Console) -> None:
    verdict = summary["verdict"]
    for table in filter(None, [_comparison_table(summary), beside_the_paper(summary)]):
        console.print("", text_table(table))
    console.print()
    _print_regime(summary["backdrop"], console)
    console.print()
    console.print(safe_text(verdict["headline"], "bold"))
    room = VERDICT_LINES - len(textwrap.wrap(verdict["headline"], WIDTH))
    for style, texts in (("", verdict["lines"]), ("dim", unlabelled_caveats(summary))):
        for text in texts:
            lines = len(textwrap.wrap(text, WIDTH))
            if lines <= room:
                console.print(safe_text(text, style))
                room -= lines
    for text in (*verdict["conditions"], *incidents(summary)):
        console.print(safe_text(text, "yellow"))


def print_today(
    today: Today,
    console: Console,
    more: Mapping[str, str] | None = None,
    *,
    simulated: bool = False,
) -> None:
    """Today's regime as a headline and a few topics, followed by any `more` topics."""
    texts = today_sentences(today) | dict(more or {})
    headline = texts.pop("Headline")
    if simulated:
        headline = f"SIMULATED prices. {headline}"
    console.print(safe_text(headline, "bold"))
    console.print(hanging((topic, safe_text(text)) for topic, text in texts.items()))


def _print_regime(market: Mapping[str, Any], console: Console) -> None:
    if "missing" in market:
        console.print(safe_text(f"No regime: {market['missing']}"))
        return
    if market["ended"]:
        console.print(safe_text(market["ended"], "yellow"))
    console.print(safe_text(" ".join(today_sentences(market["today"]).values())))


def _comparison_table(summary: Mapping[str, Any]) -> TextTable:
    title = "SIMULATED prices, net of costs" if summary["simulated"] else "Net of costs"
    if summary["rivals"]:
        title += " (* run only for comparison)"
    ratios = ["Sharpe\n(95% interval)", "Sortino"]
    if summary["over_cash"]:
        at_zero = "\nat zero\nrate"
        ratios = [f"Sharpe{at_zero}", "Sharpe over cash\n(95% interval)", f"Sortino{at_zero}"]
    rows = [
        [
            f"{name}*" if name in summary["rivals"] else name,
            percent(figures["annual_return"]),
            *([number(figures["sharpe"])] if summary["over_cash"] else []),
            difference(figures["evidence"]["sharpe"], ".2f", ".1f") if figures["days"] else MISSING,
            number(figures["sortino"]),
            percent(figures["max_drawdown"]),
            percent(figures["turnover_mean"], 2),
            number(figures["n_eff_mean"]),
        ]
        for name, figures in (summary["strategies"] | summary["rivals"]).items()
    ]
    header = ["Strategy", "Return\na year", *ratios, "Max\ndrawdown", "Daily\nturnover", "N_eff"]
    return TextTable(title, header, rows, "N_eff is the effective number of holdings.")


def safe_text(text: str, style: str = "") -> Text:
    """Users' text with no markup and no control characters."""
    return Text(printable(text), style=style)


def hanging(items: Iterable[tuple[str, Text]]) -> Table:
    """Paragraphs, each indented beside its label."""
    grid = Table.grid(padding=(0, 1))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, text in items:
        grid.add_row(label, text)
    return grid


def text_table(content: TextTable) -> Group:
    """Where room is short the columns close up, and then the names wrap, before any figure does."""
    columns = zip(content.header, *content.rows, strict=True)
    widths = [max(map(len, "\n".join(column).split("\n"))) for column in columns]
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= WIDTH else 1
    room = WIDTH - sum(widths[1:]) - gap * (len(widths) - 1)
    table = Table(box=None, padding=(0, 0, 0, gap), pad_edge=False, header_style="dim")
    table.show_header = bool(content.rows)
    table.add_column(safe_text(content.header[0]), overflow="fold", max_width=max(room, NAME_WIDTH))
    for place, header in enumerate(content.header[1:], start=1):
        is_prose = place in content.words
        table.add_column(
            safe_text(header), justify="left" if is_prose else "right", overflow="fold"
        )
    for place, row in enumerate(content.rows):
        table.add_row(*map(safe_text, row), style="bold" if place == content.marked else None)
    title = [safe_text(content.title, "bold")] if content.title else []
    note = [safe_text(content.note, "dim")] if content.note else []
    return Group(*title, table, *note)
