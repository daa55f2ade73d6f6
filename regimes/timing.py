"""Forecasters that time each asset: a cautious mean, tilted by its state or by its trend.

    mean = cash + base + tilt x today's volatility x score

The base is a prior Sharpe ratio at the asset's long-run volatility, which gives way slowly to the
asset's own mean over cash. The covariance is another forecaster's.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.calendar import TRADING_DAYS
from ..common.settings import Settings, number
from .blend.mixture import TINY
from .compiled import compiled
from .forecaster import CASH, Forecast, Forecaster, cash_rate
from .jump.bull import DAYS_NEEDED, BullStates
from .presets import control
from .rows import RowDates, Rows

PRIOR_SHARPE = 0.3
PRIOR_DAYS = 5040  # after this many days, an asset's own mean counts as much as the prior
TREND_HALF_LIVES = (42.0, 84.0, 168.0)
TREND_CLIP = 2.0
VOLATILITY_DECAY = 0.5 ** (1 / 21)


@dataclass(frozen=True, kw_only=True)
class TimingSettings(Settings):
    """The settings of `BullBear` and `Trend`. A bad value raises `InputError`.

    Args:
        tilt: the annual Sharpe ratio that a score of 1 adds to an asset's mean. 0 turns timing off.

    Example:
        >>> model = Trend(TimingSettings(tilt=0.5))
    """

    tilt: float = number(0.25, high=5.0)


class TimedMean(Forecaster):
    """Takes its covariance from `risk`, by default the control, and tilts its mean by `_scores`."""

    restart_every = 126  # a restart refits every asset's states

    def __init__(
        self, settings: TimingSettings | None = None, risk: Forecaster | None = None
    ) -> None:
        self.settings = settings or TimingSettings()
        self._risk = risk or control({})

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._risk.start(assets)
        self.watch([*self._risk.signals, CASH])
        self.min_history = max(self._risk.min_history, DAYS_NEEDED)
        self.ladder = self._risk.ladder
        self._excess = Rows(len(assets))  # log returns over cash; NaN before `known_from`
        self._sums = np.zeros((len(assets), 3))
        self._untimed_days = 0

    def date_rows(self, dates: RowDates) -> None:
        super().date_rows(dates)
        self._risk.date_rows(dates)

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._risk.update(returns[: len(self.assets) + len(self._risk.signals)])

    def forecast(self) -> Forecast:
        cash = self.observed[:, len(self.assets) + self.signals.index(CASH)]
        base = self._base(cash)
        risk = self._risk.array_forecast()
        mean = cash_rate(cash) + base
        bull = None
        if self.settings.tilt:
            scores, bull = self._scores(self._excess.array)
            if math.isnan(scores.sum()):
                self._untimed_days += 1
                scores = np.nan_to_num(scores)
            mean += self.settings.tilt * np.sqrt(risk.covariance.diagonal() / TRADING_DAYS) * scores
        self.fallbacks = self._risk.fallbacks.copy()
        if self._untimed_days:
            self.fallbacks["too_young_to_time"] = self._untimed_days
        return replace(risk, mean=mean, hold=False, bull=bull, triggers=None)

    @abstractmethod
    def _scores(self, excess: Array) -> tuple[Array, Array | None]:
        """Each asset's score, about -1 to 1 or NaN, and its probability of bull if there is one."""

    def _base(self, cash: Array) -> Array:
        """Take in the new rows, and give the untimed mean over cash."""
        seen = len(self._excess)
        new = np.subtract(self.returns[seen:], cash[seen:, None], order="C")
        if seen < max(self.known_from):
            new[np.arange(seen, len(cash))[:, None] < self.known_from] = np.nan
        self._excess.extend(new)
        base = np.empty(len(self.assets))
        _add_to_base(new, self._sums, base)
        return base


class BullBear(TimedMean):
    """Tilts each asset's mean by its bull or bear state: the score is 2 P(bull) - 1.

    Args:
        settings: a `TimingSettings`, which sets the size of the tilt.
        risk: the forecaster that gives the covariance; by default `VolatilityBlend(LongRun())`.

    Each `Forecast` is of daily log returns, with the probabilities in `bull`. The first needs 504
    days of returns.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(BullBear().walk(prices))
        >>> bull = dict(zip(prices.columns, forecast.bull))
    """

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._states: BullStates | None = None

    def _scores(self, excess: Array) -> tuple[Array, Array]:
        if self._states is None:
            self._states = BullStates(self.known_from)
        bull = self._states.today(excess)
        return 2 * bull - 1, bull


class Trend(TimedMean):
    """Tilts each asset's mean by its trend: the score is a z-score, averaged over half-lives.

    Args:
        settings: a `TimingSettings`, which sets the size of the tilt.
        risk: the forecaster that gives the covariance; by default `VolatilityBlend(LongRun())`.

    Each `Forecast` is of daily log returns. The first needs 504 days of returns.

    Example, where `prices` is a DataFrame of daily closes:
        >>> date, forecast = next(Trend().walk(prices))
    """

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._days = 0
        self._state = np.zeros((len(assets), 2 + len(TREND_HALF_LIVES)))

    def _scores(self, excess: Array) -> tuple[Array, None]:
        scores = np.empty(len(self.assets))
        _add_to_trends(excess[self._days :], self._state, scores)
        self._days = len(excess)
        return scores, None


@compiled
def _add_to_base(excess: Array, sums: Array, base: Array) -> None:
    """Add `excess` (T, N) to each asset's `sums` of 1, the return and its square. Fill `base`."""
    for n in range(len(base)):
        days, total, squares = sums[n, 0], sums[n, 1], sums[n, 2]
        for value in excess[:, n]:
            if not math.isnan(value):
                days, total, squares = days + 1, total + value, squares + value**2
        sums[n, 0], sums[n, 1], sums[n, 2] = days, total, squares
        variance = max(squares / days - (total / days) ** 2, 0.0) if days else 0.0
        prior = PRIOR_SHARPE * math.sqrt(variance / TRADING_DAYS)
        base[n] = (PRIOR_DAYS * prior + total) / (PRIOR_DAYS + days)


@compiled
def _add_to_trends(excess: Array, state: Array, scores: Array) -> None:
    """Add `excess` (T, N) to each asset's `state`, and fill `scores`.

    The state is the weight of the days so far, their variance, and an EWMA at each half-life of
    returns over the volatility before them.
    """
    for n in range(len(scores)):
        for value in excess[:, n]:
            if math.isnan(value):
                continue
            weight, variance = state[n, 0], state[n, 1]
            # The cap of ten deviations is for a move that follows days without any.
            scaled = value / math.sqrt(max(variance, value**2 / 100 + TINY)) if weight else 0.0
            for h, half_life in enumerate(TREND_HALF_LIVES):
                state[n, 2 + h] += (1 - 0.5 ** (1 / half_life)) * (scaled - state[n, 2 + h])
            state[n, 0] = VOLATILITY_DECAY * weight + 1
            state[n, 1] += (value**2 - variance) / state[n, 0]
        scores[n] = 0.0
        for h, half_life in enumerate(TREND_HALF_LIVES):
            # An EWMA of unit noise has the variance ln 2 / (2 x half-life).
            score = state[n, 2 + h] * math.sqrt(2 * half_life / math.log(2))
            scores[n] += max(-TREND_CLIP, min(score, TREND_CLIP)) / len(TREND_HALF_LIVES)
