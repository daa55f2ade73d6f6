"""A mandate's `loss_limit`: it scales any allocator's target down, and the rest is cash."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ...common.arrays import Array
from ...common.result import Cause, Limiting
from ...feeds.clock import to_dates
from ...portfolio.exposure import scale_to_limit
from ...portfolio.settings import MandateSettings, OptimizerSettings
from ...portfolio.sizing import Holdings
from ...regimes.rows import Rows
from ...risk.forecast import WARM_UP, RunningForecast, curvature_of, todays_shortfall
from ..daily.bars import DailyBars
from ..decision import Reason
from .allocator import Proposal

SETTLED_DAYS = 63  # after so many on the same weights, a running forecast pays for its start


class LossLimit:
    """The allocator sees its holdings as if there were no limit, and so chooses the same mix."""

    def __init__(self, mandate: MandateSettings, bars: DailyBars) -> None:
        assert mandate.loss_limit is not None
        self._limit = mandate.loss_limit
        self._mandate = mandate
        self._bars = bars
        self._shortfalls = _Shortfalls(bars.count)
        self._own: Proposal | None = None  # the allocator's last target
        self._scale = 1.0
        self._days: dict[int, tuple[float, float, float, bool]] = {}
        self.fallbacks: Counter[str] = Counter()

    def learn(self, log_returns: Array) -> None:
        self._shortfalls.returns.extend(np.expm1(log_returns[:, : self._bars.count]))

    def missing_history(self) -> str | None:
        have = len(self._shortfalls.returns)
        if have >= WARM_UP:
            return None
        return f"loss_limit needs {WARM_UP + 1} bars and got {have + 1}; add bars, or history="

    def unlimited(self, holdings: Holdings) -> Holdings:
        """`holdings`, with the assets scaled back up."""
        held = self._scale_held(holdings)
        if held in (0, 1):
            return holdings
        shares = holdings.shares.copy()
        shares[: self._bars.count] /= held
        cash = holdings.cash + float((holdings.shares - shares) @ holdings.prices)
        return replace(holdings, shares=shares, cash=cash)

    def _scale_held(self, holdings: Holdings) -> float:
        if self._scale == 1 or self._own is None or self._own.target is None:
            return 1.0
        held = np.abs(holdings.weights[: self._bars.count]).sum()
        return min(float(held / np.abs(self._own.target).sum()), 1.0)

    def apply(self, proposal: Proposal, holdings: Holdings, *, may_raise: bool) -> Proposal:
        """`proposal` within the limit. A passed limit forces a trade, proposed or not."""
        held = self._scale_held(holdings)
        if proposal.target is not None:
            self._own = proposal
        if self._own is None or self._own.target is None:
            return proposal
        mix = np.where(self._bars.living[: self._bars.count], self._own.target, 0.0)
        shortfall = self._shortfalls.of(mix, self.fallbacks)
        is_first = not holdings.weights[: len(mix)].any()
        scale = scale_to_limit(mix, shortfall, 0.0 if is_first else held, self._mandate)
        if scale > held and not may_raise:
            scale = held
        if not is_first:
            scale = self._within_turnover(scale, held, mix, holdings)
        if scale * shortfall > self._limit * (1 + 1e-9):
            self.fallbacks["loss_limit_out_of_reach"] += 1
        changed = scale != held
        self._scale = scale
        self._days[self._bars.days[-1]] = (scale * shortfall, scale, np.abs(mix).sum(), changed)
        if not changed and (proposal.target is None or scale == 1):
            return proposal
        reason = self._reason(shortfall, held, scale) if changed else proposal.reason
        return Proposal(scale * mix, reason, scale * self._own.scale, proposal.limited_by)

    def _within_turnover(self, scale: float, held: float, mix: Array, holdings: Holdings) -> float:
        mandate = self._mandate
        if (
            not isinstance(mandate, OptimizerSettings)
            or mandate.max_turnover is None
            or not mix.any()
        ):
            return scale
        spent = np.abs(held * mix - holdings.weights[: len(mix)]).sum()
        into_fund = abs(mix.sum()) if self._bars.fund else 0.0
        step = max(2 * mandate.max_turnover - spent, 0.0) / (np.abs(mix).sum() + into_fund)
        return float(min(max(scale, held - step), held + step))

    def _reason(self, shortfall: float, held: float, scale: float) -> Reason:
        verb = "cuts" if scale < held else "raises"
        sentence = (
            f"The loss limit {verb} the exposure from {held:.0%} to {scale:.0%} of the target. A "
            f"month's expected shortfall goes from {held * shortfall:.1%} to "
            f"{scale * shortfall:.1%}, and loss_limit is {self._limit:.1%}."
        )
        return Reason(Cause.LOSS_LIMIT, sentence)

    def record(self) -> Limiting | None:
        if not self._days:
            return None
        dates = to_dates(list(self._days))
        return Limiting(
            *(pd.Series(path, dates) for path in zip(*self._days.values(), strict=True))
        )


class _Shortfalls:
    """A month's expected shortfall of any weights, from the returns so far."""

    def __init__(self, assets: int) -> None:
        self.returns = Rows(assets)  # simple; NaN while an asset is not listed
        self._weights: Array = np.empty(0)
        self._since = 0  # the rows that there were when those were first asked for
        self._running: RunningForecast | None = None
        self._seen = 0  # rows, by the running forecast
        self._last = math.nan

    def of(self, weights: Array, fallbacks: Counter[str]) -> float:
        returns = self.returns.array
        if not np.array_equal(weights, self._weights):
            self._weights = weights
            self._since = len(returns)
            self._running = None
            self._seen = 0
        if not weights.any():
            return 0.0
        held = weights != 0
        shared = _shared_days(returns[self._seen :, held])
        if self._running is None:
            if len(shared) < WARM_UP:
                fallbacks["loss_limit_young_asset"] += 1
                return todays_shortfall(np.nan_to_num(returns), weights)
            if len(returns) - self._since < SETTLED_DAYS:
                return todays_shortfall(shared, weights[held])
            self._running = RunningForecast(curvature=curvature_of(shared, weights[held]))
        for portfolio_return in (shared @ weights[held]).tolist():
            _, self._last = self._running.update(portfolio_return)
        self._seen = len(returns)
        return self._last


def _shared_days(returns: Array) -> Array:
    gaps = np.isnan(returns)
    return returns[~gaps.any(axis=1)] if gaps.any() else returns
