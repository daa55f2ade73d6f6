"""The `orders` command: replay the backtest, then make its last decision on real holdings."""

import json
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common import InputError
from ..common.cash import CASH_VALUES
from ..common.errors import unknown
from ..common.files import write_atomic
from ..feeds.files.holdings import Book, read_holdings
from ..feeds.history import WARNING, some
from ..feeds.market import Inputs, Market
from ..feeds.yahoo.currency import describe_mix
from ..feeds.yahoo.download import PAPER_TICKERS, parse_tickers
from ..portfolio.sizing import Holdings
from ..regimes import label_regimes
from ..reports.order_report import FORMAT, orders_csv, print_holdings, print_order_report
from ..strategies.benchmarks import held_asset
from .backtest import cash_sleeve, run_strategy
from .config import Config
from .console import describe, make_console, progress_bars, say
from .decision import describe_decision
from .inputs import history_needs, load_market, prepare

FRESH_DAYS = 4  # calendar days: Friday's close on the Tuesday after a long weekend
LADDERED = "robust"  # the strategy whose letters are the ladder's
PRICE_GAP = 0.15  # between a share's value in the file and its last close: more than days explain
_RATES = [how for kind, how in CASH_VALUES.items() if kind != "prices"]


@dataclass(frozen=True)
class Waivers:
    allow_stale: bool = False
    ignore_unknown: bool = False
    allow_simulated: bool = False


def orders_command(
    config: Config, holdings: Path, out: Path, waivers: Waivers, holdings_cash: float | None = None
) -> None:
    config, console = config.choosing(["hmm"]), make_console()
    if len(config.strategies) > 1:
        raise InputError("Orders come from one strategy. Name it, as in --strategies robust.")
    if holdings.resolve() == (out / "orders.csv").resolve():
        raise InputError(f"The orders would overwrite {holdings}. Choose another --out.")
    name, market = config.strategies[0], load_market(config, fresh=True)
    describe(market, console)
    cautions = _check_prices(market, waivers, date.today())
    inputs = prepare(config, market, history_needs(config, market), days_after=0)
    say(console, inputs.market.notes[len(market.notes) :], style="yellow")
    entry, values = config.entry(name), config.resolved(name)
    closes = _last_closes(name, values, inputs)
    book = read_holdings(
        holdings, closes, config.reading, cash=holdings_cash, aliases=_tickers(config)
    )
    read = {
        "positions": book.shares,
        "cash": book.cash.amount,
        "cash_source": book.cash.source,
        "checked": book.checked,
    }
    print_holdings(read, holdings, console)
    cautions += [*book.notes, *_check_book(book, closes, market, waivers)]
    if config.start is None:
        cautions.append("No --start, so the replay begins at the earliest day for this strategy.")
    say(console, cautions, style="yellow")

    with progress_bars() as progress, entry.blamed():
        task = progress.add_task(name, total=len(inputs.days) + 1)
        strategy = _with_holdings(entry.strategy, book, market.close.index[-1].toordinal())
        finished = run_strategy(
            entry, values, inputs, strategy=strategy, on_day=lambda: progress.advance(task)
        )
    frozen = _frozen(finished, book)
    say(console, frozen, style="yellow")
    ladder = _ladder(config, values, inputs)
    ticket = {
        "format": FORMAT,
        "strategy": name,
        "simulated": market.simulated,
        "first_decision": str(inputs.first_decision.date()),
        **describe_decision(finished, market.close, ladder, own_ladder=name == LADDERED),
        "holdings": read,
        "notes": [*inputs.market.notes, *cautions, *frozen],
        "settings": values,
        "prices_hash": market.digest(),
    }
    print_order_report(ticket, console)
    try:
        write_atomic(out / "orders.csv", orders_csv(ticket))
        write_atomic(out / "orders.json", json.dumps(ticket, indent=2, allow_nan=False) + "\n")
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}. Change --out.") from None
    say(console, [f"Wrote {out / 'orders.json'} and orders.csv. Nothing was sent to a broker."])


def _check_prices(market: Market, waivers: Waivers, today: date) -> list[str]:
    if market.simulated:
        if not waivers.allow_simulated:
            raise InputError(
                "No prices were named, and orders on the simulated market mean nothing. Give "
                "--prices, --yahoo or --tickers; or --allow-simulated to try the command."
            )
        return ["These prices are SIMULATED. Do not trade on these orders."]
    if mix := describe_mix(market.currencies):
        lost = "" in market.currencies.values()
        raise InputError(
            f"Orders need all prices in one known currency ({mix}). "
            + (
                "Run again when Yahoo can be reached."
                if lost
                else "Give --currency, that of your cash, to convert them by Yahoo's daily rates."
            )
        )
    last = market.close.index[-1].date()
    if market.outdated:
        stale = f"A session has ended since the cached prices of {some(market.outdated)}."
    elif (age := (today - last).days) > FRESH_DAYS:
        stale = f"The last close used is of {last}, {age} days ago."
    else:
        return []
    if not waivers.allow_stale:
        raise InputError(f"{stale} Update the prices and drop any --end, or give --allow-stale.")
    return [f"STALE PRICES. {stale}"]


