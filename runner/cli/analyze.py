"""The flags of `analyze`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import (
    JsonFlag,
    NoReportFlag,
    command,
)

if TYPE_CHECKING:
    from ..config import Config


@functools.partial(command, without=("strategies", "fill"))
def analyze(
    config: "Config",
    returns: Annotated[Path, Option(help="Your daily returns or NAV: one series or several.")],
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The series to compare the others with.")
    ] = None,
    returns_are: Annotated[
        str | None, Option(help="nav, fractions or percent. Default: told from the values.")
    ] = None,
    returns_column: Annotated[
        str | None, Option(metavar="NAME", help="The one column to read.")
    ] = None,
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("analysis"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print how your own returns fare in each of the market's regimes, and whether that is luck."""
    from ..commands.analyze import analyze_command

    analyze_command(
        config,
        returns,
        out,
        returns_are=returns_are,
        column=returns_column,
        baseline=baseline,
        html=not no_report,
        json_only=json,
    )
