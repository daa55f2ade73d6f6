"""A DataFrame of prices as Backtrader feeds."""

import warnings
from datetime import date

import backtrader as bt
import numpy as np
import pandas as pd

from ..common import RegimeWarning
from ..common.closes import checked_closes
from ..common.rates import is_rate
from ..hooks.array_feed import LINES, ArrayFeed
from .faults import jump_warnings
from .market import Market

EPOCH = date(1970, 1, 1).toordinal()


def add_feeds(cerebro: bt.Cerebro, prices: pd.DataFrame | Market) -> None:
    """Add one daily feed per column of `prices`, named after it.

    Days without a close are left out of that asset's feed. Where only closes are known, the open,
    high and low equal the close, so an order for the next open fills at the next close.

    Args:
        cerebro: The Cerebro that gets the feeds.
        prices: Positive daily closes, dates x assets, with NaN where an asset has none. A jump
            that looks like a split raises a `RegimeWarning`.

    Example:
        cerebro = bt.Cerebro()
        add_feeds(cerebro, read_prices("prices.csv"))
    """
    market = prices
    if not isinstance(market, Market):
        closes = checked_closes(market, "prices")
        market = Market(closes, simulated=bool(market.attrs.get("simulated")))
        for name in closes:
            if is_rate(str(name)):
                continue
            for text in jump_warnings(str(name), closes[name].dropna()):
                warnings.warn(text, RegimeWarning, stacklevel=2)
    days = market.close.index.to_numpy().astype("datetime64[D]").astype(float) + EPOCH
    for name in market.close.columns:
        close = market.close[name].to_numpy(dtype=float)
        lines = {"datetime": days, "close": close, "openinterest": np.zeros(len(days))}
        for line in ("open", "high", "low", "volume"):
            known = np.full(len(days), np.nan)
            if line in market.bars:
                known = market.bars[line][name].to_numpy(dtype=float)
            lines[line] = np.where(np.isnan(known), 0.0 if line == "volume" else close, known)
        lines["high"] = np.max([lines["high"], lines["open"], close], axis=0)
        lines["low"] = np.min([lines["low"], lines["open"], close], axis=0)
        bars = np.column_stack([lines[line] for line in LINES])[~np.isnan(close)]
        cerebro.adddata(ArrayFeed(bars=bars, simulated=market.simulated), name=str(name))
