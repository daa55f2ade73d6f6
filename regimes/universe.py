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

from ..common.arrays import Array, Mask
from .forecaster import Forecast, Forecaster, MemberForecaster, RegimeView
from .rows import RowDates

FEWEST_DAYS = 20  # returns of its own before an asset is forecast, whatever the seasoning
MOST_DAYS = 756  # the longest window of a regression
REFIT_EVERY = 21  # days, for the regression of assets that await a restart
LARGE_CHANGE = 0.1  # if this share of the members joins or leaves, the forecaster restarts at once

Columns = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Regression:
    """Some assets' returns as `others @ slopes + residual`, keeping the variance that they had.

    There is no intercept, because a few years of returns cannot estimate one.
    """

    slopes: Array  # (others, assets)
    residuals: Array  # (days, assets)

    @classmethod
    def fit(cls, others: Array, returns: Array) -> "Regression":
        """Fit by ridge regression, since there may be as many other assets as days."""
        x = others[-MOST_DAYS:] - others[-MOST_DAYS:].mean(axis=0)
        y = returns[-MOST_DAYS:] - returns[-MOST_DAYS:].mean(axis=0)
        products = x.T @ x
        products += np.diag(products.diagonal() * 2 * x.shape[1] / len(x) + 1e-14)
        slopes = np.linalg.solve(products, x.T @ y)
        fitted = x @ slopes
        residuals = y - fitted
        unexplained = (y.var(axis=0) - fitted.var(axis=0)).clip(0.0)
        return cls(slopes, residuals * np.sqrt(unexplained / (residuals.var(axis=0) + 1e-300)))

    def fill(self, others: Array, days: Columns) -> Array:
        """Returns for these days. Residuals are used in turn, so nothing is random."""
        return np.asarray(others @ self.slopes + self.residuals[days % len(self.residuals)])


def filled(returns: Array) -> Array:
    """`returns` without NaN: each asset's gaps are filled from those with more days."""
    known = ~np.isnan(returns)
    order = np.argsort(-known.sum(axis=0), kind="stable")
    full = returns.copy()
    for place, asset in enumerate(order.tolist()):
        gaps = np.flatnonzero(~known[:, asset])
        if len(gaps):
            days = np.flatnonzero(known[:, asset])[-MOST_DAYS:]
            older = order[:place]
            regression = Regression.fit(full[days][:, older], full[days, asset, None])
            full[gaps, asset] = regression.fill(full[gaps][:, older], gaps)[:, 0]
    return full


@dataclass(frozen=True, eq=False)
class LateMembers:
    """The members that joined since the last restart, and their regression on the others."""

    assets: Columns
    regression: Regression
    fitted_on: int  # the number of days seen at the fit


class SubsetModel:
    """A copy of the forecaster, started on some of the assets."""

    def __init__(
        self,
        model: Forecaster,
        names: Sequence[str],
        assets: Columns,
        observed: Array,
        dates: RowDates | None,
    ) -> None:
        self.assets = assets
        self.model = copy.deepcopy(model)
        self.model.start([names[asset] for asset in assets])
        self._signals = [names.index(name) for name in self.model.signals]
        first_days = np.isnan(observed[:, assets]).argmin(axis=0)
        self.first = int(first_days.min())
        self.began = len(observed)
        self.model.known_from = tuple((first_days - self.first).tolist())
        if dates is not None:
            self.model.date_rows(dates.from_row(self.first))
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
        """`row`, with a regression estimate in place of each asset that has left."""
        gone = np.isnan(row)
        for asset in np.flatnonzero(gone).tolist():
            past = self.model.returns
            if asset not in self._stand_ins:
                living = np.flatnonzero(~np.isnan(row))
                recent = past[-MOST_DAYS:]
                regression = Regression.fit(recent[:, living], recent[:, [asset]])
                self._stand_ins[asset] = living, regression
            others, regression = self._stand_ins[asset]
            row[asset] = regression.fill(np.nan_to_num(row[others]), np.array(len(past)))[0]
        return row


