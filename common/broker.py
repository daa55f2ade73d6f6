"""The terms on which the commands trade. docs/parameters.md explains each."""

from dataclasses import dataclass

from .errors import InputError
from .settings import Settings, choice, number


@dataclass(frozen=True, kw_only=True)
class BrokerSettings(Settings):
    """The broker of the command line's Cerebro."""

    commission_bps: float = number(5.0, high=1000.0)
    slippage_bps: float = number(0.0, high=1000.0)
    fill: str = choice("close", "next-open", "next-close")
    capital: float = number(1e6, low=1.0, high=1e15)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.slippage_bps and self.fill == "next-close":
            raise InputError(
                "Backtrader does not slip next-close fills. Add slippage_bps to --commission-bps."
            )
