"""The prices, cash prices and window that a config describes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError, cash
from ..feeds.files.cash import read_cash
from ..feeds.files.reader import frame_market, read_market
from ..feeds.history import WARNING, some
from ..feeds.market import Inputs, Market
from ..feeds.simulated import simulated_market
from ..feeds.yahoo.download import (
    CASH_TICKER,
    PAPER_TICKERS,
    parse_tickers,
    yahoo_cash,
    yahoo_market,
)
from ..regimes.jump.stress import is_volatility_index
from .config import Config


def load_market(
    config: Config, *, fresh: bool = False, frame: pd.DataFrame | None = None
) -> Market:
    """The prices that `config` names, or those in `frame`. `fresh` asks for the newest session."""
    choices: dict[str, Any] = {
        "end": config.end,
        "assets": config.assets,
        "signals": config.signals,
        "changing": config.changing,
    }
    if config.prices:
        return read_market(config.prices, config.reading, **choices)
    if frame is not None:
        return frame_market(frame, config.reading, **choices)
    if config.yahoo or config.tickers:
        tickers = parse_tickers(config.tickers) if config.tickers else PAPER_TICKERS
        return yahoo_market(
            tickers, config.reading, currency=config.currency, fresh=fresh, **choices
        )
    simulated = simulated_market()
    return replace(
        frame_market(simulated.close, config.reading, **choices), source=simulated.source
    )


def history_needs(config: Config, market: Market) -> dict[str, int]:
    """The days of prices that each strategy needs. Refuses settings that the market cannot meet."""
    needs, assets = {}, list(market.close.columns)
    for name in config.strategies:
        values = config.resolved(name)
        needs[name] = config.entry(name).history_needed(values, assets)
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
    if days_after and (indices := [n for n in market.close if is_volatility_index(str(n))]):
        notes.append(
            f"{WARNING}{some(indices)} is traded here, though nobody can buy a volatility index. "
            "To read it for regimes alone, leave it out of --assets and name it in regime_assets."
        )
    bills = None
    try:
        bills = _cash_prices(config, market, dates[before - 1], notes)
    except InputError as error:
        if config.cash_prices is not None:
            raise
        notes.append(f"No default cash rate ({CASH_TICKER}), so it is zero: {error}")
    return Inputs(replace(market, notes=(*market.notes, *notes)), dates[before - 1], bills)


def _cash_prices(config: Config, market: Market, first: Any, notes: list[str]) -> pd.Series | None:
    """On the market's days: from `first` on without a gap, and before it as far as known."""
    if isinstance(config.cash_prices, Path):
        prices, read = read_cash(config.cash_prices, config.reading, config.end)
    elif config.cash_prices is not None:
        prices, sentence = cash.cash_prices(config.cash_prices, config.reading.cash_values)
        read = [sentence]
    elif config.yahoo or config.tickers:
        fund = yahoo_cash(market)
        prices, read = fund.close.iloc[:, 0], [f"Cash prices: {note}" for note in fund.notes]
    else:
        return None
    aligned = cash.prices_on(prices, pd.DatetimeIndex(market.close.index))
    missing = aligned.index[aligned.isna()]
    if len(needed := missing[missing >= first]):
        raise InputError(
            f"The cash prices ({prices.index[0].date()} to {prices.index[-1].date()}) have no "
            f"close for {needed[0].date()}. Give --cash-prices that cover the window, or narrow it "
            "with --start and --end."
        )
    notes.extend(read)
    return aligned[aligned.index > missing[-1]] if len(missing) else aligned
