"""The stress ladder: a jump model on one feature, whose states run from calm to crisis."""

from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import unknown
from ...common.rungs import NAMES
from ..forecaster import RegimeView
from ..rows import Rows
from . import model
from .stress import DECAY, Stress, StressDays, is_investable

START_QUANTILES = (0.08, 0.28, 0.50, 0.72, 0.90, 0.985)
PENALTY = 3.0
REFIT_EVERY = 21  # days, counted from the first with a stress, so that no `start` can matter
# A refit reads all history. So that time grows in step with the days, a history of over 70 years
# is refitted only once it has grown by a sixteenth.
LONG_HISTORY = 70 * 252
LONG_GROWTH = 17 / 16
# How much one asset's stress varies by chance, at a constant volatility. A smaller spread is not
# magnified, or a market that never changes would race from calm to crisis.
LEAST_SPREAD = (2 * (1 - DECAY) / (1 + DECAY)) ** 0.5


class StressLadder:
    """Each day's rung, from that day and earlier ones. Nothing in it is random.

    `names` are the columns of the returns, and `regime_assets` the columns that the ladder reads.
    """

    def __init__(
        self,
        names: Sequence[str],
        rungs: int = len(NAMES),
        regime_assets: Sequence[str] | None = None,
    ) -> None:
        names = list(names)
        chosen = list(regime_assets or names)
        for name in chosen:
            if name not in names:
                raise unknown("asset in regime_assets", name, names)
        self.regime_assets = chosen
        self._columns = [names.index(name) for name in chosen]
        # A market's own prices may stand still for weeks. Only a signal's silence is its end.
        self._may_end = bool(regime_assets) or not any(map(is_investable, chosen))
        self._stress = Stress(chosen)
        self._history = Rows(1)
        self._sorted: Array = np.empty(0)  # the history up to the last refit, in rising order
        places = np.linspace(0, len(START_QUANTILES) - 1, rungs)
        self._quantiles = np.interp(places, range(len(START_QUANTILES)), START_QUANTILES)
        self._costs = Rows(rungs)
        self._moments: _Moments | None = None
        self.distance = 0.0  # from today's stress to its rung's centre, in standard deviations
        # For the days of the last `extend`, each of `regime_assets`' volatility over its usual.
        self.times_usual: Array = np.empty((0, len(chosen)))

    @property
    def first_day(self) -> int:
        """The first row with a stress. Earlier ones are put on the middle rung."""
        return len(self._costs) - len(self._history)

    def extend(self, returns: Array) -> Array:
        """Take in log returns (days, names), NaN where there is none, and give (days, rungs).

        These probabilities are the same however the days are divided among calls. They are NaN
        while every one of `regime_assets` has ended.
        """
        first = len(self._costs)
        days = self._take(returns)
        self.times_usual = np.exp(days.gaps / 2)
        probabilities = model.probabilities(self._costs.array[first:])
        if self._may_end:
            probabilities[days.ended] = np.nan
        return probabilities

    def view(self, observed: Array, returns: Array) -> RegimeView:
        """Today's view, given every row so far of the named columns and of the assets' returns.

        A rung's moments are those of the days that followed its closes. A forecast needs a rung, so
        the view keeps the last stress of series that have ended.
        """
        self._take(observed[len(self._costs) :])
        costs = self._costs.array
        if self._moments is None:
            self._moments = _Moments(costs.shape[1], returns.shape[1])
        means, volatilities = self._moments.catch_up(costs, returns)
        probabilities = model.probabilities(costs[-1])
        return RegimeView(probabilities, len(probabilities), self.distance, means, volatilities)

    def _take(self, returns: Array) -> StressDays:
        days = self._stress.extend(returns[:, self._columns])
        stress = days.stress
        day = len(self._history)
        if not day:
            rungs = np.arange(len(self._quantiles))
            early = np.isnan(stress)
            self._costs.extend(np.tile(np.abs(rungs - rungs[-1] // 2), (early.sum(), 1)))
            stress = stress[~early]
        self._history.extend(stress[:, None])
        while day < len(self._history):
            is_due = day <= LONG_HISTORY or day >= LONG_GROWTH * len(self._sorted)
            if day % REFIT_EVERY == 0 and is_due:
                self._refit(self._history.array[: day + 1])
            block = self._history.array[day : day - day % REFIT_EVERY + REFIT_EVERY]
            self._place(block)
            day += len(block)
        return days

    def _refit(self, past: Array) -> None:
        self._mean = past.mean()
        self._scale = max(past.std(), LEAST_SPREAD)
        scores = (past - self._mean) / self._scale
        # Sorting all history anew would take longer than the fit.
        new = np.sort(past[len(self._sorted) :, 0])
        self._sorted = np.insert(self._sorted, self._sorted.searchsorted(new), new)
        places = self._quantiles * (len(past) - 1)
        ranks = np.unique([np.floor(places), np.ceil(places)]).astype(int)
        starts = np.interp(places, ranks, (self._sorted[ranks] - self._mean) / self._scale)[:, None]
        self._centres = np.sort(model.fit(scores, starts, PENALTY).centres, axis=0)

    def _place(self, stress: Array) -> None:
        """Place these days on the rungs.

        The costs run on through a refit, so that new centres alone do not change the rung.
        """
        scores = (stress - self._mean) / self._scale
        before = self._costs.array[-1] if len(self._costs) else None
        costs = model.online_costs(scores, self._centres, PENALTY, before)
        self._costs.extend(costs)
        self.distance = float(abs(scores[-1, 0] - self._centres[costs[-1].argmin(), 0]))


class _Moments:
    """Each asset's mean and volatility on the days after each rung."""

    def __init__(self, rungs: int, assets: int) -> None:
        self._sums = np.zeros((3, rungs, assets))  # of 1, the return and its square
        self._day = 1

    def catch_up(self, costs: Array, returns: Array) -> tuple[Array, Array]:
        new = returns[self._day :]
        rungs = costs[self._day - 1 : -1].argmin(axis=1)
        known = np.isfinite(new)
        values = np.where(known, new, 0.0)
        members = (np.arange(costs.shape[1])[:, None] == rungs).astype(float)
        self._sums += members @ np.array([known, values, values**2])
        self._day = len(returns)
        # Every rung is lent one average day, so that one never visited has the market's moments.
        totals = self._sums.sum(axis=1, keepdims=True)
        days, first, second = self._sums + totals / np.maximum(totals[0], 1)
        means = first / np.maximum(days, 1)
        return means, np.sqrt(np.maximum(second / np.maximum(days, 1) - means**2, 0.0))
