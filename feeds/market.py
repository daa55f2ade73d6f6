"""Prices that are ready to trade on, and where they came from."""

import hashlib
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Market:
    """Adjusted daily bars on one calendar.

    `close` has ascending, unique, naive dates and one column per asset, all finite and positive.
    `bars` maps any of "open", "high", "low" and "volume" to a frame of the same shape, with NaN
    where the source had no such value. `notes` holds one line for each rule applied to the data.
    """

    close: pd.DataFrame
    bars: dict[str, pd.DataFrame] = field(default_factory=dict)
    source: str = ""
    simulated: bool = False
    notes: tuple[str, ...] = ()

    def between(self, first: pd.Timestamp | None, last: pd.Timestamp | None) -> "Market":
        """The days from `first` to `last`, both included; None leaves that side open."""
        days = slice(first, last)
        bars = {name: frame.loc[days] for name, frame in self.bars.items()}
        return replace(self, close=self.close.loc[days], bars=bars)

    def digest(self) -> str:
        """A SHA-256 of the names, dates and prices."""
        digest = hashlib.sha256(repr([str(name) for name in self.close.columns]).encode())
        digest.update(self.close.index.to_numpy().astype("datetime64[D]").tobytes())
        for name, frame in sorted({"close": self.close, **self.bars}.items()):
            values = np.nan_to_num(frame.to_numpy(dtype=float), nan=-1.0)
            digest.update(name.encode() + values.tobytes())
        return digest.hexdigest()


@dataclass(frozen=True, eq=False)
class Inputs:
    """A market, the window that is backtested on it, and the return on cash."""

    market: Market  # up to the last day that counts; its notes say what was done to it
    first_decision: pd.Timestamp  # the close before the first day that counts
    cash: pd.Series | None = None  # a cash fund's prices on the market's days, from that close

    @property
    def days(self) -> pd.DatetimeIndex:
        """The days whose return counts."""
        dates = pd.DatetimeIndex(self.market.close.index)
        return dates[dates > self.first_decision]

    @property
    def cash_returns(self) -> pd.Series | None:
        return None if self.cash is None else self.cash.pct_change().iloc[1:]
