"""The `risk` command: what the user's weights or holdings could lose."""

from pathlib import Path

import pandas as pd

from ...common import InputError
from ...reports.folder import check_output_folder
from ...reports.order_report import print_holdings
from ...risk.questions import Questions
from ..account import HoldingsFile, RealAccount
from ..answers.assessment import TABLE
from ..answers.risk import assess, plan_risk, read_weights
from ..config import Config
from ..console import Terminal


def risk_command(
    config: Config,
    weights: str | None,
    holdings: HoldingsFile | None,
    asked: Questions,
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
    plan = plan_risk(config, holdings)
    terminal.show_market(plan.market)
    held: pd.Series | RealAccount
    if holdings is None:
        held = read_weights(weights, plan.market)
    else:
        path = holdings.path
        held = holdings.account(
            config, plan.market, show=lambda read: print_holdings(read, path, terminal.console)
        )
    assessment = assess(plan, held, asked).compared_with(out)
    terminal.show_notes(assessment.summary["notes"])
    assessment.write(out, html=html)
    assessment.show(terminal.console)
    terminal.say(f"Wrote {out / (assessment.page_name if html else TABLE)}")
    terminal.show_json(assessment.summary)
