"""The market's state on a day: returns, their rolling volatility and their rolling mean."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...common.arrays import Array
from ...common.errors import InputError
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
        self, observed: Sequence[str], settings: FeatureSettings, *, returns_only: bool = False
    ) -> None:
        self._settings, self._returns_only = settings, returns_only
        chosen = settings.regime_assets or observed
        self._columns = [observed.index(name) for name in chosen]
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
                self._center, self._scale = raw.mean(axis=0), _scale(raw)
            self._rows.extend((raw - self._center) / self._scale)
        return self._rows.array

    def _raw(self, series: Array) -> Array:
        if self._returns_only:
            return series
        windows = sliding_window_view(series, self.lead + 1, axis=0)  # (days, series, window)
        volatility = windows[..., -self._settings.volatility_window :].std(axis=2, ddof=1)
        if self._settings.log_volatility:
            volatility = np.log(volatility + 1e-5)  # a price may stand still for a whole window
        mean = windows[..., -self._settings.mean_window :].mean(axis=2)
        return np.hstack([series[self.lead :], volatility, mean])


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
