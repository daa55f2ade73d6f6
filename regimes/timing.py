"""Forecasters that time each asset: a cautious mean, tilted by its state or by its trend.

    mean = cash + base + tilt x today's volatility x score

The base is a prior Sharpe ratio at the asset's long-run volatility, which gives way slowly to the
asset's own mean over cash. The covariance is another forecaster's.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Array
from ..common.calendar import TRADING_DAYS
from ..common.settings import Settings, number
from .forecaster import CASH, Forecast, Forecaster, cash_rate
from .jump.bull import DAYS_NEEDED, TINY, BullStates
from .presets import control
from .rows import Rows

PRIOR_SHARPE = 0.3
PRIOR_DAYS = 5040  # with so many days, an asset's own mean counts as much as the prior
TREND_HALF_LIVES = np.array([[42.0], [84.0], [168.0]])
TREND_CLIP = 2.0
VOLATILITY_DECAY = 0.5 ** (1 / 21)


@dataclass(frozen=True, kw_only=True)
class TimingSettings(Settings):
    tilt: float = number(0.25, high=5.0)


class TimedMean(Forecaster):
    """`risk`'s covariance, by default the control's, with a mean that `_scores` tilts."""

    def __init__(
        self, settings: TimingSettings | None = None, risk: Forecaster | None = None
    ) -> None:
        self.settings, self._risk = settings or TimingSettings(), risk or control({})

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._risk.start(assets)
        self.watch([*self._risk.signals, CASH])
        self.min_history, self.ladder = max(self._risk.min_history, DAYS_NEEDED), self._risk.ladder
        self._excess = Rows(len(assets))  # log returns over cash; 0 before `known_from`
        self._sum, self._squares = np.zeros(len(assets)), np.zeros(len(assets))
        self._untimed_days = 0

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._risk.update(returns[: len(self.assets) + len(self._risk.signals)])

    def forecast(self) -> Forecast:
        cash = self.observed[:, len(self.assets) + self.signals.index(CASH)]
        base, risk = self._base(cash), self._risk.forecast()
        mean, bull = cash_rate(cash) + base, None
        if self.settings.tilt:
            scores, bull = self._scores(self._excess.array)
            if (young := np.isnan(scores)).any():
                self._untimed_days += 1
                scores = np.where(young, 0.0, scores)
            mean += self.settings.tilt * np.sqrt(risk.covariance.diagonal() / TRADING_DAYS) * scores
        self.fallbacks = Counter(self._risk.fallbacks)
        if self._untimed_days:
            self.fallbacks["too_young_to_time"] = self._untimed_days
        return replace(risk, mean=mean, hold=False, bull=bull)

    @abstractmethod
    def _scores(self, excess: Array) -> tuple[Array, Array | None]:
        """Each asset's score, about -1 to 1 or NaN, and its probability of bull if there is one."""

    def _base(self, cash: Array) -> Array:
        """Take in the new rows, and give the untimed mean over cash."""
        seen, known_from = len(self._excess), np.array(self.known_from)
        new = self.returns[seen:] - cash[seen:, None]
        new *= np.arange(seen, len(cash))[:, None] >= known_from
        self._excess.extend(new)
        self._sum += new.sum(axis=0)
        self._squares += (new**2).sum(axis=0)
        days = np.maximum(len(cash) - known_from, 1)
        variance = np.maximum(self._squares / days - (self._sum / days) ** 2, 0.0)
        prior = PRIOR_SHARPE * np.sqrt(variance / TRADING_DAYS)
        return np.asarray((PRIOR_DAYS * prior + self._sum) / (PRIOR_DAYS + days))


class BullBear(TimedMean):
    """Tilts each asset's mean by its state: the score is 2 P(bull) - 1."""

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._states: BullStates | None = None

    def _scores(self, excess: Array) -> tuple[Array, Array]:
        self._states = self._states or BullStates(self.known_from)
        bull = self._states.today(excess)
        return 2 * bull - 1, bull


class Trend(TimedMean):
    """Tilts each asset's mean by its trend: the score is a z-score, averaged over half-lives."""

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._days, self._weight, self._variance = 0, np.zeros(len(assets)), np.zeros(len(assets))
        self._trends = np.zeros((len(TREND_HALF_LIVES), len(assets)))

    def _scores(self, excess: Array) -> tuple[Array, None]:
        known_from, decays = np.array(self.known_from), 0.5 ** (1 / TREND_HALF_LIVES)
        for day in range(self._days, len(excess)):
            returns, squares = excess[day], excess[day] ** 2
            # At most ten deviations: a move may follow days without any.
            usual = np.maximum(self._variance, squares / 100 + TINY)
            scaled = (day > known_from) * returns / np.sqrt(usual)
            self._trends += (1 - decays) * (scaled - self._trends)
            self._weight = VOLATILITY_DECAY * self._weight + (day >= known_from)
            self._variance += (squares - self._variance) / np.maximum(self._weight, 1)
        self._days = len(excess)
        # An EWMA of unit noise has the variance ln 2 / (2 x half-life).
        scores = self._trends * np.sqrt(2 * TREND_HALF_LIVES / np.log(2))
        return np.clip(scores, -TREND_CLIP, TREND_CLIP).mean(axis=0), None
