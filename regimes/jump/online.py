"""The letter and the hedge state of `label_regimes`, one close at a time."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.closes import is_total_loss
from ..settings import LadderSettings
from .hedge import UNKNOWN, HedgeState
from .labels import WARM_UP
from .ladder import StressLadder


class OnlineLabels:
    """`names` are the columns of the closes. `settings` choose among them."""

    def __init__(self, names: Sequence[str], settings: LadderSettings) -> None:
        self._ladder = StressLadder(names, settings.templates, settings.regime_assets)
        self._hedge = HedgeState(names, settings.hedge_pair) if settings.hedge_pair else None
        self._returns_seen = -1  # the first close has no return
        self.last_closes = np.full(len(names), np.nan)

    def add(self, closes: Array) -> tuple[int, int]:
        """Take in one day's closes, NaN where there is none.

        Returns the day's rung, from 0, and its place in `hedge.STATES`. Either may be `UNKNOWN`.
        """
        growth = closes / self.last_closes
        growth[is_total_loss(growth)] = np.nan
        self.last_closes = np.where(np.isnan(closes), self.last_closes, closes)
        self._returns_seen += 1
        if not self._returns_seen:
            return UNKNOWN, UNKNOWN
        returns = np.log(growth)[None]
        scores = self._ladder.extend(returns)[0]
        hedge = UNKNOWN if self._hedge is None else int(self._hedge.extend(returns)[0])
        if self._returns_seen <= self._ladder.first_day + WARM_UP or np.isnan(scores[0]):
            return UNKNOWN, UNKNOWN
        return int(scores.argmax()), hedge
