"""The one abstraction: rows of returns in, a forecast for the next day out."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..common.arrays import Array, Mask
from ..common.errors import InputError, unknown
from .alignment import in_order, is_labelled
from .moments import log_density
from .rows import RowDates, Rows
from .view import RegimeView as RegimeView
from .view import named_view

CASH = "<cash>"  # the signal that is the log return on cash, or 0 where that is unknown
CASH_DAYS = 63  # a cash fund's daily moves are larger than its yield, so a quarter is averaged


def cash_rate(returns: Array) -> float:
    """Tomorrow's expected log return on cash, from its log returns so far."""
    return float(returns[-CASH_DAYS:].sum()) / min(max(len(returns), 1), CASH_DAYS)


class Ladder(Protocol):
    """Names the market's regime. `jump.ladder.StressLadder` is the implementation."""

    def view(self, observed: Array, returns: Array) -> RegimeView:
        """Today's regime, from every row so far of the observed series and the assets' returns."""


@dataclass(frozen=True)
class Triggers:
    """How far a forecast must move from that of the last solve to be worth a new one."""

    mean: float | None = None  # in Euclidean norm
    covariance: float | None = None  # as a share of its Frobenius norm

    def fire(self, old: "Forecast", new: "Forecast") -> bool:
        """Whether either trigger is passed. A change of members always fires."""
        if not np.array_equal(np.isnan(old.mean), np.isnan(new.mean)):
            return True
        if self.mean is not None and _norm(new.mean - old.mean) > self.mean:
            return True
        if self.covariance is None:
            return False
        return _norm(new.covariance - old.covariance) > self.covariance * _norm(old.covariance)


def _norm(values: Array) -> float:
    return float(np.linalg.norm(values[~np.isnan(values)]))


@dataclass(frozen=True, eq=False)
class Forecast:
    """The moments of tomorrow's log returns, for N assets. Nothing is annualised.

    Arrays follow the order of the assets. A Series or a DataFrame is read by its labels.

    Args:
        mean: (N,) expected daily log returns.
        covariance: (N, N) covariance of the daily log returns.
        regimes: today's regime probabilities, as a dict or a Series by the regimes' names. The
            names A to Z are kept, and others are lettered in the order in which they first come.
        hold: true if the forecast has moved too little to be worth a new solve. A strategy skips
            a rebalance only if every forecast since its last solve said so.
        bull: (N,) each asset's probability of a bull state; NaN where its history is too short.
        triggers: if given, a strategy judges by these and its own last solve, and not by `hold`.

    Example:
        >>> forecast = Forecast(np.zeros(2), np.eye(2) * 0.01**2)  # 1% volatility a day
        >>> round(forecast.log_score(np.zeros(2)), 2)
        7.37
    """

    mean: Array  # (N,)
    covariance: Array  # (N, N)
    regimes: RegimeView | None = None
    hold: bool = False
    bull: Array | None = None  # (N,)
    triggers: Triggers | None = None

    def labelled(self, assets: Sequence[str]) -> "Forecast":
        """The same forecast with `mean` and `bull` as Series, and `covariance` as a DataFrame.

        Args:
            assets: the names of the N assets, in order, such as `strategy.assets`.

        Example:
            >>> forecast = Forecast(np.array([0.002, 0.001]), np.eye(2) * 0.01**2)
            >>> forecast.labelled(["SPX", "BOND"]).mean.idxmax()
            'SPX'
        """
        names = [str(name) for name in assets]
        plain = _as_arrays(_in_order(self, names))
        if plain.mean.shape != (len(names),):
            raise InputError(
                f"The forecast is of {plain.mean.size} asset(s), and {len(names)} were named. "
                "Name them all, without any cash fund."
            )
        parts: dict[str, Any] = {
            "mean": pd.Series(plain.mean, names),
            "covariance": pd.DataFrame(plain.covariance, names, names),
        }
        if plain.bull is not None:
            parts["bull"] = pd.Series(plain.bull, names)
        return replace(plain, **parts)

    def log_score(self, returns: Array) -> float:
        """The Gaussian log density of `returns` at a zero mean; NaN if the forecast is singular.

        Assets without a forecast or a return are left out.
        """
        mean = np.asarray(self.mean)
        covariance = np.asarray(self.covariance)
        if math.isnan(mean @ returns):
            known = ~np.isnan(mean + returns)
            returns = returns[known]
            covariance = covariance[known][:, known]
        return log_density(returns, covariance)


