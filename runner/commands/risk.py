"""The `risk` command: what the user's weights or holdings could lose."""

from functools import partial
from pathlib import Path

from ...common import InputError
from ...reports.folder import check_output_folder
from ...reports.order_report import print_holdings
from ...reports.risk import PAGE, TABLE, print_risk
from ...risk.portfolio import checked_weights
from ...risk.settings import RiskSettings
from ..account import HoldingsFile
from ..answers.risk import assess, plan_risk
from ..config import Config
from ..console import Terminal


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
        show = partial(print_holdings, path=holdings.path, console=terminal.console)
        account = holdings.account(config, plan.market, show=show)
        assessment = assess(plan, account.weights, settings, account.equity, account.notes)
    terminal.show_notes(assessment.summary["notes"])
    assessment.write(out, html=html)
    print_risk(assessment.summary, terminal.console)
    terminal.say(f"Wrote {out / (PAGE if html else TABLE)}")
    terminal.show_json(assessment.summary)
