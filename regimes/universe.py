"""Any forecaster on a universe whose assets come and go.

The forecaster is started on the members alone, with the whole history of the oldest. The days that
a younger one lacks are filled in by regression on older ones (after Stambaugh 1997), and the same
regression stands in for an asset that joins or leaves between two starts.
"""

import copy
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Array
from .forecaster import Forecast, Forecaster, MemberForecaster, RegimeView

FEWEST_DAYS = 20  # returns of its own before an asset is forecast, whatever the seasoning
MOST_DAYS = 756  # behind a regression
REFIT_EVERY = 21  # days, for the regression of assets that await a restart
LARGE_CHANGE = 0.1  # this share of the members, come or gone, restarts the forecaster at once

Columns = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Regression:
    """Some assets' returns as `others @ slopes + residual`, with the variance that they had.

    There is no intercept: a few years say little of one.
    """

    slopes: Array  # (others, assets)
    residuals: Array  # (days, assets)

    @classmethod
    def fit(cls, others: Array, returns: Array) -> "Regression":
        """By ridge regression, as the others may be as many as the days."""
        x, y = (part[-MOST_DAYS:] - part[-MOST_DAYS:].mean(axis=0) for part in (others, returns))
        products = x.T @ x
        products += np.diag(products.diagonal() * 2 * x.shape[1] / len(x) + 1e-14)
        slopes = np.linalg.solve(products, x.T @ y)
        fitted = x @ slopes
        residuals, unexplained = y - fitted, (y.var(axis=0) - fitted.var(axis=0)).clip(0.0)
        return cls(slopes, residuals * np.sqrt(unexplained / (residuals.var(axis=0) + 1e-300)))

    def fill(self, others: Array, days: Columns) -> Array:
        """Returns for these days. Residuals are used in turn, so nothing is random."""
        return np.asarray(others @ self.slopes + self.residuals[days % len(self.residuals)])


def filled(returns: Array) -> Array:
    """`returns` without NaN: each asset's gaps are filled from those with more days."""
    known = ~np.isnan(returns)
    order, full = np.argsort(-known.sum(axis=0), kind="stable"), returns.copy()
    for place, asset in enumerate(order.tolist()):
        if len(gaps := np.flatnonzero(~known[:, asset])):
            days, older = np.flatnonzero(known[:, asset])[-MOST_DAYS:], order[:place]
            regression = Regression.fit(full[days][:, older], full[days, asset, None])
            full[gaps, asset] = regression.fill(full[gaps][:, older], gaps)[:, 0]
    return full


class Run:
    """A copy of the forecaster, started on some of the assets."""

    def __init__(
        self, model: Forecaster, names: Sequence[str], assets: Columns, observed: Array
    ) -> None:
        self.assets, self.model = assets, copy.deepcopy(model)
        self.model.start([names[asset] for asset in assets])
        self._signals = [names.index(name) for name in self.model.signals]
        first_days = np.isnan(observed[:, assets]).argmin(axis=0)
        self.first, self.began = int(first_days.min()), len(observed)
        self.model.known_from = tuple((first_days - self.first).tolist())
        self._seen = self.first
        self._stand_ins: dict[int, tuple[Columns, Regression]] = {}

    @property
    def min_history(self) -> int:
        return self.first + self.model.min_history

    def forecast(self, observed: Array) -> Forecast:
        new = observed[self._seen :]
        returns = new[:, self.assets]
        if self._seen == self.first:
            returns = filled(returns)
        for row, signals in zip(returns, np.nan_to_num(new[:, self._signals]), strict=True):
            self.model.update(np.concatenate([self._completed(row), signals]))
        self._seen = len(observed)
        return self.model.checked_forecast()

    def _completed(self, row: Array) -> Array:
        """With a stand-in for each asset that has left."""
        gone, past = np.isnan(row), self.model.returns
        for asset in np.flatnonzero(gone).tolist():
            if asset not in self._stand_ins:
                living, recent = np.flatnonzero(~np.isnan(row)), past[-MOST_DAYS:]
                regression = Regression.fit(recent[:, living], recent[:, [asset]])
                self._stand_ins[asset] = living, regression
            others, regression = self._stand_ins[asset]
            row[asset] = regression.fill(np.nan_to_num(row[others]), np.array(len(past)))[0]
        return row


