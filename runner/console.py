"""Terminal output that treats users' text as text."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from ..common.files import printable
from ..common.words import first_few
from ..feeds.market import Market
from ..reports.folder import json_text

MOST_ASSETS_NAMED = 8


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has gone, as `head` does. The files are still wanted, so go on unheard."""
        self.quiet = True
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())


class Terminal:
    """What a command says while it works. With `json_only`, it prints its JSON and no more."""

    def __init__(self, *, json_only: bool = False) -> None:
        self.console = _Console(markup=False, highlight=False, emoji=False, quiet=json_only)
        self._json_only = json_only
        self._shown: set[str] = set()

    def say(self, line: str, style: str | None = None) -> None:
        self.console.print(printable(line), style=style, soft_wrap=True)

    def show_json(self, content: Any) -> None:
        if self._json_only:
            try:
                print(json_text(content), end="", flush=True)
            except BrokenPipeError:
                self.console.on_broken_pipe()

    def show_notes(self, notes: Iterable[str]) -> None:
        """Show those of `notes` that have not been shown yet."""
        for note in notes:
            if note not in self._shown:
                self._shown.add(note)
                self.say(note, style="yellow")

    def show_market(self, market: Market) -> None:
        """Call this before planning, since a note may explain why the plan is refused."""
        names = [str(name) for name in market.close.columns]
        self.say(f"Prices: {market.source} ({first_few(names, MOST_ASSETS_NAMED)}).")
        self.show_notes(market.notes)


def progress_bars() -> Progress:
    """Bars on standard error, and only on a terminal."""
    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # older versions of rich print a blank line
    return Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        disable=not console.is_terminal,
        refresh_per_second=4,
    )
