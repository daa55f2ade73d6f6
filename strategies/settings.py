"""The settings that every strategy has. docs/parameters.md explains each."""

from dataclasses import dataclass

from ..common.settings import Settings, flag, integer, number


@dataclass(frozen=True, kw_only=True)
class TradingSettings(Settings):
    rebalance_every: int = integer(1)
    whole_shares: bool = flag(False)
    market_on_close: bool = flag(False)
    gap_reserve: float | None = number(None)
    capital_share: float | None = number(None, low=1e-6, high=1.0)
