"""The one abstraction: rows of returns in, a forecast for the next day out."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import Array
from ..common.errors import InputError, unknown
from .moments import log_density
from .rows import Rows

if TYPE_CHECKING:
    from .jump.ladder import StressLadder

CASH = "<cash>"  # the signal that is the log return on cash, or 0 where that is unknown
CASH_DAYS = 63  # a cash fund's daily moves are larger than its yield, so a quarter is averaged


def cash_rate(returns: Array) -> float:
    """Tomorrow's expected log return on cash, from its log returns so far."""
    return float(returns[-CASH_DAYS:].sum()) / min(max(len(returns), 1), CASH_DAYS)


@dataclass(frozen=True, eq=False)
class RegimeView:
    """Where a regime model thinks the market is. Shapes: G regimes, N assets."""

    probabilities: Array  # (G,) filtered: given the returns up to today and no later
    n_states: int
    distance: float  # W2 from the likeliest state to its template
    means: Array  # (G, N) mean of the next day's log returns in each regime
    volatilities: Array  # (G, N)
    disagreement: float | None = None  # among an ensemble's chains, from 0 to 1

    @property
    def letters(self) -> list[str]:
        return list(ascii_uppercase[: len(self.probabilities)])

    @property
    def label(self) -> str:
        """The letter of the likeliest regime."""
        return ascii_uppercase[int(self.probabilities.argmax())]


@dataclass(frozen=True, eq=False)
class Forecast:
    """The moments of tomorrow's log returns."""

    mean: Array  # (N,)
    covariance: Array  # (N, N)
    regimes: RegimeView | None = None
    hold: bool = False  # the forecast has moved too little to be worth a new solve
    bull: Array | None = None  # (N,) each asset's probability of bull; NaN where it is too young

    def log_score(self, returns: Array) -> float:
        """The Gaussian log density of `returns` at a zero mean; NaN if the forecast is singular.

        Assets without a forecast or a return are left out.
        """
        covariance = self.covariance
        if math.isnan(self.mean @ returns):
            known = ~np.isnan(self.mean + returns)
            returns, covariance = returns[known], covariance[known][:, known]
        try:
            return float(log_density(returns, covariance))
        except np.linalg.LinAlgError:
            return np.nan


class Forecaster(ABC):
    """Takes one row of log returns at a time, so it never holds the future.

    A subclass writes `forecast`, reading `self.returns`, and sets `min_history`.
    """

    min_history: int = 2  # rows needed before `forecast` may be called
    restart_every: int = 21  # days for which a wide universe's small changes may await a restart
    signals: tuple[str, ...] = ()  # series that it reads but does not forecast
    ladder: "StressLadder | None" = None  # the one that names its regimes, from `start` on

    def start(self, assets: Sequence[str]) -> None:
        """Begin afresh on these assets. Called once, before the first `update`."""
        self.assets = tuple(assets)
        self.fallbacks: Counter[str] = Counter()
        self.known_from = (0,) * len(assets)  # earlier rows of an asset are filled in, not real
        self._returns = Rows(len(assets))

    def watch(self, names: Sequence[str]) -> None:
        """Call in `start` to get the log returns of these series too, after those of the assets."""
        self.signals = tuple(name for name in dict.fromkeys(names) if name not in self.assets)
        self._returns = Rows(len(self.assets) + len(self.signals))

    def update(self, returns: Array) -> None:
        """Take in one day's log returns: the assets', then any signals'."""
        self._returns.extend(returns[None])

    @property
    def returns(self) -> Array:
        """Every row so far, oldest first: (days, N)."""
        return self._returns.array[:, : len(self.assets)]

    @property
    def observed(self) -> Array:
        """`returns`, with a column more for each signal."""
        return self._returns.array

    @abstractmethod
    def forecast(self) -> Forecast:
        """Tomorrow's forecast. Called at most once after each `update`."""

    def checked_forecast(self) -> Forecast:
        """`forecast`, as arrays of floats. Anything but finite moments of the assets is refused."""
        forecast, count = self.forecast(), len(self.assets)
        if isinstance(forecast, Forecast):
            mean = np.asarray(forecast.mean, dtype=float)
            covariance = np.atleast_2d(np.asarray(forecast.covariance, dtype=float))
            shaped = mean.shape == (count,) and covariance.shape == (count, count)
            shaped &= forecast.bull is None or np.shape(forecast.bull) == (count,)
            finite = shaped and math.isfinite(mean.sum() + covariance.sum())
            if finite and covariance.diagonal().min() >= 0:
                same = mean is forecast.mean and covariance is forecast.covariance
                return forecast if same else replace(forecast, mean=mean, covariance=covariance)
        raise InputError(
            f"{type(self).__name__} did not return a Forecast with a finite mean of shape "
            f"({count},) and a covariance of shape ({count}, {count}). Check its forecast() and "
            "its min_history."
        )

    def walk(self, prices: pd.DataFrame, start: Any = None) -> Iterator[tuple[Any, Forecast]]:
        """Yield (date, the forecast made at that close) for a frame of closes, dates x assets.

        Forecasts begin on `start`, or later if the history is not yet long enough.
        """
        closes = prices.to_numpy(dtype=float)
        if not (np.isfinite(closes) & (closes > 0)).all():
            raise InputError("Prices must be positive, with no gaps. Load them with read_prices.")
        if not (prices.index.is_monotonic_increasing and prices.index.is_unique):
            raise InputError("Dates must ascend without repeats. Load them with read_prices.")
        self.start([str(name) for name in prices.columns])
        if len(prices) <= self.min_history:
            raise InputError(
                f"{type(self).__name__} needs {self.min_history + 1} days of prices and has "
                f"{len(prices)}. Give it a longer history."
            )
        for name in self.signals:
            if name != CASH:
                raise unknown("asset in regime_assets", name, self.assets)
        closes = np.hstack([closes, np.ones((len(closes), len(self.signals)))])
        first = 0 if start is None else int(prices.index.searchsorted(pd.Timestamp(start)))
        for day, row in enumerate(np.log(closes[1:] / closes[:-1]), start=1):
            self.update(row)
            if day >= max(first, self.min_history):
                yield prices.index[day], self.forecast()


class MemberForecaster(Forecaster):
    """A forecaster that is told the universe's members, and gives NaN for the other assets."""

    @abstractmethod
    def admit(self, members: NDArray[np.bool_]) -> None:
        """Forecast these assets from today on. Called before `min_history` is read."""
