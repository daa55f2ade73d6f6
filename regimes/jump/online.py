"""The letter and the hedge state of `label_regimes`, for closes that come in parts."""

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
        self._returns_seen = 0
        self.last_closes: Array | None = None

    def rescale(self, factors: Array) -> None:
        """Go on with closes that are `factors` times as high as those so far."""
        if self.last_closes is not None:
            self.last_closes = self.last_closes * factors

    def extend(self, closes: Array) -> list[tuple[int, int]]:
        """Take in closes (days, names), NaN where there is none.

        Returns each day's rung, from 0, and its place in `hedge.STATES`. Either may be `UNKNOWN`.
        They are the same however the days are divided among calls.
        """
        if not len(closes):
            return []
        if self.last_closes is None:  # the first day has no return
            self.last_closes = closes[0]
            return [(UNKNOWN, UNKNOWN), *self.extend(closes[1:])]
        growth = np.empty(closes.shape)
        for day, row in enumerate(closes):
            growth[day] = row / self.last_closes
            self.last_closes = np.where(np.isnan(row), self.last_closes, row)
        returns = np.log(np.where(is_total_loss(growth), np.nan, growth))
        scores = self._ladder.extend(returns)
        rows = self._returns_seen + np.arange(len(returns))
        self._returns_seen += len(returns)
        lettered = (rows >= self._ladder.first_day + WARM_UP) & ~np.isnan(scores[:, 0])
        rungs = np.where(lettered, scores.argmax(axis=1), UNKNOWN)
        hedges = np.full(len(returns), UNKNOWN)
        if self._hedge is not None:
            hedges = np.where(lettered, self._hedge.extend(returns), UNKNOWN)
        return list(zip(rungs.tolist(), hedges.tolist(), strict=True))
