"""The flags of `analyze`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import JsonFlag, NoReportFlag, TitleFlag, command

if TYPE_CHECKING:
    from ..config import Config


@functools.partial(command, without=("strategies", "fill"))
def analyze(
    config: "Config",
    returns: Annotated[Path, Option(help="Your returns or NAV: daily, weekly or monthly.")],
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The series to compare the others with.")
    ] = None,
    returns_are: Annotated[
        str | None,
        Option(
            help="nav, fractions, percent, log, cumulative-fractions or cumulative-percent. "
            "Default: told from the header and the values."
        ),
    ] = None,
    returns_column: Annotated[
        list[str] | None, Option(metavar="NAME", help="A column to read; repeatable.")
    ] = None,
    flows_column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A column of money paid in, negative if paid out; repeatable."),
    ] = None,
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="Your own regimes, by date, in place of ours.")
    ] = None,
    title: TitleFlag = None,
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("analysis"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print how your own returns fare in each of the market's regimes, and whether that is luck."""
    from ...feeds.records.choice import Request
    from ..commands.analyze import analyze_command

    request = Request(returns_are, tuple(returns_column or ()), tuple(flows_column or ()), baseline)
    analyze_command(
        config,
        returns,
        request,
        out,
        labels=labels,
        title=title,
        html=not no_report,
        json_only=json,
    )
