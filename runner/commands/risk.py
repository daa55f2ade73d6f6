"""The `risk` command: what the user's weights or holdings could lose."""

from pathlib import Path

import pandas as pd

from ...common import InputError
from ...common.notes import Note
from ...reports.folder import check_output_folder
from ...reports.order_report import print_holdings
from ...reports.risk import PAGE, TABLE, print_risk
from ...risk.portfolio import checked_weights
from ...risk.settings import RiskSettings
from ..account import HoldingsFile, as_read, last_closes, require_one_currency
from ..answers.risk import assess, plan_risk
from ..config import Config
from ..console import Terminal
from ..plan import Plan


def risk_command(
    config: Config,
    weights: str | None,
    holdings: HoldingsFile | None,
    settings: RiskSettings,
    out: Path,
    *,
    html: bool,
    json_only: bool,
) -> None:
    if (weights is None) == (holdings is None):
        raise InputError("Give either --weights, such as SPX=0.6,BOND=0.4, or --holdings FILE.")
    config.check_without_strategies()
    check_output_folder(out, "risk")
    terminal = Terminal(json_only=json_only)
    plan = plan_risk(config)
    terminal.show_market(plan.market)
    if holdings is None:
        given = checked_weights(weights, list(plan.market.close.columns))
        assessment = assess(plan, given, settings)
    else:
        values, equity, notes = _valued(holdings, plan, terminal)
        assessment = assess(plan, values / equity, settings, equity, notes)
    terminal.show_notes(assessment.summary["notes"])
    assessment.write(out, html=html)
    print_risk(assessment.summary, terminal.console)
    terminal.say(f"Wrote {out / (PAGE if html else TABLE)}")
    terminal.show_json(assessment.summary)


def _valued(
    holdings: HoldingsFile, plan: Plan, terminal: Terminal
) -> tuple[pd.Series, float, list[Note]]:
    """Each position's value at its last close, the equity, and the notes on the file."""
    require_one_currency(plan.market)
    closes = last_closes(plan.market)
    book = holdings.read(plan.config, closes)
    print_holdings(as_read(book), holdings.path, terminal.console)
    notes = holdings.check(book, closes, plan.market)
    values = {name: shares * closes[name] for name, shares in book.shares.items() if name in closes}
    equity = book.cash.amount + sum(values.values())
    if equity <= 0:
        raise InputError(
            f"The holdings and cash add up to {equity:,.2f}, so there is no equity to lose. Check "
            "the file, or give the cash with --holdings-cash."
        )
    return pd.Series(values, dtype=float), equity, notes
