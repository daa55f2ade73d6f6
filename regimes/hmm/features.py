"""The market's state on a day: returns, their rolling volatility and their rolling mean."""

import math
from collections.abc import Sequence

import numpy as np

from ...common.arrays import Array
from ...common.errors import InputError
from ..compiled import compiled
from ..rows import Rows
from ..settings import FeatureSettings

# A state's covariance has about 4.5 n^2 entries for n series. At 8 series that is 300, as many as
# a rare regime has days, so wider universes are summarised by a few factors.
WIDE_UNIVERSE = 8
AUTOMATIC_FACTORS = 5
MAX_SERIES = 20


class Features:
    """Standardised features, one row per day once the windows are full.

    Factor loadings and scales are fixed at the first `catch_up`, from the history up to then, so
    that templates keep their meaning and no later day can change an earlier row.
    """

    def __init__(
        self,
        observed: Sequence[str],
        settings: FeatureSettings,
        *,
        returns_only: bool = False,
        standardize: bool = True,
    ) -> None:
        self._standardize = standardize
        self._settings = settings
        self._returns_only = returns_only
        chosen = settings.regime_assets or observed
        self._columns = np.array([observed.index(name) for name in chosen])
        factors = settings.factors
        if factors is None:
            factors = AUTOMATIC_FACTORS if len(chosen) > WIDE_UNIVERSE else 0
        self._factors = factors if factors < len(chosen) else 0
        series = self._factors or len(chosen)
        if series > MAX_SERIES:
            raise InputError(
                f"Regimes cannot be learnt from {series} series; the limit is {MAX_SERIES}. "
                "Leave factors unset, lower it, or name fewer regime_assets."
            )
        window = max(settings.volatility_window, settings.mean_window)
        self.width = series if returns_only else 3 * series
        self.lead = 0 if returns_only else window - 1  # days with no row
        self._rows = Rows(self.width)

    def catch_up(self, returns: Array) -> Array:
        """All feature rows for `returns`; row i belongs to day `lead + i`."""
        calibrating = not len(self._rows)
        recent = returns[len(self._rows) :, self._columns]
        if len(recent) > self.lead:
            if self._factors:
                if calibrating:
                    self._loadings = _principal_loadings(recent, self._factors)
                recent = recent @ self._loadings
            raw = self._raw(recent)
            if calibrating:
                self._center = raw.mean(axis=0)
                self._scale = _scale(raw) if self._standardize else 1.0
            self._rows.extend((raw - self._center) / self._scale)
        return self._rows.array

    def _raw(self, series: Array) -> Array:
        if self._returns_only:
            return series
        settings = self._settings
        count = series.shape[1]
        raw = np.empty((len(series) - self.lead, 3 * count))
        _roll(np.ascontiguousarray(series), settings.volatility_window, settings.mean_window, raw)
        if settings.log_volatility:  # a price may stand still for a whole window
            raw[:, count : 2 * count] = np.log(raw[:, count : 2 * count] + 1e-5)
        return raw


@compiled
def _roll(series: Array, volatility_window: int, mean_window: int, out: Array) -> None:
    """A row of `out` for each of the last days: values, standard deviations, then means."""
    count = series.shape[1]
    for row in range(len(out)):
        today = len(series) - len(out) + row
        for i in range(count):
            total = squares = recent = 0.0
            for lag in range(volatility_window):
                total += series[today - lag, i]
            for lag in range(volatility_window):
                gap = series[today - lag, i] - total / volatility_window
                squares += gap * gap
            for lag in range(mean_window):
                recent += series[today - lag, i]
            out[row, i] = series[today, i]
            out[row, count + i] = math.sqrt(squares / (volatility_window - 1))
            out[row, 2 * count + i] = recent / mean_window


def _scale(rows: Array) -> Array:
    """Column standard deviations, with 1 for a column that is constant but for rounding."""
    scale = rows.std(axis=0)
    return np.where(scale > 1e-10, scale, 1.0)


def _principal_loadings(returns: Array, count: int) -> Array:
    """(assets, count) loadings of the leading principal components of the correlation matrix."""
    scale = _scale(returns)
    _, vectors = np.linalg.eigh(np.cov(returns / scale, rowvar=False))
    leading = vectors[:, ::-1][:, :count]
    signs = np.sign(leading[np.abs(leading).argmax(axis=0), np.arange(count)])
    return np.asarray(leading * signs / scale[:, None])
