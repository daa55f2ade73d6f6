"""Weights from a forecast: by equal risk, or by the optimizer."""

from collections import Counter
from datetime import date
from functools import partial

import numpy as np

from ...common import InputError
from ...common.arrays import Array, Mask
from ...common.calendar import periods_per_year
from ...common.notes import Kind, Note
from ...common.result import Cause, Decisions, Regimes
from ...common.words import some
from ...feeds.clock import to_dates
from ...portfolio.exposure import scale_to_target
from ...portfolio.optimizer import Optimizer
from ...portfolio.parity import equal_risk
from ...portfolio.problem import Choice, Day
from ...portfolio.settings import OptimizerSettings, ScalingSettings
from ...portfolio.sizing import Costs, Holdings
from ...regimes.forecaster import CASH, Forecast, MemberForecaster, cash_rate
from ...regimes.rows import RowDates, Rows
from ..daily.bars import DailyBars
from ..decision import FAILED_SOLVE, FORECAST_UNCHANGED, Decision, Reason, Tradeoff
from ..resolution import ResolvedParams
from .allocator import Allocator, Proposal
from .journal import Journal

TO_EQUAL_RISK = Reason(Cause.REBALANCED, "The orders restore equal contributions to risk.")
TO_OPTIMUM = Reason(Cause.REBALANCED, "The orders reach the best weights after costs.")
LEAST_VOLATILITY = 1e-5  # daily; a price that moves less is taken for a constant
STALE_DAYS = 21  # and so is a price that has stood still for this long


class ForecastAllocator(Allocator):
    """Gives a forecaster each day's returns, and keeps its latest answer in `forecast`."""

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        super().__init__(resolved, bars)
        forecaster = resolved.make_forecaster()
        assert forecaster is not None  # the strategy's declaration has one
        forecaster.start(self._assets)
        forecaster.date_rows(RowDates(partial(to_dates, bars.return_days)))
        bars.watch((*forecaster.signals, CASH), resolved.mandate.cash_asset)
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

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        super().__init__(resolved, bars)
        resolved.check_policy(self._assets)
        assert isinstance(resolved.mandate, ScalingSettings)  # by the strategy's declaration
        self._settings = resolved.mandate
        self._left_out: dict[str, date] = {}  # each constant asset, and when it first was

    def propose(self, holdings: Holdings) -> Proposal:
        assert self.forecast is not None  # `prepare` has run
        settings = self._settings
        members = self._members_with_risk(self.forecast)
        if not members.any():
            return Proposal(np.zeros(len(members)), TO_EQUAL_RISK)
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

    def _members_with_risk(self, forecast: Forecast) -> Mask:
        """No weight lets a constant price add its share of risk, so it would take everything."""
        members = ~np.isnan(forecast.mean)
        constant = forecast.covariance.diagonal() < LEAST_VOLATILITY**2
        recent = self.forecaster.returns[-STALE_DAYS:]
        if len(recent) == STALE_DAYS:
            constant |= ~recent.any(axis=0)
        constant &= members
        if constant.any():
            self._fallbacks["constant_price"] += 1
            today = date.fromordinal(self._bars.days[-1])
            for column in np.flatnonzero(constant).tolist():
                self._left_out.setdefault(self._assets[column], today)
        return np.asarray(members & ~constant)

    def notes(self) -> tuple[Note, ...]:
        if not self._left_out:
            return ()
        message = (
            f"A price that does not move has no risk to share, so parity held none of "
            f"{some(self._left_out)} while it stood still, first on "
            f"{min(self._left_out.values())}."
        )
        return (Note.warning(message, Kind.TRADING),)


class MeanVarianceAllocator(ForecastAllocator):
    """The cost-aware mean-variance weights, with a journal of every decision."""

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        assert isinstance(resolved.mandate, OptimizerSettings)  # by the strategy's declaration
        self._settings = resolved.mandate
        self.optimizer = Optimizer(bars.names[: bars.count], self._settings)
        super().__init__(resolved, bars)
        on_ladder = self.forecaster.ladder is not None
        self._journal = Journal(self._assets, self._settings, on_ladder=on_ladder)
        self._has_band = bool(resolved.trading.drift_band)
        self._choice: Choice | None = None  # of today's solve
        self._solved_on: Forecast | None = None  # the forecast behind the standing target
        self._forecast_moved = True  # whether any forecast since then was without `hold`

    def prepare(self) -> bool:
        ready = super().prepare()
        if ready and self.forecast is not None and not self.forecast.hold:
            self._forecast_moved = True
        return ready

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
        if not self._is_worth_a_solve() and holdings.weights[: len(self._assets)].any():
            return Proposal(None, FORECAST_UNCHANGED)
        return self._solve(holdings)

    def amend(self, holdings: Holdings) -> Proposal:
        # The rest of the old orders could break a limit, as a buy does without its matching sale.
        return self._solve(holdings)

    def _is_worth_a_solve(self) -> bool:
        forecast = self.forecast
        assert forecast is not None  # `prepare` has run
        if forecast.triggers is None:
            return self._forecast_moved
        return self._solved_on is None or forecast.triggers.fire(self._solved_on, forecast)

    def _solve(self, holdings: Holdings) -> Proposal:
        forecast = self.forecast
        assert forecast is not None and self.tradeoff is not None  # `assess` has run
        day = Day(
            mean=forecast.mean,
            covariance=forecast.covariance,
            held=holdings.weights[: len(self._assets)],
            penalty=self.tradeoff.hurdle,
            periods=self.periods_per_year,
            cash=self.tradeoff.cash_return,
            halted=self._bars.halted(),
        )
        choice = self.optimizer.choose(day, with_uncapped=self._has_band)
        self._choice = choice
        if choice is None:
            return Proposal(None, FAILED_SOLVE)
        return Proposal(choice.target, TO_OPTIMUM, choice.scale, choice.limited_by, choice.uncapped)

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
        if decision.rebalanced and self._choice is not None:
            self.optimizer.adopt(self._choice)
            self._solved_on = decision.forecast
            self._forecast_moved = False
        self._choice = None

    def fallbacks(self) -> Counter[str]:
        return super().fallbacks() + self.optimizer.fallbacks

    def notes(self) -> tuple[Note, ...]:
        return (*self.optimizer.notes(), *self._journal.notes())

    def decisions(self) -> Decisions | None:
        return self._journal.decisions()

    def regimes(self) -> Regimes | None:
        return self._journal.regimes(self.forecaster.returns)
