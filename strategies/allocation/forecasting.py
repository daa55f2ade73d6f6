"""Weights from a forecast: by equal risk, or by the optimizer."""

from collections import Counter
from datetime import date

import numpy as np

from ...common import InputError
from ...common.arrays import Array
from ...common.calendar import periods_per_year
from ...common.notes import Kind, Note
from ...common.result import Cause, Decisions, Regimes
from ...feeds.clock import to_dates
from ...portfolio.exposure import scale_to_target
from ...portfolio.optimizer import Optimizer
from ...portfolio.parity import equal_risk
from ...portfolio.settings import OptimizerSettings, ScalingSettings
from ...portfolio.sizing import Costs, Holdings
from ...regimes.forecaster import CASH, MemberForecaster, cash_rate
from ...regimes.rows import Rows
from ..daily.bars import DailyBars
from ..decision import FAILED_SOLVE, FORECAST_UNCHANGED, Decision, Reason, Tradeoff
from ..recipe import Recipe
from .allocator import Allocator, Proposal
from .journal import Journal

TO_EQUAL_RISK = Reason(Cause.REBALANCED, "The orders restore equal contributions to risk.")
TO_OPTIMUM = Reason(Cause.REBALANCED, "The orders reach the best weights after costs.")


class ForecastAllocator(Allocator):
    """Gives a forecaster each day's returns, and keeps its latest answer in `forecast`."""

    def __init__(self, recipe: Recipe, bars: DailyBars) -> None:
        super().__init__(recipe, bars)
        forecaster = recipe.make_forecaster()
        assert forecaster is not None  # the strategy's design has one
        forecaster.start(self._assets)
        bars.watch((*forecaster.signals, CASH), recipe.mandate.cash_asset)
        self.forecaster = forecaster
        self._cash_returns = Rows(1)

    def learn(self, returns: Array) -> None:
        self._cash_returns.extend(returns[:, -1:])
        for row in returns[:, :-1]:
            self.forecaster.update(row)

    def prepare(self) -> bool:
        if isinstance(self.forecaster, MemberForecaster):
            self.forecaster.admit(self._bars.members)
        if self.missing_history():
            return False
        days = self._bars.days
        if self.forecast is None:
            self.periods_per_year = periods_per_year(to_dates(days))
        try:
            self.forecast = self.forecaster.checked_forecast()
        except InputError as error:
            raise InputError(f"On {date.fromordinal(days[-1])}, {error}") from error
        return True

    def missing_history(self) -> str | None:
        have = len(self._cash_returns) + 1
        need = self.forecaster.min_history + 1
        if have >= need:
            return None
        whose = "of a member" if self._bars.changing else "common to all assets"
        return f"it needs {need} bars {whose} and got {have}; add bars, or history="

    def fallbacks(self) -> Counter[str]:
        return self._fallbacks + self.forecaster.fallbacks


class ParityAllocator(ForecastAllocator):
    """Every member adds the same risk, by the forecast covariance."""

    def __init__(self, recipe: Recipe, bars: DailyBars) -> None:
        super().__init__(recipe, bars)
        recipe.check_policy(self._assets)
        assert isinstance(recipe.mandate, ScalingSettings)  # by the strategy's design
        self._settings = recipe.mandate

    def propose(self, holdings: Holdings) -> Proposal:
        assert self.forecast is not None  # `prepare` has run
        settings = self._settings
        members = ~np.isnan(self.forecast.mean)
        covariance = self.forecast.covariance[members][:, members]
        mix = equal_risk(covariance)
        if mix is None:
            self._fallbacks["failed_solve"] += 1
            return Proposal(None, FAILED_SOLVE)
        total = settings.passive_total
        if settings.volatility_target is not None and total:
            if settings.borrows:
                total = 1.0
            scale = float(holdings.weights[: len(members)].sum()) / total
            periods = self.periods_per_year
            total *= scale_to_target(total * mix, covariance, scale, settings, periods)
        target = np.zeros(len(members))
        target[members] = total * mix
        return Proposal(target, TO_EQUAL_RISK)


class MeanVarianceAllocator(ForecastAllocator):
    """The cost-aware mean-variance weights, with a journal of every decision."""

    def __init__(self, recipe: Recipe, bars: DailyBars) -> None:
        assert isinstance(recipe.mandate, OptimizerSettings)  # by the strategy's design
        self._settings = recipe.mandate
        self.optimizer = Optimizer(bars.names[: bars.count], self._settings)
        super().__init__(recipe, bars)
        on_ladder = self.forecaster.ladder is not None
        self._journal = Journal(self._assets, self._settings, on_ladder=on_ladder)

    def learn(self, returns: Array) -> None:
        if len(returns):
            self._journal.score(returns[0, : len(self._assets)])
        super().learn(returns)

    def assess(self, holdings: Holdings, costs: Costs) -> None:
        assert self.forecast is not None  # `prepare` has run
        if self._bars.changing:
            self.optimizer.admit(~np.isnan(self.forecast.mean))
        cash_return = cash_rate(self._cash_returns.array) if self._settings.holds_cash else 0.0
        self.tradeoff = Tradeoff(self.optimizer.policy, self._hurdle(holdings, costs), cash_return)

    def propose(self, holdings: Holdings) -> Proposal:
        forecast = self.forecast
        assert forecast is not None and self.tradeoff is not None  # `assess` has run
        held = holdings.weights[: len(self._assets)]
        if forecast.hold and held.any():
            return Proposal(None, FORECAST_UNCHANGED)
        target = self.optimizer.weights(
            forecast.mean,
            forecast.covariance,
            held,
            self.tradeoff.hurdle,
            self.periods_per_year,
            self.tradeoff.cash_return,
        )
        if target is None:
            return Proposal(None, FAILED_SOLVE)
        return Proposal(target, TO_OPTIMUM)

    def _hurdle(self, holdings: Holdings, costs: Costs) -> float:
        """The trade penalty: the setting, or the broker's mean cost of an equal-weight position."""
        settings = self._settings
        if settings.trade_penalty != "broker":
            return settings.trade_penalty
        members = np.flatnonzero(self._bars.members).tolist()
        value = holdings.capital / len(members)
        rates = [costs.rate(column, value, holdings.prices[column]) for column in members]
        return max(float(np.mean(rates)), 0.0) / settings.holding_days

    def record(self, decision: Decision) -> None:
        self._journal.add(decision)

    def fallbacks(self) -> Counter[str]:
        return super().fallbacks() + self.optimizer.fallbacks

    def notes(self) -> tuple[Note, ...]:
        return tuple(Note(text, Kind.SETTINGS) for text in self.optimizer.notes())

    def decisions(self) -> Decisions | None:
        return self._journal.decisions()

    def regimes(self) -> Regimes | None:
        return self._journal.regimes(self.forecaster.returns)
