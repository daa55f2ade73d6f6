"""The flags of `run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import NoReportFlag, command

if TYPE_CHECKING:
    from ..config import Config


@command
def run(
    config: "Config",
    out: Annotated[Path, Option(help="Folder for the results.")] = Path("results"),
    jobs: Annotated[int | None, Option(help="Processes on this machine (one a core).")] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The strategy to measure the others against.")
    ] = None,
    no_report: NoReportFlag = False,
    no_quantstats: Annotated[
        bool, Option("--no-quantstats", help="Skip quantstats' tearsheets, which are slow to draw.")
    ] = False,
) -> None:
    """Backtest strategies and write their report; the default command.

    With no prices named, it runs on a simulated market. The other commands are `regimes` (which
    regime the market is in), `risk` (what you could lose), `analyze` (your own returns by regime),
    `orders` (what to trade today) and `sweep` (many settings or seeds). Each has its own --help.
    """
    from ..commands.run import run_command

    run_command(
        config, out, html=not no_report, quantstats=not no_quantstats, jobs=jobs, baseline=baseline
    )
