"""Strategies that drive a forecaster, and the one that optimises on any."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, ClassVar, cast

import numpy as np

from ..common import InputError
from ..common.arrays import Array
from ..common.calendar import TRADING_DAYS, periods_per_year
from ..common.result import Result
from ..common.settings import Settings
from ..feeds.clock import to_dates
from ..portfolio.optimizer import Optimizer
from ..portfolio.settings import OptimizerSettings
from ..portfolio.sizing import Holdings
from ..regimes.forecaster import CASH, Forecast, Forecaster, cash_rate
from ..regimes.rows import Rows
from ..regimes.universe import ChangingUniverse
from .base import RebalancingStrategy
from .journal import Journal
from .parameters import params_for, public
from .settings import TradingSettings


class ForecastDriver(RebalancingStrategy):
    """Gives a forecaster each day's returns. `self.forecast` is its latest answer, or None."""

    forecast: Forecast | None = public("_latest_forecast")

    @classmethod
    def _make_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        raise InputError("ForecastStrategy needs forecaster=, an instance of a Forecaster.")

    @classmethod
    def _new_forecaster(cls, values: Mapping[str, Any]) -> Forecaster:
        """A copy of the one given, or else the strategy's own."""
        if (given := values.get("forecaster")) is None:
            return cls._make_forecaster(values)
        if not isinstance(given, Forecaster):
            raise InputError(f"forecaster must be an instance of a Forecaster, not {given!r}.")
        return copy.deepcopy(given)

    @classmethod
    def _history_needed(cls, values: Mapping[str, Any], assets: Sequence[str]) -> int:
        forecaster = cls._new_forecaster(values)
        forecaster.start(assets)
        return max(super()._history_needed(values, assets), forecaster.min_history + 1)

    def _set_up(self, values: Mapping[str, Any]) -> None:
        self._forecaster = self._new_forecaster(values)
        if self._trading.universe == "changing":
            self._forecaster = ChangingUniverse(self._forecaster)
        self._forecaster.start(self._risky_assets)
        self._watch((*self._forecaster.signals, CASH))
        self._cash_returns = Rows(1)
        self._periods = TRADING_DAYS
        self._latest_forecast: Forecast | None = None

    def _learn(self, returns: Array) -> None:
        self._cash_returns.extend(returns[:, -1:])
        for row in returns[:, :-1]:
            self._forecaster.update(row)

    def _prepare(self) -> bool:
        if isinstance(self._forecaster, ChangingUniverse):
            self._forecaster.admit(self._bars.members)
        if self._lacking():
            return False
        if self._latest_forecast is None:
            self._periods = periods_per_year(to_dates(self._bars.days))
        self._latest_forecast = self._todays_forecast()
        return True

    def _todays_forecast(self) -> Forecast:
        """The only place where a forecast is obtained. It is NaN for assets that are no members."""
        try:
            return self._forecaster.checked_forecast()
        except InputError as error:
            raise InputError(f"On {date.fromordinal(self._bars.days[-1])}, {error}") from error

    def _lacking(self) -> str | None:
        have, need = len(self._cash_returns) + 1, self._forecaster.min_history + 1
        if have >= need:
            return None
        whose = "common to all assets" if self._trading.universe == "fixed" else "of a member"
        return f"it needs {need} bars {whose} and got {have}; add bars, or history="

    def _fallbacks(self) -> Counter[str]:
        return super()._fallbacks() + self._forecaster.fallbacks


class ForecastStrategy(ForecastDriver):
    """Trades the cost-aware mean-variance weights of `forecaster`, of which it runs its own copy.

    `self.forecast` is the latest forecast, or None before the first.
    """

    params: ClassVar[Any] = params_for(OptimizerSettings, forecaster=None)

    @classmethod
    def _setting_groups(cls, values: Mapping[str, Any]) -> tuple[type[Settings], ...]:
        return (TradingSettings, OptimizerSettings)

    @classmethod
    def _optimizer_settings(cls, values: Mapping[str, Any]) -> OptimizerSettings:
        return cast(OptimizerSettings, cls._mandate_from(values))

    @classmethod
    def _history_needed(cls, values: Mapping[str, Any], assets: Sequence[str]) -> int:
        Optimizer(assets, cls._optimizer_settings(values))
        return super()._history_needed(values, assets)

    def _set_up(self, values: Mapping[str, Any]) -> None:
        self._optimizing = self._optimizer_settings(values)
        self._optimizer = Optimizer(self._risky_assets, self._optimizing)
        super()._set_up(values)
        on_ladder = self._forecaster.ladder is not None
        self._journal = Journal(self._risky_assets, self._optimizing, on_ladder=on_ladder)

    def _learn(self, returns: Array) -> None:
        if len(returns):
            self._journal.score(returns[0, : len(self._risky_assets)])
        super()._learn(returns)

    def _decide(self, holdings: Holdings, due: bool) -> Array | None:
        forecast, optimizer = self._latest_forecast, self._optimizer
        assert forecast is not None  # _prepare has run
        held, penalty, target = (
            holdings.weights[: len(self._risky_assets)],
            self._penalty(holdings),
            None,
        )
        if self._trading.universe == "changing":
            optimizer.admit(~np.isnan(forecast.mean))
        cash = cash_rate(self._cash_returns.array) if self._optimizing.holds_cash else 0.0
        if due and not (forecast.hold and held.any()):
            target = optimizer.weights(
                forecast.mean, forecast.covariance, held, penalty, self._periods, cash
            )
        chosen = held if target is None or self._within_band(target, holdings) else target
        day = self._bars.days[-1]
        self._journal.add(day, forecast, held, chosen, optimizer.policy, penalty, cash)
        return target

    def _penalty(self, holdings: Holdings) -> float:
        """The setting, or the broker's mean cost of buying an equal-weight position."""
        settings = self._optimizing
        if settings.trade_penalty != "broker":
            return settings.trade_penalty
        members = np.flatnonzero(self._bars.members).tolist()
        costs, value = self._desk.terms.costs, holdings.capital / len(members)
        rates = [costs.rate(i, value, holdings.prices[i]) for i in members]
        return max(float(np.mean(rates)), 0.0) / settings.holding_days

    def _fallbacks(self) -> Counter[str]:
        return super()._fallbacks() + self._optimizer.fallbacks

    def _annotate(self, result: Result) -> Result:
        result = super()._annotate(result)
        if result.returns.empty:
            return result
        notes = (*result.notes, *self._optimizer.notes())
        regimes = self._journal.regimes(self._forecaster.returns)
        return replace(result, decisions=self._journal.decisions(), regimes=regimes, notes=notes)
