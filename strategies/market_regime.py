"""The market's regime for a strategy of the user's own: as an indicator, and in a sizer."""

import math
import warnings
from collections.abc import Mapping
from numbers import Integral
from typing import Any, ClassVar

import backtrader as bt

from ..analyzers.tracker import PARAMS, track_regimes
from ..common import InputError, RegimeWarning
from ..common.rungs import rung_names
from ..common.settings import is_number
from ..hooks.indicator import AllFeedsIndicator, Reseeder
from ..hooks.params import param_values, refuse_unknown
from ..hooks.sizer import allow_sizer_keyword
from ..regimes.jump.hedge import UNKNOWN

allow_sizer_keyword()


class MarketRegime(AllFeedsIndicator):
    """The letter and the hedge state of `label_regimes`, as known at each close.

    Args:
        *feeds: The daily feeds that define the regimes. By default, all of the strategy's.
        regime_assets: Or their names, which may be any of the Cerebro's.
        hedge_pair: The names of the equities and their hedge. By default SPX and BOND, if both
            are there.
        history: A DataFrame of daily closes from before the feeds begin, dates x feed names.
        templates: The number of letters, 6 by default.

    Lines, which are NaN for the first half year:
        regime: 0 for A, calm, up to 5 for F, crisis. `.letter` has it as text, or None.
        hedge: -1 for "hedging", 0 for "unrelated", 1 for "together". `.hedge_state` has the word.

    Example:
        self.market = MarketRegime()  # in __init__
        if self.market.letter in ("E", "F"):  # in next
            self.close()
    """

    lines: Any = ("regime", "hedge")
    params: ClassVar[Any] = PARAMS
    plotinfo: Any = {"plotyticks": [-1, 0, 1, 2, 3, 4, 5], "plotymargin": 0.05}  # noqa: RUF012
    plotlines: Any = {  # noqa: RUF012
        "regime": {"drawstyle": "steps-post", "color": "#ab2838", "linewidth": 1.5},
        "hedge": {"drawstyle": "steps-post", "color": "#173f8f", "linewidth": 1, "alpha": 0.6},
    }

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def __init__(self) -> None:
        if not all(isinstance(feed, bt.AbstractDataBase) for feed in self.datas):
            raise InputError("MarketRegime takes whole feeds, or none: MarketRegime().")
        self._tracker = track_regimes(self.datas, param_values(self))
        self._reseeder = Reseeder(self)
        self._states = self._tracker.states_at_bars(self.data)
        self.knows_all_values = self._states is not None

    @property
    def letter(self) -> str | None:
        return self._tracker.letter

    @property
    def hedge_state(self) -> str | None:
        return self._tracker.hedge_state

    def next(self) -> None:
        self.lines.regime[0] = _regime_value(self._tracker.rung)
        self.lines.hedge[0] = _hedge_value(self._tracker.hedge)
        self._reseeder.update()

    def once(self, start: int, end: int) -> None:
        assert self._states is not None  # or else Cerebro runs bar by bar
        for bar in range(start, end):
            rung, hedge = self._states[bar]
            self.lines.regime.array[bar] = _regime_value(rung)
            self.lines.hedge.array[bar] = _hedge_value(hedge)

    def plotlabel(self) -> str:
        return "MarketRegime"


def _regime_value(rung: int) -> float:
    return math.nan if rung == UNKNOWN else rung


def _hedge_value(place: int) -> float:
    return math.nan if place == UNKNOWN else place - 1


