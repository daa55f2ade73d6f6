"""The flags of `sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import NoReportFlag, command

if TYPE_CHECKING:
    from ..config import Config


@command
def sweep(
    config: "Config",
    grid: Annotated[
        list[str] | None,
        Option(metavar="NAME=A,B", help="Values to try, such as risk_aversion=2,5,10; repeatable."),
    ] = None,
    seeds: Annotated[int | None, Option(help="Try this many seeds, from --seed up.")] = None,
    jobs: Annotated[int | None, Option(help="Processes on this machine (one a core).")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    out: Annotated[Path, Option(help="Folder for the results and stored cells.")] = Path("sweep"),
    no_report: NoReportFlag = False,
) -> None:
    """Backtest a grid of settings and seeds, and test whether its best cell is more than luck.

    The default strategy is hmm. After an interruption, the same command runs only what is missing.
    """
    from ..commands.sweep import sweep_command

    sweep_command(
        config,
        out,
        grid=grid or (),
        seeds=seeds,
        jobs=jobs,
        scheduler=scheduler,
        html=not no_report,
    )
