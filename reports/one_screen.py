"""An answer that fits one screen: the same figures as JSON, as a page and in the terminal."""

import io
from abc import ABC, abstractmethod
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from rich.console import Console

from ..evidence.verdict import WIDTH
from .folder import MAIN_FILES, check_output_folder, json_text, publish


class OneScreen(ABC):
    """What `risk` or `analyze` found. It prints as the command does, and displays as its page."""

    command: ClassVar[str]
    page_name: ClassVar[str]

    @property
    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The content of the JSON file."""

    @abstractmethod
    def page(self) -> str:
        """The whole page, as HTML."""

    @abstractmethod
    def show(self, console: Console) -> None:
        """Print the answer."""

    def csv_files(self) -> dict[str, str]:
        """The name and text of each data file beside the JSON."""
        return {}

    def write(self, folder: str | PathLike[str], *, html: bool = True) -> None:
        """Write the data files and, with `html`, the page."""
        out = Path(folder)
        check_output_folder(out, self.command)
        files = {MAIN_FILES[self.command]: json_text(self.summary), **self.csv_files()}
        if html:
            files[self.page_name] = self.page()
        publish(out, files)

    def _repr_html_(self) -> str:
        from .pages.shell import in_frame  # Jinja is slow to import

        return in_frame(self.page())

    def __repr__(self) -> str:
        text = io.StringIO()
        self.show(Console(file=text, width=WIDTH, force_jupyter=False, color_system=None))
        return text.getvalue().strip()
