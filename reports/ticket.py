"""One day's orders in the terminal and as CSV."""

import csv
import io
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ..common.files import csv_text, printable
from ..common.words import tally
from ..evidence.formats import percent

FORMAT = 1  # of orders.json and orders.csv
COLUMNS = ("action", "shares", "price", "value", "cost", "held_weight", "target_weight")


def orders_csv(ticket: Mapping[str, Any]) -> str:
    """One row per order, sales first; the header alone when there is no trade."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", "asset", *COLUMNS, "simulated"])
    for order in ticket["orders"]:
        figures = [order[column] for column in COLUMNS]
        writer.writerow([ticket["date"], csv_text(order["asset"]), *figures, ticket["simulated"]])
    return text.getvalue()


def print_holdings(read: Mapping[str, Any], path: Path, console: Console) -> None:
    """What was taken from the file, for its owner to check before trading."""
    held = ", ".join(f"{name} {_shares(shares)}" for name, shares in read["positions"].items())
    checked = f", which agrees with its {read['checked']}" if read["checked"] else ""
    _say(console, f"Read from {path}{checked}:")
    _say(console, f"  Shares: {held or 'none'}")
    _say(console, f"  Cash: {read['cash']:z,.2f} ({read['cash_source']})")


def _shares(shares: float) -> str:
    return f"{shares:z,.6f}".rstrip("0").rstrip(".")


def _say(console: Console, line: str, style: str | None = None) -> None:
    console.print(printable(line), style=style, markup=False, soft_wrap=True)


def print_ticket(ticket: Mapping[str, Any], console: Console) -> None:
    say = partial(_say, console)
    say(
        f"\n{ticket['strategy']} at the close of {ticket['date']}, on {ticket['equity']:,.2f}",
        "bold",
    )
    if regime := ticket["regime"]:
        odds = ", ".join(f"{name} {percent(p, 0)}" for name, p in regime["probabilities"].items())
        say(f"Regime {regime['label']}: {regime['description']}.\nProbabilities: {odds}.")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Asset", overflow="fold")
    for title in ("Held", "Target", "Order", "Shares", "Price", "Value", "Cost"):
        table.add_column(title, justify="right", overflow="fold")
    for row in ticket["assets"]:
        cells = [
            printable(row["asset"]),
            percent(row["held_weight"]),
            percent(row["target_weight"]),
        ]
        if row["shares"]:
            cells += [row["action"], _shares(row["shares"])]
            cells += [f"{row[name]:,.2f}" for name in ("price", "value", "cost")]
        table.add_row(*cells)
    console.print(table)
    if ticket["orders"]:
        cost, left = ticket["cost"], ticket["cash_after"]
        say(f"Send sales first. Costs are {cost:,.2f}, and leave {left:z,.2f} in cash.", "bold")
    else:
        say("No trade today.", "bold")
    say(f"Why: {ticket['why']}")
    if ticket["fallbacks"]:
        say(f"Fallbacks in the replay: {tally(ticket['fallbacks'])}.", "yellow")