class RegimeSizer(bt.Sizer):
    """Scales another sizer's entries by today's letter. It never blocks or shrinks an exit.

    Args:
        scale: A factor for each letter. Other letters, and the days before the first, have 1.
        sizer: The sizer to scale, as an instance or a class. By default Backtrader's, of 1 share.
            Whole shares are rounded down.
        regime_assets, history, templates: As for `MarketRegime`.

    `order_target_*` and an explicit `size=` bypass every sizer. Multiply those by `.factor`.

    Example:
        cerebro.addsizer(RegimeSizer, scale={"E": 0.5, "F": 0}, sizer=bt.sizers.PercentSizer())
        self.order_target_percent(target=0.9 * self.sizer.factor)  # in next
    """

    params: ClassVar[Any] = {"scale": {"E": 0.5, "F": 0.0}, "sizer": None, **PARAMS}

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        refuse_unknown(cls, kwargs)
        return super().__new__(cls)

    def set(self, strategy: Any, broker: Any) -> None:
        super().set(strategy, broker)
        self._tracker = track_regimes(strategy.datas, param_values(self))
        _check_scale(self.p.scale, list(rung_names(self._tracker.settings.templates)))
        self._inner = _as_sizer(self.p.sizer)
        self._inner.set(strategy, broker)
        self._entry_factors: dict[Any, float] = {}  # by feed: its last entry over the one asked for
        self._blocked_sides: dict[Any, bool] = {}  # by feed: whether a blocked entry was a buy

    @property
    def factor(self) -> float:
        """What `scale` gives today's letter."""
        return float(self.p.scale.get(self._tracker.letter, 1.0))

    def getsizing(self, data: Any, isbuy: bool) -> Any:
        size = self._inner.getsizing(data, isbuy)
        if not size or size < 0:
            return size
        held = self.strategy.getposition(data).size + self._on_its_way(data)
        if not held or (held > 0) == isbuy:
            scaled = self._scaled_entry(data, size)
            if not held:
                self._watch_for_lost_entry(data, isbuy, blocked=not scaled)
            return scaled
        # The other sizer may take the position for as large as it asked. Its exit from that is a
        # whole exit, and only what goes beyond it opens the other side.
        held = abs(held)
        as_asked = held / self._entry_factors.get(data, 1.0)
        if size < min(held, as_asked):
            return size
        beyond = size - max(held, as_asked)
        if beyond <= 1e-9 * size:
            return held
        if isinstance(size, Integral):
            beyond = round(beyond)
        return held + self._scaled_entry(data, beyond)

    def _on_its_way(self, data: Any) -> Any:
        """The shares of our market orders that have yet to fill, as after `close()`."""
        orders = [*getattr(self.broker, "submitted", ()), *getattr(self.broker, "pending", ())]
        return sum(
            order.executed.remsize
            for order in orders
            if order is not None
            and order.owner is self.strategy
            and order.data is data
            and order.exectype in (bt.Order.Market, bt.Order.Close)
        )

    def _watch_for_lost_entry(self, data: Any, isbuy: bool, *, blocked: bool) -> None:
        """A strategy that does not look at its position may mean this order as an exit."""
        blocked_side = self._blocked_sides.pop(data, None)
        if blocked:
            self._blocked_sides[data] = isbuy
        elif blocked_side not in (None, isbuy):
            warnings.warn(
                "RegimeSizer scaled an entry to nothing, and the next order opens the other side. "
                "If that order was meant as the exit, use close() or check self.position first.",
                RegimeWarning,
                stacklevel=2,
            )

    def _scaled_entry(self, data: Any, size: Any) -> Any:
        scaled = size * self.factor
        if isinstance(size, Integral):
            scaled = math.floor(round(scaled, 9))
        if scaled:
            self._entry_factors[data] = scaled / size
        return scaled


def _check_scale(scale: Any, letters: list[str]) -> None:
    is_table = isinstance(scale, Mapping) and scale.keys() <= set(letters)
    if not is_table or not all(is_number(factor, low=0) for factor in scale.values()):
        raise InputError(
            f"scale must map letters from A to {letters[-1]} to factors of 0 or more, such as "
            f"{{'{letters[-1]}': 0}}, not {scale!r}."
        )


def _as_sizer(given: Any) -> Any:
    if given is None:
        return bt.sizers.FixedSize()
    if isinstance(given, type) and issubclass(given, bt.Sizer):
        return given()
    if not isinstance(given, bt.Sizer):
        raise InputError(f"sizer must be a Sizer, such as bt.sizers.PercentSizer(), not {given!r}.")
    return given
