"""What the `risk` command prints."""

from rich.console import Console
from rich.table import Table

from ..common.risk_facts import RiskFacts
from ..evidence.formats import TextTable
from ..evidence.risk import sentences, tables
from .terminal import safe_text, text_table


def print_risk(facts: RiskFacts, console: Console, *, simulated: bool) -> None:
    label = "SIMULATED prices. " if simulated else ""
    console.print()
    for line in filter(None, [sentences.limit_line(facts), sentences.headline(facts)]):
        console.print(safe_text(label + line, "bold"))
        label = ""
    console.print(safe_text(sentences.context(facts)))
    for text in sentences.cautions(facts):
        console.print(safe_text(text, "yellow"))
    for line in filter(None, [sentences.change_line(facts), sentences.regime_line(facts)]):
        console.print(safe_text(line))
    _print_beside(console, tables.trade_table(facts))
    _print_beside(console, tables.loss_table(facts))
    _print_beside(console, tables.contribution_table(facts), tables.regime_table(facts))
    for table in (*tables.what_if_tables(facts), tables.scenario_table(facts)):
        _print_beside(console, table)
    console.print()
    console.print(safe_text("Whether to believe it", "bold"))
    console.print(safe_text(sentences.record_verdict(facts)))
    _print_beside(console, tables.record_table(facts))
    console.print(safe_text(sentences.caveats(facts), "dim"))


def _print_beside(console: Console, *wanted: TextTable | None) -> None:
    """Those of one or two tables that have rows, after a blank line."""
    drawn = [text_table(table) for table in wanted if table and table.rows]
    if not drawn:
        return
    grid = Table.grid(padding=(0, 2))
    grid.add_column(width=32 if len(drawn) > 1 else None)
    grid.add_row(*drawn)
    console.print()
    console.print(grid if len(drawn) > 1 else drawn[0])
