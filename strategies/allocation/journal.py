"""A forecasting strategy's notes on each decision, kept as arrays until the run ends."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...common.arrays import Array
from ...common.notes import Kind, Note
from ...common.result import Decisions, Regimes
from ...common.rungs import rung_names
from ...feeds.clock import to_dates
from ...portfolio.settings import OptimizerSettings
from ...regimes.forecaster import Forecast, RegimeView
from ..decision import Decision


class Journal:
    """Keeps what the reports need of each `Decision`. Whole covariances would fill the memory."""

    def __init__(
        self, assets: Sequence[str], settings: OptimizerSettings, *, on_ladder: bool
    ) -> None:
        self._assets = list(assets)
        self._settings = settings
        self._on_ladder = on_ladder
        self._causes: list[str] = []
        self._limits: list[str] = []
        self._days: list[int] = []
        self._vectors: list[Array] = []
        self._scalars: list[list[float]] = []
        self._views: dict[int, tuple[Array, int, float, float | None]] = {}
        self._bull: dict[int, Array] = {}
        self._last_view: RegimeView | None = None
        self._unscored: Forecast | None = None

    def add(self, decision: Decision) -> None:
        forecast = decision.forecast
        tradeoff = decision.tradeoff
        assert forecast is not None and tradeoff is not None  # the strategy optimises
        day = decision.date.toordinal()
        held = decision.holdings.weights[: len(self._assets)]
        target = decision.target[: len(self._assets)] if decision.rebalanced else held
        covariance = forecast.covariance
        volatility = np.sqrt(covariance.diagonal())
        if math.isnan(volatility.sum()):  # of assets that are no members
            covariance = np.where(np.isnan(covariance), 0.0, covariance)
        charge = 2 * self._settings.risk_aversion * (covariance @ (held - tradeoff.policy))
        self._days.append(day)
        self._vectors.append(np.array([held, target, forecast.mean, volatility, charge]))
        risk = abs(float(target @ covariance @ target)) ** 0.5
        self._scalars.append([tradeoff.hurdle, risk, np.nan, tradeoff.cash_return])
        self._causes.append(decision.reason.cause.value)
        self._limits.append(decision.limited_by.value if decision.limited_by else "")
        self._unscored = forecast
        if forecast.bull is not None:
            self._bull[day] = np.array(forecast.bull, dtype=float)
        if (view := forecast.regimes) is not None:
            self._views[day] = (view.probabilities, view.n_states, view.distance, view.disagreement)
            self._last_view = view

    def score(self, returns: Array) -> None:
        """Score the last forecast on the returns that followed it."""
        if self._unscored is not None:
            self._scalars[-1][2] = self._unscored.log_score(returns)
            self._unscored = None

    def decisions(self) -> Decisions | None:
        if not self._days:
            return None
        dates = to_dates(self._days)
        frames = [pd.DataFrame(part, dates, self._assets) for part in np.stack(self._vectors, 1)]
        held, target, expected, volatility, charge = frames
        hurdle, risk, score, rate = (pd.Series(part, dates) for part in np.transpose(self._scalars))
        cash = rate if self._settings.holds_cash else None
        bull = None
        if self._bull:
            rows = np.array(list(self._bull.values()))
            bull = pd.DataFrame(rows, to_dates(list(self._bull)), self._assets).reindex(dates)
        cause = pd.Series(self._causes, dates)
        limit = pd.Series(self._limits, dates)
        return Decisions(
            held,
            target,
            expected,
            volatility,
            charge,
            hurdle,
            risk,
            score,
            bull,
            cash,
            cause,
            limit,
        )

    def notes(self) -> list[Note]:
        """The letters of a user's regimes, unless they are their names."""
        view = self._last_view
        if view is None or list(view.names) in ([], view.letters):
            return []
        key = ", ".join(
            f"{letter} is {name}" for letter, name in zip(view.letters, view.names, strict=True)
        )
        return [Note(f"Of its own regimes, {key}.", Kind.SETTINGS)]

    def regimes(self, returns: Array) -> Regimes | None:
        if (last := self._last_view) is None:
            return None
        dates = to_dates(list(self._views))
        probabilities, orders, distances, disagreements = zip(*self._views.values(), strict=True)
        # A user's model may name more regimes as it goes.
        by_letter = [dict(zip(last.letters, row, strict=False)) for row in probabilities]
        return Regimes(
            probabilities=pd.DataFrame(by_letter, dates, last.letters).fillna(0.0),
            n_states=pd.Series(orders, dates),
            distance=pd.Series(distances, dates),
            disagreement=None if last.disagreement is None else pd.Series(disagreements, dates),
            means=pd.DataFrame(last.means, last.letters, self._assets),
            volatilities=pd.DataFrame(last.volatilities, last.letters, self._assets),
            usual_volatility=pd.DataFrame(returns, columns=self._assets).std(ddof=0),
            names=rung_names(len(last.letters)) if self._on_ladder else None,
        )
