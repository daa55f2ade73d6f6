"""quantstats.html: quantstats' own tearsheet, with what it gets wrong mended.

Importing quantstats changes matplotlib's settings, and mending it changes more. So only a worker
process imports `drawing.py`, and the user's process stays as it was.
"""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import Future

from ...common import RegimeWarning
from ...common.workers import Workers, worker_count
from ...evidence.tearsheet.sheet import Sheet

PAGE = "quantstats.html"

Progress = Callable[[int, int], None]  # takes the pages that are done, and their number


class QuantstatsPages:
    """Pages that are drawn while the caller goes on, inside a `with` block."""

    def __init__(self, sheets: Sequence[Sheet], jobs: int | None = None) -> None:
        self._sheets = sheets
        self._workers = Workers(min(worker_count(jobs), len(sheets)) if sheets else 0)
        self._drawings: list[Future[str]] = []
        self._failure: Exception | None = None

    def __enter__(self) -> "QuantstatsPages":
        try:
            self._drawings = [self._workers.submit(_draw, sheet) for sheet in self._sheets]
        except (OSError, RuntimeError) as error:  # no process may be started here
            self._failure = error
        return self

    def __exit__(self, *error: object) -> None:
        self._workers.__exit__()

    def wait(self, progress: Progress | None = None) -> dict[Sheet, str]:
        """Each sheet's page. One that fails is left out, with a warning."""
        pages = {}
        failures: dict[str, list[str]] = {}
        for done, sheet in enumerate(self._sheets):
            if progress:
                progress(done, len(self._sheets))
            error = self._failure or self._drawings[done].exception()
            if error is None:
                pages[sheet] = self._drawings[done].result()
            else:
                failures.setdefault(f"{type(error).__name__}: {error}", []).append(sheet.label)
        if progress and self._sheets:
            progress(len(self._sheets), len(self._sheets))
        for cause, labels in failures.items():
            message = (
                f"quantstats could not draw {PAGE} for {', '.join(labels)} ({cause}). All else is "
                "written. To skip these pages, give --no-quantstats (in Python, quantstats=False)."
            )
            warnings.warn(message, RegimeWarning, stacklevel=2)
        return pages


def _draw(sheet: Sheet) -> str:
    from .drawing import draw

    return draw(sheet)
