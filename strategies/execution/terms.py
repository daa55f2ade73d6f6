"""What a user's broker will do with our orders."""

import warnings
from dataclasses import dataclass
from typing import Any

import backtrader as bt

from ...common import InputError, RegimeWarning
from ...portfolio.sizing import Costs
from ..daily.bars import DailyBars
from ..settings import TradingSettings

SWITCHES = ("coc", "coo", "slip_perc", "slip_fixed", "slip_open", "slip_match", "slip_out")


@dataclass(frozen=True)
class Terms:
    """The costs and the way of filling, as read from the broker's settings."""

    costs: Costs
    simulated: bool  # Backtrader's own broker, not a live one
    at_decision_close: bool  # cheat-on-close
    sized_at_open: bool  # cheat-on-open
    lines: tuple[str, ...]  # of the bar on which the broker fills
    charging: tuple[int, ...]  # the feeds on whose positions it takes interest

    @staticmethod
    def signature(broker: Any) -> list[Any]:
        """Changes when the user sets what the terms are read from."""
        switches = [getattr(broker.p, name, None) for name in SWITCHES]
        return [*switches, *getattr(broker, "comminfo", {}).items()]

    @classmethod
    def read(
        cls, cerebro: Any, bars: DailyBars, settings: TradingSettings, shorts: bool
    ) -> "Terms":
        broker = cerebro.broker
        schemes = [broker.getcommissioninfo(feed) for feed in bars.feeds]
        for name, scheme in zip(bars.names, schemes, strict=True):
            _check_scheme(name, scheme)
        simulated = isinstance(broker, bt.brokers.BackBroker)
        market = simulated and not settings.market_on_close  # cheats and slippage touch only these
        on_close, on_open = _cheats(cerebro) if market else (False, False)
        share, per_share, clipped = _slippage(broker, on_close) if market else (0.0, 0.0, False)
        if shorts and simulated and not broker.p.shortcash:
            raise InputError(
                "The weights may be negative, and this broker takes cash for a short sale instead "
                "of paying it. Call broker.set_shortcash(True)."
            )
        lines: tuple[str, ...] = ()
        if not on_close:
            lines = ("close",) if settings.market_on_close else ("open",)
        return cls(
            costs=Costs([scheme.getcommission for scheme in schemes], share, per_share),
            simulated=simulated,
            at_decision_close=on_close,
            sized_at_open=on_open,
            lines=(*lines, "high", "low") if clipped else lines,
            charging=tuple(i for i, s in enumerate(schemes) if simulated and s.p.interest),
        )


def _cheats(cerebro: Any) -> tuple[bool, bool]:
    """Whether the broker cheats on the close, and whether on the open."""
    on_close = bool(cerebro.broker.p.coc)
    on_open = bool(cerebro.broker.p.coo)
    if on_open and (on_close or not cerebro.p.cheat_on_open):
        raise InputError(
            "The broker's cheat-on-open needs Cerebro(cheat_on_open=True), and cannot be "
            "combined with cheat-on-close. Choose one way of filling."
        )
    return on_close, on_open


def _slippage(broker: Any, on_close: bool) -> tuple[float, float, bool]:
    """That of market orders, as a share of the price or per share, and whether a bar clips it."""
    if not (broker.p.slip_open and (broker.p.slip_perc or broker.p.slip_fixed)):
        return 0.0, 0.0, False
    clipped = not (broker.p.slip_out and broker.p.slip_match)
    if clipped and on_close:
        warnings.warn(
            "With cheat-on-close, Backtrader clips or drops a fill whose slipped price is "
            "outside the next bar's range, which leaks the future. Set slip_out=True and "
            "slip_match=True on the slippage.",
            RegimeWarning,
            stacklevel=3,
        )
    share = broker.p.slip_perc
    return share, 0.0 if share else broker.p.slip_fixed, clipped


def _check_scheme(name: str, scheme: Any) -> None:
    if not scheme.stocklike or scheme.p.mult != 1:
        raise InputError(
            f"The commission scheme of {name!r} is futures-like (margin, mult, or a commtype "
            "without stocklike=True), and we size only cash positions. Pass stocklike=True and "
            "no margin or mult, or leave the feed out with assets=[...]."
        )
    if scheme.get_leverage() != 1:
        raise InputError(
            f"The commission scheme of {name!r} has leverage {scheme.get_leverage():g}, and we "
            "size only unleveraged positions. Set leverage=1, and borrow with invested=[low, high]."
        )
