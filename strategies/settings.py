"""The settings that every strategy has. docs/parameters.md explains each."""

from dataclasses import dataclass

from ..common import InputError
from ..common.settings import Settings, checked, choice, flag, integer, number

PERIODS = {"weekly": "week", "monthly": "month", "quarterly": "quarter", "yearly": "year"}


@dataclass(frozen=True, kw_only=True)
class TradingSettings(Settings):
    universe: str = choice("fixed", "changing")
    seasoning: int = integer(252, low=2)
    rebalance_every: int = integer(1)
    rebalance: str | None = checked(
        None, f"one of daily, {', '.join(PERIODS)}", lambda value: value in ("daily", *PERIODS)
    )
    drift_band: float | None = number(None, high=1.0)
    whole_shares: bool = flag(False)
    lot_size: float | None = number(None, low=1e-8)
    min_order_value: float = number(0.0)
    market_on_close: bool = flag(False)
    gap_reserve: float | None = number(None)
    capital_share: float | None = number(None, low=1e-6, high=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.rebalance and self.rebalance_every > 1:
            raise InputError("rebalance and rebalance_every both say when to trade. Keep one.")
        if self.whole_shares and (self.lot_size or 1) % 1:
            raise InputError(
                f"whole_shares and lot_size={self.lot_size:g} cannot both hold. Keep one."
            )

    @property
    def lot(self) -> float | None:
        """The number of shares of which orders are multiples, if there is one."""
        return self.lot_size or (1.0 if self.whole_shares else None)
