"""The prices, cash prices and window that a config describes."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ..common import InputError
from ..common.calendar import LONGEST_CLOSURE
from ..feeds.files.reader import read_market
from ..feeds.market import Inputs, Market
from ..feeds.simulated import simulated_market
from ..feeds.yahoo.download import CASH_TICKER, PAPER_TICKERS, parse_tickers, yahoo_market
from .catalog import CATALOG
from .config import Config


def load_market(config: Config) -> Market:
    if config.prices:
        return read_market(config.prices, config.reading, end=config.end)
    if config.yahoo or config.tickers:
        tickers = parse_tickers(config.tickers) if config.tickers else PAPER_TICKERS
        return yahoo_market(tickers, config.reading, end=config.end)
    return simulated_market().between(None, config.end)


def history_needs(config: Config, market: Market) -> dict[str, int]:
    """The days of prices that each strategy needs. Refuses settings that the market cannot meet."""
    needs, assets = {}, list(market.close.columns)
    for name in config.strategies:
        values = config.resolved(name)
        needs[name] = CATALOG[name].history_needed(values, assets)
        opens = market.bars.get("open")
        if values["fill"] == "next-open" and (opens is None or opens.isna().all().any()):
            raise InputError(
                "--fill next-open needs opening prices for every asset, and some have only closes. "
                "Give files with an open column, or use --fill next-close."
            )
    return needs


def prepare(
    config: Config, market: Market, needs: Mapping[str, int], *, days_after: int = 1
) -> Inputs:
    """Fix the window, so that all strategies cover the same days, and add the cash prices.

    At least `days_after` days must follow the first decision.
    """
    dates = market.close.index
    hungriest = max(needs, key=needs.__getitem__)
    need = needs[hungriest]
    if len(dates) < need + days_after:
        raise InputError(
            f"{hungriest} needs {need} days of prices before its first trade, and there are "
            f"{len(dates)} in all. Give a longer history, a later --end, or other --strategies."
        )
    before = need if config.start is None else int(dates.searchsorted(config.start))
    if before > len(dates) - days_after:
        raise InputError(f"The prices end on {dates[-1].date()}. Give an earlier --start.")
    if before < need:
        raise InputError(
            f"{hungriest} needs {need} days of prices before --start and has {before}. "
            f"The earliest --start is {dates[min(need, len(dates) - 1)].date()}."
        )
    notes = []
    if config.end is not None and (config.end - dates[-1]).days > 4:
        notes.append(f"The prices end on {dates[-1].date()}, before --end.")
    cash = None
    try:
        cash = _cash_prices(config, pd.DatetimeIndex(dates[before - 1 :]), notes)
    except InputError as error:
        if config.cash_prices:
            raise
        notes.append(f"No default cash rate ({CASH_TICKER}), so it is zero: {error}")
    return Inputs(replace(market, notes=(*market.notes, *notes)), dates[before - 1], cash)


def _cash_prices(config: Config, dates: pd.DatetimeIndex, notes: list[str]) -> pd.Series | None:
    if config.cash_prices:
        fund = read_market(
            [config.cash_prices], replace(config.reading, close_column=None), end=config.end
        )
    elif config.yahoo or config.tickers:
        fund = yahoo_market({CASH_TICKER: CASH_TICKER}, config.reading, end=config.end)
    else:
        return None
    if fund.close.shape[1] > 1:
        raise InputError(f"--cash-prices must hold one fund, not {fund.close.shape[1]}.")
    prices = fund.close.iloc[:, 0]
    aligned = prices.reindex(dates, method="ffill", tolerance=pd.Timedelta(days=LONGEST_CLOSURE))
    if aligned.isna().any():
        raise InputError(
            f"The cash prices ({prices.index[0].date()} to {prices.index[-1].date()}) have no "
            f"close for {aligned.index[aligned.isna()][0].date()}. Give --cash-prices that cover "
            "the window, or narrow it with --start and --end."
        )
    if (aligned.pct_change().abs() > 0.02).sum() > len(aligned) / 100:
        raise InputError(
            "The cash prices often move by over 2% a day, as an interest rate or a risky asset "
            "does. Give --cash-prices the adjusted closes of a Treasury bill fund."
        )
    notes.extend(f"Cash prices: {note}" for note in fund.notes)
    return aligned