class ChangingUniverse(MemberForecaster):
    """Takes NaN for an asset without a price, and gives NaN for one that is no member.

    `model` never sees one. Call `admit` before each `forecast`; it sets `min_history`.
    """

    def __init__(self, model: Forecaster) -> None:
        self._model = model

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        whole = copy.deepcopy(self._model)
        whole.start(assets)
        self.watch(whole.signals)
        self.ladder, self.min_history = whole.ladder, whole.min_history
        self._days = np.zeros(len(assets))  # each asset's returns in a row
        self._run: Run | None = None
        self._next: Run | None = None  # on today's members, if they differ
        self._members: Columns = np.empty(0, dtype=np.intp)
        self._bridge: tuple[int, Columns, Regression] | None = None
        self._retired: Counter[str] = Counter()  # the fallbacks of earlier runs
        self._young: set[int] = set()

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._days = (self._days + 1) * ~np.isnan(returns[: len(self.assets)])

    def admit(self, members: NDArray[np.bool_]) -> None:
        """Forecast these assets from today on."""
        days = len(self.returns)
        chosen = np.flatnonzero(members & (self._days >= min(FEWEST_DAYS, max(days, 1))))
        if len(chosen) != len(self._members) or (chosen != self._members).any():
            self._members, self._bridge, self._next = chosen, None, None
            if len(chosen) and (self._run is None or not np.array_equal(chosen, self._run.assets)):
                self._next = Run(self._model, self.assets + self.signals, chosen, self.observed)
        if not len(chosen):
            self.min_history = max(days + 1, self.min_history)
        elif self._next is not None and not self._serves(self._run):
            self.min_history = self._next.min_history
        else:
            self.min_history = days

    def _serves(self, run: Run | None) -> bool:
        return run is not None and bool(np.isin(self._members, run.assets).any())

    def forecast(self) -> Forecast:
        self._restart_if_due()
        assert self._run is not None  # there is `min_history`
        run, count = self._run, len(self.assets)
        forecast = run.forecast(self.observed)
        self.fallbacks = self._retired + run.model.fallbacks + Counter(young_asset=len(self._young))
        if not len(run.assets) == len(self._members) == count:
            mean, covariance = self._moments(forecast, run)
            bull = None if forecast.bull is None else _widened(forecast.bull, run.assets, count)
            bull = None if bull is None else np.where(np.isnan(mean), np.nan, bull)
            forecast = Forecast(mean, covariance, forecast.regimes, forecast.hold, bull)
        return replace(forecast, regimes=self._view(forecast.regimes, run))

    def checked_forecast(self) -> Forecast:
        return self.forecast()  # the model's own is checked

    def _restart_if_due(self) -> None:
        run, new, days = self._run, self._next, len(self.returns)
        if new is None or days < new.min_history:
            return
        if run is not None:
            changed = len(np.setxor1d(run.assets, new.assets))
            recent = days - run.began < run.model.restart_every
            if recent and changed < LARGE_CHANGE * len(new.assets):
                return
            self._retired += run.model.fallbacks
        self._run, self._next, self._bridge, new.began = new, None, None, days
        self._young.update(new.assets[np.flatnonzero(new.model.known_from)].tolist())

    def _moments(self, forecast: Forecast, run: Run) -> tuple[Array, Array]:
        """Of all assets. A member that `run` lacks gets those of its regression on `run`'s."""
        count, assets = len(self.assets), run.assets
        mean, covariance = forecast.mean, forecast.covariance
        if self._bridge is None or len(self.returns) - self._bridge[0] >= REFIT_EVERY:
            late = np.setdiff1d(self._members, assets)
            own = self.returns[run.first :][-MOST_DAYS:, late]
            days = ~np.isnan(own).any(axis=1)
            regression = Regression.fit(run.model.returns[-MOST_DAYS:][days], own[days])
            self._bridge = len(self.returns), late, regression
        _, late, regression = self._bridge
        if len(late):
            slopes, residuals = regression.slopes, regression.residuals
            cross = covariance @ slopes
            corner = slopes.T @ cross + residuals.T @ residuals / len(residuals)
            covariance = np.block([[covariance, cross], [cross.T, corner]])
            mean, assets = np.concatenate([mean, mean @ slopes]), np.concatenate([assets, late])
            self._young.update(late.tolist())
        places = np.zeros(count, dtype=np.intp)
        places[assets] = np.arange(len(assets))
        absent = np.full(count, np.nan)
        absent[self._members] = 0.0
        return mean[places] + absent, covariance[places][:, places] + absent + absent[:, None]

    def _view(self, view: RegimeView | None, run: Run) -> RegimeView | None:
        """A ladder reads the market as it was, so its letters outlast every restart."""
        if view is None:
            return None
        if self.ladder is not None:
            market = self.ladder.view(self.observed, self.returns)
            return replace(market, n_states=view.n_states, disagreement=view.disagreement)
        means, volatilities = (
            _widened(part, run.assets, len(self.assets)) for part in (view.means, view.volatilities)
        )
        return replace(view, means=means, volatilities=volatilities)


def _widened(values: Array, columns: Columns, count: int) -> Array:
    wide = np.full((*np.shape(values)[:-1], count), np.nan)
    wide[..., columns] = values
    return wide
