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
    TitleFlag,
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
    holdings: Annotated[
        Path | None, Option(help="Or a file of positions, weights or values.")
    ] = None,
    holdings_cash: HoldingsCashFlag = None,
    holdings_columns: HoldingsColumnsFlag = None,
    alias: AliasFlag = None,
    ignore_unknown: IgnoreUnknownFlag = False,
    level: Annotated[float, Option(help="Confidence of the loss forecasts.")] = 0.975,
    horizons: Annotated[str, Option(metavar="LIST", help="Trading days ahead.")] = "1,21",
    shock: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="What if these moved, such as SPX=-20%,OIL=+30%; repeatable."),
    ] = None,
    episode: Annotated[
        list[str] | None,
        Option(metavar="FROM:TO", help="Replay days such as 2022-01-03:2022-10-14; repeatable."),
    ] = None,
    limit: Annotated[
        str | None,
        Option(metavar="SHARE", help="The most shortfall at the longest horizon, such as 5%."),
    ] = None,
    title: TitleFlag = None,
    out: Annotated[Path, Option(help="Folder for risk.csv and the page.")] = Path("my-risk"),
    no_report: NoReportFlag = False,
    json: JsonFlag = False,
) -> None:
    """Print what your portfolio could lose, why, and whether to believe it."""
    from ...risk.questions import Questions
    from ...risk.settings import RiskSettings
    from ..account import HoldingsFile
    from ..commands.risk import risk_command
    from ..parsing import as_names, parse_value

    config = config.naming(holdings_columns, alias)
    file = None if holdings is None else HoldingsFile(holdings, holdings_cash, ignore_unknown)
    days = [parse_value(text) for text in as_names(horizons)]
    asked = Questions.of(RiskSettings(level=level, horizons=days), shock, episode, limit, title)
    risk_command(config, weights, file, asked, out, html=not no_report, json_only=json)