def _last_closes(name: str, values: Mapping[str, Any], inputs: Inputs) -> dict[str, float]:
    """Of all that the strategy trades."""
    last = inputs.market.close.ffill().iloc[-1].dropna()
    closes = {str(asset): close for asset, close in last.items()}
    if name == "spx":
        asset = held_asset(list(closes), values["asset"])
        return {asset: closes[asset]}
    if inputs.cash is not None and (sleeve := cash_sleeve(values, inputs)):
        if any(f"read as {how}" in note for note in inputs.market.notes for how in _RATES):
            raise InputError(
                "A volatility_target puts what it frees into a cash fund, and --cash-prices holds "
                "a rate, which cannot be bought. Give a fund's prices, or set invested=[0,1] to "
                "keep plain cash."
            )
        closes[sleeve] = inputs.cash.iloc[-1]
    return closes


def _tickers(config: Config) -> dict[str, str]:
    """Ticker to asset, as a broker writes it: IEF for BOND=IEF, and SAP for SAP.DE."""
    if not (config.yahoo or config.tickers):
        return {}
    tickers = parse_tickers(config.tickers) if config.tickers else PAPER_TICKERS
    stems = Counter(ticker.partition(".")[0] for ticker in tickers.values())
    return {
        spelling: asset
        for asset, ticker in tickers.items()
        for spelling in (ticker, ticker.partition(".")[0])
        if spelling == ticker or stems[spelling] == 1
    }


def _check_book(
    book: Book, closes: Mapping[str, float], market: Market, waivers: Waivers
) -> list[str]:
    """Refuse holdings that the prices do not cover, and warn of those that they value otherwise."""
    ours, theirs = set(market.currencies.values()), book.cash.currency
    if ours and theirs and theirs not in ours:
        raise InputError(
            f"The cash is in {theirs} and the prices are in {ours.pop()}. Give --currency "
            f"{theirs}, or the cash in the prices' currency with --holdings-cash."
        )
    others = [name for name, shares in book.shares.items() if shares and name not in closes]
    others += book.uncounted
    if others and not waivers.ignore_unknown:
        more = f" Also unknown: {some(others[1:])}." if others[1:] else ""
        raise InputError(
            f"{unknown('holding', others[0], closes)} To leave holdings that the strategy does "
            f"not trade out of the portfolio, give --ignore-unknown.{more}"
        )
    cautions = [f"Left out of the portfolio and untouched: {', '.join(others)}."] if others else []
    return cautions + [
        f"{WARNING}The file values a share of {name} at {price:,.2f}, and the orders at "
        f"{closes[name]:,.2f}. Look for a split, another currency or another security."
        for name, price in book.prices.items()
        if name in closes and abs(price / closes[name] - 1) > PRICE_GAP
    ]


def _frozen(strategy: Any, book: Book) -> list[str]:
    bars = strategy._bars
    return [
        f"{WARNING}The prices of {asset} have ended, so its {book.shares[asset]:,.10g} shares are "
        "untouched and left out of the portfolio. Once they are paid out, count that as cash."
        for asset, living in zip(bars.names, bars.living, strict=True)
        if not living and book.shares.get(asset)
    ]


def _ladder(config: Config, values: Mapping[str, Any], inputs: Inputs) -> pd.DataFrame | None:
    """The market's regimes as the `regimes` command gives them, or None if the days are too few."""
    market, watched = inputs.market, values.get("regime_assets") or config.regime_assets
    prices = market.close.join(market.signals) if watched else market.close
    rungs = {"templates": values["templates"]} if config.strategies == (LADDERED,) else {}
    try:
        return label_regimes(prices, regime_assets=watched, cash_prices=inputs.cash, **rungs)
    except InputError:
        return None


def _with_holdings(strategy: Any, book: Book, last_day: int) -> Any:
    """`strategy`, except that on `last_day` it holds `book` and not what the replay bought."""

    def holdings(self: Any) -> Holdings:
        replayed: Holdings = strategy._holdings(self)
        if self._bars.days[-1] < last_day:
            return replayed
        shares = np.array([book.shares.get(asset, 0.0) for asset in self._bars.names])
        ended = ~self._bars.living  # these cannot be sold, and a short in them is still owed
        owed = np.minimum(shares, 0.0)[ended] @ replayed.prices[ended]
        real = replace(replayed, shares=np.where(ended, 0.0, shares), cash=book.cash.amount + owed)
        if real.capital <= 0:
            raise InputError("The holdings and cash add up to nothing to invest. Check the file.")
        return real

    def act(self: Any) -> None:
        # The cash that the replay means to keep between rebalances, for an account of this size.
        # An account with less has drifted another way, which is no withdrawal.
        if self._bars.days[-1] == last_day and (capital := strategy._holdings(self).capital) > 0:
            real = holdings(self)
            self._desk._spare = min(self._desk._spare * real.capital / capital, max(real.cash, 0))
        strategy._act_on_view(self)

    hooks = {"_holdings": holdings, "_act_on_view": act}
    return type(strategy)(strategy.__name__, (strategy,), hooks)
