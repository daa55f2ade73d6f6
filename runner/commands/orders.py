"""The `orders` command: replay the backtest, then make its last decision on real holdings."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError
from ...common.catalog import EQUAL, HMM, ROBUST, SPX
from ...common.notes import Kind, Note
from ...feeds.market import Inputs, Market
from ...reports.folder import check_output_folder, json_text, publish
from ...reports.order_report import FORMAT, orders_csv, print_holdings, print_order_report
from ...risk.settings import RiskSettings
from ...strategies.benchmarks import held_asset
from ...strategies.decision import GivenHoldings
from ..account import HoldingsFile, RealAccount, last_closes, require_one_currency
from ..answers.risk import months_shortfall
from ..backtest import cash_fund_name, run_strategy
from ..config import Config
from ..console import Terminal, progress_bars
from ..decision import describe_decision
from ..inputs import load_market, staleness
from ..jobs import BacktestJob, StrategyChoice
from ..plan import Plan, plan_backtests

DATA = "orders.json"
TABLE = "orders.csv"
PROBED_DAYS = 30  # rows in which the last trading day is looked for


@dataclass(frozen=True)
class Waivers:
    allow_stale: bool = False
    allow_simulated: bool = False


def orders_command(
    config: Config, holdings: HoldingsFile, out: Path, waivers: Waivers, *, json_only: bool = False
) -> None:
    config = config.choosing([HMM])
    if len(config.strategies) > 1:
        raise InputError("Orders come from one strategy. Name it, as in --strategies robust.")
    if holdings.path.resolve() == (out / TABLE).resolve():
        raise InputError(f"The orders would overwrite {holdings.path}. Choose another --out.")
    check_output_folder(out, "orders")
    job = config.job(config.strategies[0])
    terminal = Terminal(json_only=json_only)
    market = _until_last_trading_day(load_market(config, fresh=True, holdings=holdings), job)
    terminal.show_market(market)
    cautions = _check_prices(market, waivers)
    plan = plan_backtests(config, market, days_after=0)
    terminal.show_notes(plan.market.notes)

    job = plan.chosen[job.name]
    closes = _tradable_closes(job, plan.inputs)
    show = partial(print_holdings, path=holdings.path, console=terminal.console)
    account = holdings.account(config, market, tradable=closes, show=show)
    cautions += [*account.notes, *_foreign_cash_notes(account)]
    if config.start is None:
        message = "No --start, so the replay begins at the earliest day for this strategy."
        cautions.append(Note(message, Kind.SETTINGS))
    if job.name == HMM:
        message = "hmm's orders can change with its seed; --strategies robust averages many starts."
        cautions.append(Note(message, Kind.SETTINGS))
    terminal.show_notes(cautions)

    strategy = _replay(job, plan.inputs, account)
    report = _order_report(plan, job, strategy, account, cautions)
    terminal.show_notes(report["notes"])
    print_order_report(report, terminal.console)
    publish(out, {DATA: json_text(report), TABLE: orders_csv(report)})
    terminal.say(f"Wrote {out / DATA} and {TABLE}. Nothing was sent to a broker.")
    terminal.show_json(report)


def _until_last_trading_day(market: Market, job: BacktestJob) -> Market:
    """In a changing universe, too few members may have a close on the last rows to trade then."""
    dates = market.close.index
    if market.close.iloc[-1].notna().all():
        return market
    trading = job.resolved.trading
    probe = StrategyChoice.built_in(EQUAL).job(
        {"universe": "changing", "seasoning": trading.seasoning}
    )
    decision = run_strategy(probe, Inputs(market, dates[-PROBED_DAYS:][0])).decision
    if decision is None or decision.date == dates[-1].date():
        return market
    message = (
        f"Fewer than half of the members have a close on {dates[-1].date()}, so that is no "
        f"trading day. The orders are for the close of {decision.date}."
    )
    market = market.between(None, pd.Timestamp(decision.date))
    return replace(market, notes=(*market.notes, Note.warning(message, Kind.CALENDAR)))


def _check_prices(market: Market, waivers: Waivers) -> list[Note]:
    if market.simulated:
        if not waivers.allow_simulated:
            raise InputError(
                "No prices were named, and orders on the simulated market mean nothing. Give "
                "--prices, --yahoo or --tickers; or --allow-simulated to try the command."
            )
        return [Note("These prices are SIMULATED. Do not trade on these orders.", Kind.SIMULATED)]
    require_one_currency(market)
    stale = staleness(market, date.today())
    if stale is None:
        return []
    if not waivers.allow_stale:
        raise InputError(f"{stale} Update the prices and drop any --end, or give --allow-stale.")
    return [Note(f"STALE PRICES. {stale}", Kind.STALE)]


def _tradable_closes(job: BacktestJob, inputs: Inputs) -> dict[str, float]:
    """The last close of all that the strategy trades."""
    closes = last_closes(inputs.market)
    if job.name == SPX:
        asset = held_asset(list(inputs.market.close.columns), job.values["asset"])
        closes = {name: close for name, close in closes.items() if name == asset}
    fund = cash_fund_name(job, inputs)
    if fund is None or inputs.cash is None:
        return closes
    if inputs.cash_is_rate:
        raise InputError(
            "A volatility_target or loss_limit puts what it frees into a cash fund, and "
            "--cash-prices holds a rate, which cannot be bought. Give a fund's prices, or set "
            "invested=[0,1] to keep plain cash."
        )
    return closes | {fund: inputs.cash.iloc[-1]}


def _foreign_cash_notes(account: RealAccount) -> list[Note]:
    return [
        Note.warning(
            f"The cash in {code} counts as {account.values[name]:,.2f} {account.currency}, at the "
            "last rate. The orders may spend it, and include no exchange of currency.",
            Kind.CURRENCY,
        )
        for name, code in account.foreign_cash.items()
    ]


def _replay(job: BacktestJob, inputs: Inputs, account: RealAccount) -> Any:
    """The finished strategy, whose last decision was made on `account`."""
    today = inputs.market.close.index[-1].date()
    given = GivenHoldings(today, account.shares, account.all_cash)
    with progress_bars() as progress:
        bar = progress.add_task(job.name, total=len(inputs.days) + 1)
        strategy = run_strategy(
            job, inputs, given_holdings=given, on_day=lambda: progress.advance(bar)
        )
    if strategy.decision is None or strategy.decision.date != today:
        raise InputError(
            f"{job.name} can make no decision on {today}, as no asset is a member with enough "
            "history. Give longer prices, a lower seasoning or an earlier --end."
        )
    return strategy


def _order_report(
    plan: Plan, job: BacktestJob, strategy: Any, account: RealAccount, cautions: list[Note]
) -> dict[str, Any]:
    """The content of orders.json."""
    market = plan.market
    labels = plan.market_regimes_if_known(bull=True)
    decision = describe_decision(strategy, market.close, labels, own_ladder=job.name == ROBUST)
    return {
        "format": FORMAT,
        "strategy": job.name,
        "simulated": market.simulated,
        "first_decision": str(plan.inputs.first_decision.date()),
        "currency": account.currency or None,
        **decision,
        "holdings": account.as_read,
        "shortfall": _shortfall(plan.market, decision, account),
        "notes": [
            *market.notes,
            *cautions,
            *plan.signal_notes(),
            *plan.ended_notes(labels),
            *_ended_holdings(decision["assets"], account),
        ],
        "settings": job.values,
        "prices_hash": market.digest(),
    }


def _shortfall(market: Market, decision: dict[str, Any], account: RealAccount) -> dict[str, Any]:
    """Next month's expected shortfall before and after the orders, as `risk` would give it."""
    assets = pd.DataFrame(decision["assets"]).set_index("asset").dropna(subset="price")
    equity = decision["equity"]
    equity_after = equity - decision["cost"]
    before = (assets["held_shares"] * assets["price"]).astype(float)
    after = (assets["shares_after"] * assets["price"]).astype(float)
    foreign = account.values[list(account.foreign_cash)]
    # Purchases are paid for from the cash in each currency alike.
    cash_left = (equity_after - after.sum()) / account.all_cash if account.all_cash > 0 else 1.0
    traded = assets.index.isin(market.close.columns)  # a cash fund counts as cash
    before = pd.concat([before[traded], foreign])
    after = pd.concat([after[traded], foreign * min(max(cash_left, 0.0), 1.0)])
    try:
        return {
            "level": RiskSettings.level,
            "before": months_shortfall(market, before / equity),
            "after": months_shortfall(market, after / equity_after),
        }
    except InputError as error:
        return {"missing": str(error)}


def _ended_holdings(assets: list[dict[str, Any]], account: RealAccount) -> list[Note]:
    unpriced = [row["asset"] for row in assets if row["price"] is None]
    return [
        Note.warning(
            f"The prices of {asset} have ended, so its {account.shares[asset]:,.10g} shares are "
            "untouched and left out of the portfolio. Once they are paid out, count that as cash.",
            Kind.HOLDINGS,
        )
        for asset in unpriced
        if account.shares.get(asset)
    ]
