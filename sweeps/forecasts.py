"""Forecasts made once, for all the cells that differ only in how they trade on them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from ..common.arrays import Array, Mask
from ..regimes.forecaster import Forecast, Forecaster, MemberForecaster
from ..regimes.rows import RowDates


@dataclass(eq=False)
class ForecastCache:
    """What a forecaster answered. No figure of a sweep needs its regimes, so they are left out."""

    forecasts: dict[int, Forecast] = field(default_factory=dict)  # by the rows that it had seen
    signals: tuple[str, ...] = ()
    fallbacks: Counter[str] = field(default_factory=Counter)  # over all those days

    def __deepcopy__(self, memo: object) -> Self:
        """A strategy runs a copy of its forecaster, and all copies share one cache."""
        return self


class RecordingForecaster(MemberForecaster):
    """`model`, with each of its answers kept in `cache`."""

    def __init__(self, model: Forecaster, cache: ForecastCache) -> None:
        self._model = model
        self._cache = cache

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self._model.start(assets)
        self.watch(self._model.signals)
        self._cache.signals = self.signals

    def date_rows(self, dates: RowDates) -> None:
        super().date_rows(dates)
        self._model.date_rows(dates)

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._model.update(returns)

    def admit(self, members: Mask) -> None:
        if isinstance(self._model, MemberForecaster):
            self._model.admit(members)
        self.min_history = self._model.min_history

    def forecast(self) -> Forecast:
        forecast = self._model.checked_forecast()
        kept = Forecast(
            forecast.mean.copy(),
            forecast.covariance.copy(),
            hold=forecast.hold,
            triggers=forecast.triggers,
        )
        self._cache.forecasts[len(self.returns)] = kept
        self._cache.fallbacks = self._model.fallbacks
        return kept


class StoredForecaster(MemberForecaster):
    """Plays `cache` back. It is ready on just the days when the recorded forecaster was."""

    def __init__(self, cache: ForecastCache) -> None:
        self._cache = cache

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        self.watch(self._cache.signals)
        self.fallbacks = Counter(self._cache.fallbacks)

    def admit(self, members: Mask) -> None:
        rows = len(self.returns)
        self.min_history = rows if rows in self._cache.forecasts else rows + 1

    def forecast(self) -> Forecast:
        return self._cache.forecasts[len(self.returns)]
