"""The market's regime for a strategy of the user's own, as an indicator."""

import math
from typing import Any, ClassVar

import backtrader as bt

from ..analyzers.tracker import PARAMS, track_regimes
from ..common import InputError
from ..hooks.indicator import AllFeedsIndicator, Reseeder
from ..hooks.params import param_values, refuse_unknown
from ..regimes.jump.hedge import UNKNOWN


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
        return super().__new__(cls, *args)

    def __init__(self) -> None:
        if not all(isinstance(feed, bt.AbstractDataBase) for feed in self.feeds):
            raise InputError("MarketRegime takes whole feeds, or none: MarketRegime().")
        self._tracker = track_regimes(self.feeds, param_values(self))
        self._reseeder = Reseeder(self)
        self._states = None
        if isinstance(self.data, bt.AbstractDataBase):  # inside an indicator, it may be a line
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
