"""Terminal output that treats users' text as text."""

from collections.abc import Iterable

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..common.files import printable
from ..feeds.market import Market


def make_console() -> Console:
    return Console(markup=False, highlight=False, emoji=False)


def say(console: Console, lines: Iterable[str], style: str | None = None) -> None:
    for line in lines:
        console.print(printable(line), style=style, soft_wrap=True)


def progress_bars() -> Progress:
    """Bars on standard error, and only on a terminal."""
    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # older versions of rich print a blank line
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn()
    return Progress(
        *columns,
        TimeElapsedColumn(),
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=4,
    )


def describe(market: Market, console: Console) -> None:
    names = [str(name) for name in market.close.columns]
    shown = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    say(console, [f"Prices: {market.source} ({shown})."])
    say(console, market.notes, style="yellow")
