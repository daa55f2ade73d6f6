"""What all our strategies share, as Backtrader and a user's subclass see it."""

from collections.abc import Sequence
from typing import Any, ClassVar

from ..common.result import Result
from ..hooks.params import refuse_unknown
from ..hooks.strategy import HookedStrategy, callbacks_of, connect
from ..portfolio.settings import MandateSettings
from .allocation.allocator import Allocator
from .daily.bars import DailyBars
from .decision import Decision
from .parameters import params_for, public
from .rebalancer import Rebalancer
from .resolution import Declaration, Params, ResolvedParams
from .settings import TradingSettings


class RebalancingStrategy(HookedStrategy):
    """Decides in `next`, once a trading day, on that day's closes.

    All its state is in a `Rebalancer`. So a subclass may use any names for its own attributes, and
    may define `__init__`, `start`, `notify_order` and `stop` without calling ours. A day on which
    its `next` does not call ours is still learnt from.
    """

    params: ClassVar[Any] = params_for(
        TradingSettings,
        MandateSettings,
        start=None,
        assets=None,
        history=None,
        cash_fund=True,
        given_holdings=None,
    )
    assets: tuple[str, ...] = public("names")
    decision: Decision | None = public("decision")
    result: Result = public("result")

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        strategy = super().__new__(cls)
        connect(strategy, Rebalancer(strategy))
        return strategy

    def prenext(self) -> None:
        # Backtrader holds `next` back for every feed, traded or not. A subclass's own `next` may
        # read any feed or indicator, so it goes ahead only of assets that are no members yet.
        has_own_next = type(self).next is not RebalancingStrategy.next
        if not has_own_next or callbacks_of(self).waits_only_for_outsiders():
            self.next()

    def next(self) -> None:
        callbacks_of(self).ask()

    def qbuffer(self, savemem: int = 0, replaying: bool = False) -> None:
        # A one-bar buffer cannot step back over another feed's holiday, and then shows tomorrow's
        # bar as today's. Daily bars are small, so under exactbars=1 they are kept.
        super().qbuffer(min(savemem, 0), replaying)

    # What a strategy of ours fills in.

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        """The settings classes and the forecaster that apply under these params."""
        return Declaration()

    def _asset_names(self, resolved: ResolvedParams) -> Sequence[str] | None:
        """The feeds that make up the universe, or None for all."""
        names: Sequence[str] | None = self.p.assets
        return names

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        raise NotImplementedError