class ChangingUniverse(MemberForecaster):
    """Takes NaN for an asset without a price, and gives NaN for one that is no member.

    `model` never sees a NaN. Call `admit` before each `forecast`, since it sets `min_history`.
    """

    def __init__(self, model: Forecaster) -> None:
        self._model = model

    def start(self, assets: Sequence[str]) -> None:
        super().start(assets)
        whole = copy.deepcopy(self._model)
        whole.start(assets)
        self.watch(whole.signals)
        self.ladder = whole.ladder
        self.min_history = whole.min_history
        self._days = np.zeros(len(assets))  # each asset's number of consecutive returns
        self._active: SubsetModel | None = None
        self._next: SubsetModel | None = None  # on today's members, if they differ
        self._members: Columns = np.empty(0, dtype=np.intp)
        self._late: LateMembers | None = None
        self._retired: Counter[str] = Counter()  # the fallbacks of the models before `_active`
        self._young: set[int] = set()

    def update(self, returns: Array) -> None:
        super().update(returns)
        self._days = (self._days + 1) * ~np.isnan(returns[: len(self.assets)])

    def admit(self, members: Mask) -> None:
        """Forecast these assets from today on."""
        days = len(self.returns)
        chosen = np.flatnonzero(members & (self._days >= min(FEWEST_DAYS, max(days, 1))))
        if len(chosen) != len(self._members) or (chosen != self._members).any():
            self._change_members(chosen)
        if not len(chosen):
            self.min_history = max(days + 1, self.min_history)
        elif self._next is not None and not self._covers_a_member():
            self.min_history = self._next.min_history
        else:
            self.min_history = days

    def _change_members(self, chosen: Columns) -> None:
        self._members = chosen
        self._late = None
        self._next = None
        covered = self._active is not None and np.array_equal(chosen, self._active.assets)
        if len(chosen) and not covered:
            names = self.assets + self.signals
            self._next = SubsetModel(self._model, names, chosen, self.observed, self._row_dates)

    def _covers_a_member(self) -> bool:
        return self._active is not None and bool(np.isin(self._members, self._active.assets).any())

    def forecast(self) -> Forecast:
        self._restart_if_due()
        active = self._active
        assert active is not None  # the caller has waited for `min_history`
        count = len(self.assets)
        forecast = active.forecast(self.observed)
        young = Counter(young_asset=len(self._young))
        self.fallbacks = self._retired + active.model.fallbacks + young
        if len(active.assets) != count or len(self._members) != count:
            mean, covariance = self._moments(forecast, active)
            bull = forecast.bull
            if bull is not None:
                bull = np.where(np.isnan(mean), np.nan, _widened(bull, active.assets, count))
            forecast = replace(forecast, mean=mean, covariance=covariance, bull=bull)
        return replace(forecast, regimes=self._view(forecast.regimes, active))

    def _restart_if_due(self) -> None:
        active = self._active
        new = self._next
        days = len(self.returns)
        if new is None or days < new.min_history:
            return
        if active is not None:
            changed = len(np.setxor1d(active.assets, new.assets))
            recent = days - active.began < active.model.restart_every
            if recent and changed < LARGE_CHANGE * len(new.assets):
                return
            self._retired += active.model.fallbacks
        self._active = new
        self._next = None
        self._late = None
        new.began = days
        self._young.update(new.assets[np.flatnonzero(new.model.known_from)].tolist())

    def _late_members(self, active: SubsetModel) -> LateMembers:
        today = len(self.returns)
        if self._late is None or today - self._late.fitted_on >= REFIT_EVERY:
            assets = np.setdiff1d(self._members, active.assets)
            own = self.returns[active.first :][-MOST_DAYS:, assets]
            days = ~np.isnan(own).any(axis=1)
            regression = Regression.fit(active.model.returns[-MOST_DAYS:][days], own[days])
            self._late = LateMembers(assets, regression, today)
        return self._late

    def _moments(self, forecast: Forecast, active: SubsetModel) -> tuple[Array, Array]:
        """The mean and covariance of all assets. A late member's come from its regression."""
        count = len(self.assets)
        assets = active.assets
        mean = forecast.mean
        covariance = forecast.covariance
        late = self._late_members(active)
        if len(late.assets):
            slopes = late.regression.slopes
            residuals = late.regression.residuals
            cross = covariance @ slopes
            corner = slopes.T @ cross + residuals.T @ residuals / len(residuals)
            covariance = np.block([[covariance, cross], [cross.T, corner]])
            mean = np.concatenate([mean, mean @ slopes])
            assets = np.concatenate([assets, late.assets])
            self._young.update(late.assets.tolist())
        places = np.zeros(count, dtype=np.intp)
        places[assets] = np.arange(len(assets))
        absent = np.full(count, np.nan)  # adding it blanks the assets that are not members
        absent[self._members] = 0.0
        return mean[places] + absent, covariance[places][:, places] + absent + absent[:, None]

    def _view(self, view: RegimeView | None, active: SubsetModel) -> RegimeView | None:
        """`view` for all assets. The ladder reads the whole market, so no restart changes it."""
        if view is None:
            return None
        if self.ladder is not None:
            market = self.ladder.view(self.observed, self.returns)
            return replace(market, n_states=view.n_states, disagreement=view.disagreement)
        means = _widened(view.means, active.assets, len(self.assets))
        volatilities = _widened(view.volatilities, active.assets, len(self.assets))
        return replace(view, means=means, volatilities=volatilities)


def _widened(values: Array, columns: Columns, count: int) -> Array:
    wide = np.full((*np.shape(values)[:-1], count), np.nan)
    wide[..., columns] = values
    return wide
