"""The flags of `risk`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import (
    AliasFlag,
    HoldingsCashFlag,
    HoldingsColumnsFlag,
    IgnoreUnknownFlag,
    JsonFlag,
    NoReportFlag,
    command,
)

if TYPE_CHECKING:
    from ..config import Config


@functools.partial(command, without=("strategies", "commission_bps", "fill", "seed", "cash_prices"))
def risk(
    config: "Config",
    weights: Annotated[
        str | None, Option(metavar="LIST", help="Fractions of equity, such as SPX=0.6,BOND=0.4.")
    ] = None,
    holdings: Annotated[Path | None, Option(help="Or your broker's positions.")] = None,
    holdings_cash: HoldingsCashFlag = None,
    holdings_columns: HoldingsColumnsFlag = None,
    alias: AliasFlag = None,
    ignore_unknown: IgnoreUnknownFlag = False,
    level: Annotated[float, Option(help="Confidence of the loss forecasts.")] = 0.975,
    horizons: Annotated[str, Option(metavar="LIST", help="Trading days ahead.")] = "1,21",
    out: Annotated[Path, Option(help="Folder for risk.csv and the page.")] = Path("my-risk"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print what your portfolio could lose, why, and whether to believe it."""
    from ...risk.settings import RiskSettings
    from ..account import HoldingsFile
    from ..commands.risk import risk_command
    from ..parsing import as_names, parse_value

    config = config.naming(holdings_columns, alias)
    file = None if holdings is None else HoldingsFile(holdings, holdings_cash, ignore_unknown)
    days = [parse_value(text) for text in as_names(horizons)]
    settings = RiskSettings(level=level, horizons=days)
    risk_command(config, weights, file, settings, out, html=not no_report, json_only=json)
