"""One day's orders in the terminal and as CSV."""

import csv
import io
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from ..common.files import csv_text, printable
from ..common.words import tally
from ..evidence.formats import percent
from ..evidence.regimes.today import bull_or_bear, calls
from .terminal import print_today

FORMAT = 1  # of orders.json and orders.csv
COLUMNS = ("action", "shares", "price", "value", "cost", "held_weight", "target_weight")


def orders_csv(report: Mapping[str, Any]) -> str:
    """One row per order, sales first; the header alone when there is no trade."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", "asset", *COLUMNS, "simulated"])
    for order in report["orders"]:
        figures = [order[column] for column in COLUMNS]
        writer.writerow([report["date"], csv_text(order["asset"]), *figures, report["simulated"]])
    return text.getvalue()


def print_holdings(read: Mapping[str, Any], path: Path, console: Console) -> None:
    """What was taken from the file, for its owner to check before trading."""
    held = ", ".join(f"{name} {_shares(shares)}" for name, shares in read["positions"].items())
    checked = ", with no value or total that the reading could be checked against"
    if read["checked"]:
        checked = f", which agrees with its {read['checked']}"
    _say(console, f"Read from {path}{checked}:")
    _say(console, f"  Shares: {held or 'none'}")
    _say(console, f"  Cash: {read['cash']:z,.2f} ({read['cash_source']})")


def _shares(shares: float) -> str:
    return f"{shares:z,.6f}".rstrip("0").rstrip(".")


def _say(console: Console, line: str, style: str | None = None) -> None:
    console.print(printable(line), style=style, markup=False, soft_wrap=True)


def print_order_report(report: Mapping[str, Any], console: Console) -> None:
    say = partial(_say, console)
    say(
        f"\n{report['strategy']} at the close of {report['date']}, on {report['equity']:,.2f}",
        "bold",
    )
    _print_regimes(report, console)
    console.print(_table(report["assets"]))
    if report["orders"]:
        cost = report["cost"]
        left = report["cash_after"]
        rest = f"{-left:,.2f} borrowed" if left <= -0.005 else f"{left:z,.2f} in cash"
        say(f"Send sales first. Costs are {cost:,.2f}, and leave {rest}.", "bold")
    else:
        say("No trade today.", "bold")
    say(_shortfall(report))
    say(f"Why: {report['why']}")
    if report["fallbacks"]:
        say(f"Fallbacks in the replay: {tally(report['fallbacks'])}.", "yellow")


def _shortfall(report: Mapping[str, Any]) -> str:
    shortfall = report["shortfall"]
    if "missing" in shortfall:
        return "Next month's expected shortfall is unknown; `regimebt risk` says why."
    before = f"{percent(shortfall['before'])} ({shortfall['before'] * report['equity']:,.0f})"
    text = f"Next month's expected shortfall at {percent(shortfall['level'])}: {before}"
    if not report["orders"]:
        return f"{text}."
    money = shortfall["after"] * (report["equity"] - report["cost"])
    return f"{text} before these orders, {percent(shortfall['after'])} ({money:,.0f}) after."


def _print_regimes(report: Mapping[str, Any], console: Console) -> None:
    """The market's regime, and a line on the model's own if that differs."""
    market = report["market_regime"]
    model = report["regime"]
    if market:
        print_today(market, console)
    same = market and model and model["name"] and model["label"] == market["label"]
    if model and not same:
        call = calls(np.array([list(model["probabilities"].values())]))[0]
        _say(
            console,
            f"Regime {model['label']} of {report['strategy']}'s own, a {call} call. Over all its "
            f"past days: {model['description']}.",
        )


def _table(rows: Sequence[Mapping[str, Any]]) -> Table:
    bull = any(row.get("bull") is not None for row in rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    table.add_column("Asset", overflow="fold")
    if bull:
        table.add_column("State", justify="right", overflow="fold")
    for title in ("Held", "Target", "Order", "Shares", "Price", "Value", "Cost"):
        table.add_column(title, justify="right", overflow="fold")
    for row in rows:
        if row["price"] is None:
            continue
        status = f" ({row['status']})" if row["status"] else ""
        cells = [printable(row["asset"]) + status]
        if bull:
            cells.append("" if row.get("bull") is None else bull_or_bear(row["bull"]))
        cells += [percent(row["held_weight"]), percent(row["target_weight"])]
        if row["shares"]:
            short = row["action"] == "sell" and row["shares_after"] < 0
            cells += ["sell short" if short else row["action"], _shares(row["shares"])]
            cells += [f"{row[name]:,.2f}" for name in ("price", "value", "cost")]
        table.add_row(*cells)
    return table
