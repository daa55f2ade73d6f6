"""The comparison table, today's regime and the verdict, for a terminal of 80 columns."""

import io
import textwrap
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text

from ..common.files import printable
from ..evidence.formats import MISSING, TextTable, difference, number, percent
from ..evidence.published import beside_the_paper
from ..evidence.regimes.sentences import today_sentences
from ..evidence.verdict import WIDTH, incidents, unlabelled_caveats

VERDICT_LINES = 5


def print_summary(summary: Mapping[str, Any], console: Console) -> None:
    verdict = summary["verdict"]
    for part in ("", _table(summary), ""):
        console.print(part)
    published = beside_the_paper(summary)
    if published is not None:
        console.print(text_table(published))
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


def print_today(
    today: Mapping[str, Any],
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
    topics = Table.grid(padding=(0, 2))
    topics.add_column(style="dim", no_wrap=True)
    topics.add_column(overflow="fold")
    for topic, text in texts.items():
        topics.add_row(topic, safe_text(text))
    console.print(safe_text(headline, "bold"))
    console.print(topics)


def _print_regime(market: Mapping[str, Any], console: Console) -> None:
    if "missing" in market:
        console.print(safe_text(f"No regime: {market['missing']}"))
        return
    if market["ended"]:
        console.print(safe_text(market["ended"], "yellow"))
    console.print(safe_text(" ".join(today_sentences(market["today"]).values())))


def _table(summary: Mapping[str, Any]) -> Table:
    cash = summary["over_cash"]
    title = "SIMULATED prices, net of costs" if summary["simulated"] else "Net of costs"
    if summary["rivals"]:
        title += " (* run only for comparison)"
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
    ratios = ["Sharpe", "Over cash\n(95% interval)"] if cash else ["Sharpe\n(95% interval)"]
    others = ["Sortino", "Max\ndrawdown", "Daily\nturnover", "N_eff"]
    for header in ("Return\na year", *ratios, *others):
        table.add_column(header, justify="right", no_wrap=True)
    for name, figures in (summary["strategies"] | summary["rivals"]).items():
        shown = f"{name}*" if name in summary["rivals"] else name
        cells = [percent(figures["annual_return"])]
        if cash:
            cells.append(number(figures["sharpe"]))
        if figures["days"]:
            cells.append(difference(figures["evidence"]["sharpe"], ".2f", ".1f"))
        else:
            cells.append(MISSING)
        cells += [
            number(figures["sortino"]),
            percent(figures["max_drawdown"]),
            percent(figures["turnover_mean"], 2),
            number(figures["n_eff_mean"]),
        ]
        table.add_row(safe_text(shown), *cells)
    return table


def safe_text(text: str, style: str = "") -> Text:
    """Users' text with no markup and no control characters."""
    return Text(printable(text), style=style)


def text_table(content: TextTable) -> Group:
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column(safe_text(content.header[0]), overflow="fold")
    for header in content.header[1:]:
        table.add_column(safe_text(header), justify="right", overflow="fold")
    for row in content.rows:
        table.add_row(*map(safe_text, row))
    notes = [safe_text(content.note, "dim")] if content.note else []
    return Group(safe_text(content.title, "bold"), table, *notes)


def as_text(show: Callable[[Mapping[str, Any], Console], None], facts: Mapping[str, Any]) -> str:
    """What `show` would print of `facts` in a terminal, as plain text."""
    text = io.StringIO()
    show(facts, Console(file=text, width=WIDTH, force_jupyter=False, color_system=None))
    return text.getvalue().strip()
