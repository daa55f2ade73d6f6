"""The strategy that trades on any forecaster."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar

import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..common.calendar import TRADING_DAYS, periods_per_year
from ..common.errors import unknown
from ..common.result import Result
from ..common.settings import Settings
from ..feeds.clock import to_dates
from ..portfolio.optimizer import Optimizer
from ..portfolio.settings import OptimizerSettings
from ..portfolio.sizing import Holdings
from ..regimes.forecaster import CASH, Forecast, Forecaster, cash_rate
from ..regimes.rows import Rows
from .bars import choose_feeds
from .base import RebalancingStrategy
from .journal import Journal
from .parameters import params_for
from .settings import TradingSettings


class ForecastStrategy(RebalancingStrategy):
    """Trades the cost-aware mean-variance weights of `forecaster`, of which it runs its own copy.

    `self.forecast` is the latest forecast, or None before the first.
    """

    params: ClassVar[Any] = params_for(OptimizerSettings, forecaster=None)

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        return (TradingSettings, OptimizerSettings)

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        raise InputError("ForecastStrategy needs forecaster=, an instance of a Forecaster.")

    def _asset_names(self) -> Sequence[str]:
        """The cash asset, if there is one, comes last."""
        cash = self.p.cash_asset
        names = [name for name in choose_feeds(self.datas, self.p.assets) if name != cash]
        if not names:
            raise InputError("cash_asset needs at least one other asset.")
        return names if cash is None else [*names, cash]

    def _set_up(self, values: Mapping[str, Any]) -> None:
        groups = self._setting_groups(values)
        group = next(group for group in groups if issubclass(group, OptimizerSettings))
        self._optimizing = group.pick(values)
        risky = [name for name in self.assets if name != self._optimizing.cash_asset]
        self._risky = len(risky)
        self._optimizer = Optimizer(risky, self._optimizing)
        given = self.p.forecaster
        if given is not None and not isinstance(given, Forecaster):
            raise InputError(f"forecaster must be an instance of a Forecaster, not {given!r}.")
        self._forecaster = self._make_forecaster(values) if given is None else copy.deepcopy(given)
        self._forecaster.start(risky)
        for name in self._forecaster.signals:
            if name != CASH:
                raise unknown("asset in regime_assets", name, risky)
        self._cash = Rows(1)
        self._journal = Journal(risky, self._optimizing.risk_aversion)
        self._periods = TRADING_DAYS
        self.forecast: Forecast | None = None

    def _learn(self, returns: Array) -> None:
        cash = returns[:, self._risky :].sum(axis=1, keepdims=True)
        self._cash.extend(cash)
        for row in np.hstack([returns[:, : self._risky], *[cash] * len(self._forecaster.signals)]):
            self._journal.score(row[: self._risky])
            self._forecaster.update(row)

    def _prepare(self) -> bool:
        if len(self._forecaster.returns) < self._forecaster.min_history:
            return False
        if self.forecast is None:
            self._periods = periods_per_year(to_dates(self._bars.days))
        self.forecast = self._todays_forecast()
        return True

    def _todays_forecast(self) -> Forecast:
        """The only place where a forecast is obtained."""
        return self._checked(self._forecaster.forecast())

    def _checked(self, forecast: Forecast) -> Forecast:
        count = self._risky
        if isinstance(forecast, Forecast):
            mean = np.asarray(forecast.mean, dtype=float)
            covariance = np.atleast_2d(np.asarray(forecast.covariance, dtype=float))
            shaped = mean.shape == (count,) and covariance.shape == (count, count)
            if shaped and np.isfinite(mean + covariance).all() and covariance.diagonal().min() >= 0:
                return replace(forecast, mean=mean, covariance=covariance)
        raise InputError(
            f"On {date.fromordinal(self._bars.days[-1])}, {type(self._forecaster).__name__} did "
            f"not return a Forecast with a finite mean of shape ({count},) and a covariance of "
            f"shape ({count}, {count}). Check its forecast() and its min_history."
        )

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        forecast, held = self.forecast, holdings.weights[: self._risky]
        assert forecast is not None  # _prepare has run
        penalty, target = self._penalty(holdings), None
        if due and not (forecast.hold and held.any()):
            cash = cash_rate(self._cash.array)
            target = self._optimizer.weights(
                forecast.mean, forecast.covariance, held, penalty, self._periods, cash
            )
        chosen = held if target is None else target
        self._journal.add(self._bars.days[-1], forecast, held, chosen, penalty)
        if target is None or self._optimizing.cash_asset is None:
            return target
        rest = 1 - target.sum()
        return np.append(target, rest if rest > 1e-6 else 0.0)

    def _penalty(self, holdings: Holdings) -> float:
        """The setting, or the broker's mean cost of buying an equal-weight position."""
        settings = self._optimizing
        if settings.trade_penalty != "broker":
            return settings.trade_penalty
        costs, value = self._desk.terms.costs, holdings.capital / self._risky
        rates = [costs.rate(i, value, holdings.prices[i]) for i in range(self._risky)]
        return max(float(np.mean(rates)), 0.0) / settings.holding_days

    def _lacking(self) -> str | None:
        have, need = len(self._forecaster.returns) + 1, self._forecaster.min_history + 1
        if have >= need:
            return None
        return f"it needs {need} bars common to all assets and got {have}; add bars, or history="

    def _fallbacks(self) -> Counter[str]:
        return super()._fallbacks() + self._forecaster.fallbacks + self._optimizer.fallbacks

    def _annotate(self, result: Result) -> Result:
        result = replace(
            super()._annotate(result),
            cash_asset=self._optimizing.cash_asset,
            policy=self._optimizing.policy,
        )
        if result.returns.empty:
            return result
        regimes = self._journal.regimes(self._forecaster.returns)
        return replace(result, decisions=self._journal.decisions(), regimes=regimes)