class Forecaster(ABC):
    """The base of every model. It takes one row of returns at a time, so never holds the future.

    A subclass sets `min_history` and writes `forecast`, which reads `self.returns`: the daily log
    returns so far, as (days, assets), or `self.returns_frame`: the same with dates and names.
    Trade it with `ForecastStrategy`, or run it with `walk`.

    Example, where `prices` is a DataFrame of daily closes:
        >>> class LastYear(Forecaster):
        ...     min_history = 252
        ...     def forecast(self):
        ...         year = self.returns[-252:]
        ...         return Forecast(year.mean(axis=0), np.cov(year, rowvar=False))
        >>> date, forecast = next(LastYear().walk(prices))
    """

    min_history: int = 2  # rows needed before `forecast` may be called
    restart_every: int = 21  # fewest days between restarts for small changes of the universe
    signals: tuple[str, ...] = ()  # series that it reads but does not forecast
    ladder: Ladder | None = None  # names its regimes; set in `start` by a model that uses one
    _row_dates: RowDates | None = None
    _days_copy: Array | None = None  # of the rows, for a user's class to read and change

    def start(self, assets: Sequence[str]) -> None:
        """Begin afresh on these assets. Called once, before the first `update`."""
        self.assets = tuple(assets)
        self.fallbacks: Counter[str] = Counter()
        self.known_from = (0,) * len(assets)  # earlier rows of an asset are filled in, not real
        self._returns = Rows(len(assets))
        self._row_dates = None
        self._days_copy = None
        self._regime_names: list[str] = []
        # Our own classes never change the rows, so they are spared a copy each day.
        self._only_reads = type(self).__module__.startswith("regimebt.")

    def date_rows(self, dates: RowDates) -> None:
        """Learn the dates of the rows, after `start`. A wrapper passes them on to its model."""
        self._row_dates = dates

    def watch(self, names: Sequence[str]) -> None:
        """Call in `start` to get the log returns of these series too, after those of the assets."""
        self.signals = tuple(name for name in dict.fromkeys(names) if name not in self.assets)
        self._returns = Rows(len(self.assets) + len(self.signals))
        self._days_copy = None

    def update(self, returns: Array) -> None:
        """Take in one day's log returns: the assets', then any signals'."""
        self._returns.extend(returns[None])
        self._days_copy = None

    @property
    def returns(self) -> Array:
        """Every row so far, oldest first: (days, N). A change to it lasts only for the day."""
        return self.observed[:, : len(self.assets)]

    @property
    def returns_frame(self) -> pd.DataFrame:
        """The daily log returns so far as a new DataFrame, with a column for each asset.

        Each row has the date of its close. Rows that you give to `update` yourself are numbered.

        Example, in `forecast`:
            year = self.returns_frame.iloc[-252:]
            return Forecast(year.mean(), year.cov())
        """
        rows = self._returns.array[:, : len(self.assets)]
        dates = None if self._row_dates is None else self._row_dates.index(len(rows))
        if dates is not None and len(dates) < len(rows):  # rows were added after a `walk`
            dates = None
        return pd.DataFrame(rows, dates, list(self.assets), copy=True)

    @property
    def observed(self) -> Array:
        """`returns`, with a column more for each signal."""
        if self._only_reads:
            return self._returns.array
        if self._days_copy is None:
            self._days_copy = self._returns.array.copy()
        return self._days_copy

    @abstractmethod
    def forecast(self) -> Forecast:
        """Tomorrow's forecast. Called at most once after each `update`."""

    def array_forecast(self) -> Forecast:
        """`forecast`, as arrays of floats in the order of the assets."""
        forecast = self.forecast()
        self._days_copy = None
        if not isinstance(forecast, Forecast):
            return forecast
        if not isinstance(forecast.regimes, RegimeView | None):
            view = named_view(forecast.regimes, self._regime_names, len(self.assets))
            forecast = replace(forecast, regimes=view)
        if _is_plain(forecast):
            return forecast
        return _as_arrays(_in_order(forecast, self.assets))

    def checked_forecast(self) -> Forecast:
        """`array_forecast`. Anything but finite moments of the assets is refused."""
        forecast = self.array_forecast()
        count = len(self.assets)
        if isinstance(forecast, Forecast) and _is_valid(forecast, count):
            return forecast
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
        self.date_rows(RowDates(prices.index.copy, first=1))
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
                yield prices.index[day], _in_order(self.forecast(), self.assets)


class MemberForecaster(Forecaster):
    """A forecaster that is told the universe's members, and gives NaN for the other assets."""

    @abstractmethod
    def admit(self, members: Mask) -> None:
        """Forecast these assets from today on. Called before `min_history` is read."""

    def checked_forecast(self) -> Forecast:
        """It wraps a model whose forecast is checked already, and its own NaN is no fault."""
        return self.forecast()


def _in_order(forecast: Forecast, assets: Sequence[str]) -> Forecast:
    """`forecast`, with whatever is labelled in the order of `assets`."""
    parts = {name: getattr(forecast, name, None) for name in ("mean", "covariance", "bull")}
    ordered = {name: in_order(part, assets) for name, part in parts.items() if is_labelled(part)}
    return replace(forecast, **ordered) if ordered else forecast


def _as_arrays(forecast: Forecast) -> Forecast:
    mean = np.asarray(forecast.mean, dtype=float)
    covariance = np.atleast_2d(np.asarray(forecast.covariance, dtype=float))
    bull = None if forecast.bull is None else np.asarray(forecast.bull, dtype=float)
    return replace(forecast, mean=mean, covariance=covariance, bull=bull)


def _is_plain(forecast: Forecast) -> bool:
    """Whether it holds arrays of floats already, as those of our own models do."""
    mean = forecast.mean
    covariance = forecast.covariance
    if type(mean) is not np.ndarray or type(covariance) is not np.ndarray:
        return False
    if forecast.bull is not None and type(forecast.bull) is not np.ndarray:
        return False
    return bool(mean.dtype == covariance.dtype == np.float64 and covariance.ndim == 2)


def _is_valid(forecast: Forecast, count: int) -> bool:
    """Whether `forecast` covers `count` assets, is finite and has no negative variance."""
    if forecast.mean.shape != (count,) or forecast.covariance.shape != (count, count):
        return False
    if forecast.bull is not None and np.shape(forecast.bull) != (count,):
        return False
    if not math.isfinite(forecast.mean.sum() + forecast.covariance.sum()):
        return False
    return bool(forecast.covariance.diagonal().min() >= 0)
