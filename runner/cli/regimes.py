"""The flags of `regimes`."""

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


@functools.partial(command, without=("strategies", "commission_bps", "fill"))
def regimes(
    config: "Config",
    out: Annotated[Path, Option(help="Folder for regimes.csv and the page.")] = Path("regime"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print which regime the market is in, and what followed it in the past. No backtest."""
    from ..commands.regimes import regimes_command

    regimes_command(config, out, html=not no_report, json_only=json)
