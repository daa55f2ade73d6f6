"""One day's orders in the terminal and as CSV."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from ..common.files import csv_text, printable
from ..common.words import tally
from ..evidence.formats import TextTable, percent
from ..evidence.regimes.today import bull_or_bear, calls
from .terminal import print_today, text_table

FORMAT = 1  # of orders.json and orders.csv
COLUMNS = ("action", "shares", "price", "value", "cost", "held_weight", "target_weight")


def orders_csv(report: Mapping[str, Any]) -> str:
    """One row per order, sales first; the header alone when there is no trade."""
    shared = ["simulated", "currency"] if report["currency"] else ["simulated"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["date", "asset", *COLUMNS, *shared])
    for order in report["orders"]:
        figures = [*(order[column] for column in COLUMNS), *(report[name] for name in shared)]
        writer.writerow([report["date"], csv_text(order["asset"]), *figures])
    return text.getvalue()


def print_holdings(read: Mapping[str, Any], path: Path, console: Console) -> None:
    """What was taken from the file, for its owner to check before trading."""
    money = partial(_money, currency=read["currency"])
    formats: dict[str, Callable[[float], str]] = {
        "shares": _shares,
        "values": money,
        "weights": percent,
    }
    unit = read["unit"]
    held = ", ".join(f"{name} {formats[unit](size)}" for name, size in read["positions"].items())
    cash = percent(read["cash"]) if unit == "weights" else money(read["cash"])
    checked = ", with no value or total that the reading could be checked against"
    if read["checked"]:
        checked = f", which agrees with its {read['checked']}"
    _say(console, f"Read from {path}{checked if unit == 'shares' or read['checked'] else ''}:")
    _say(console, f"  {unit.capitalize()}: {held or 'none'}")
    _say(console, f"  Cash: {cash} ({read['cash_source']})")


def _money(amount: float, currency: str | None, digits: int = 2) -> str:
    return f"{amount:z,.{digits}f} {currency or ''}".rstrip()


def _shares(shares: float) -> str:
    return f"{shares:z,.6f}".rstrip("0").rstrip(".")


def _say(console: Console, line: str, style: str | None = None) -> None:
    console.print(printable(line), style=style, markup=False, soft_wrap=True)


def print_order_report(report: Mapping[str, Any], console: Console) -> None:
    say = partial(_say, console)
    money = partial(_money, currency=report["currency"])
    say(
        f"\n{report['strategy']} at the close of {report['date']}, "
        f"on {money(report['equity'])} of equity",
        "bold",
    )
    _print_regimes(report, console)
    console.print("", text_table(_table(report["assets"], report["currency"])))
    if report["orders"]:
        left = report["cash_after"]
        rest = f"{money(-left)} borrowed" if left <= -0.005 else f"{money(left)} in cash"
        say(f"Send sales first. Costs are {money(report['cost'])}, and leave {rest}.", "bold")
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
    money = partial(_money, currency=report["currency"], digits=0)
    before = f"{percent(shortfall['before'])} ({money(shortfall['before'] * report['equity'])})"
    text = f"Next month's expected shortfall at {percent(shortfall['level'])}: {before}"
    if not report["orders"]:
        return f"{text}."
    after = money(shortfall["after"] * (report["equity"] - report["cost"]))
    return f"{text} before these orders, {percent(shortfall['after'])} ({after}) after."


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


def _table(assets: Sequence[Mapping[str, Any]], currency: str | None) -> TextTable:
    has_states = any(asset.get("bull") is not None for asset in assets)
    header = ["Asset", "State", "Held", "Target", "Order", "Shares", "Price", "Value", "Cost"]
    rows = [header, *(_row(asset) for asset in assets if asset["price"] is not None)]
    if not has_states:
        rows = [[name, *cells] for name, _, *cells in rows]
    note = f"Prices, values and costs are in {currency}." if currency else ""
    return TextTable("", rows[0], rows[1:], note)


def _row(asset: Mapping[str, Any]) -> list[str]:
    status = f" ({asset['status']})" if asset["status"] else ""
    state = "" if asset.get("bull") is None else bull_or_bear(asset["bull"])
    weights = [percent(asset["held_weight"]), percent(asset["target_weight"])]
    order = [""] * 5
    if asset["shares"]:
        short = asset["action"] == "sell" and asset["shares_after"] < 0
        order = ["sell short" if short else asset["action"], _shares(asset["shares"])]
        order += [f"{asset[name]:,.2f}" for name in ("price", "value", "cost")]
    return [asset["asset"] + status, state, *weights, *order]
