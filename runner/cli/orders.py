"""The flags of `orders`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from .flags import (
    AliasFlag,
    HoldingsCashFlag,
    HoldingsColumnsFlag,
    IgnoreUnknownFlag,
    JsonFlag,
    command,
)

if TYPE_CHECKING:
    from ..config import Config


@command
def orders(
    config: "Config",
    holdings: Annotated[Path, Option(help="Your broker's positions, or columns asset,shares.")],
    holdings_cash: HoldingsCashFlag = None,
    holdings_columns: HoldingsColumnsFlag = None,
    alias: AliasFlag = None,
    out: Annotated[Path, Option(help="Folder for orders.json and orders.csv.")] = Path("orders"),
    allow_stale: Annotated[
        bool, Option("--allow-stale", help="Accept prices that are days old.")
    ] = False,
    ignore_unknown: IgnoreUnknownFlag = False,
    allow_simulated: Annotated[
        bool, Option("--allow-simulated", help="Accept the simulated market.")
    ] = False,
    json: JsonFlag = False,
) -> None:
    """Print today's orders for your holdings. Nothing is sent to a broker."""
    from ..account import HoldingsFile
    from ..commands.orders import Waivers, orders_command

    config = config.naming(holdings_columns, alias)
    file = HoldingsFile(holdings, holdings_cash, ignore_unknown)
    orders_command(config, file, out, Waivers(allow_stale, allow_simulated), json_only=json)
