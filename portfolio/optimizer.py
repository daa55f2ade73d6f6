"""Target weights from a forecast and the weights held."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..common import InputError
from ..common.arrays import Array
from .problem import Limits, Problem
from .settings import OptimizerSettings
from .solvers import CompiledProblem, solve_directly

DUST = 1e-7  # a weight or a change this small is solver noise
EXPOSURE_BAND = 0.05  # under a volatility target, a smaller relative change is not worth its cost


class Optimizer:
    """Cost-aware mean-variance weights. Limits that cannot be met are refused on construction."""

    def __init__(self, assets: Sequence[str], settings: OptimizerSettings) -> None:
        self._assets, self._settings = tuple(assets), settings
        self._limits = Limits.of(assets, settings)
        self._compiled: CompiledProblem | None = None
        self.fallbacks: Counter[str] = Counter()
        self._equal = np.full(len(assets), 1 / len(assets))
        trial = Problem.scaled(np.zeros(len(assets)), np.eye(len(assets)), 0.0, self._equal)
        if self._solve(trial) is None:
            raise InputError(
                "No fully invested portfolio meets the bounds, groups and constraints together. "
                "Loosen one of them."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_compiled": None}  # a solved cvxpy problem does not pickle

    def weights(
        self,
        mean: Array,
        covariance: Array,
        held: Array,
        penalty: float,
        periods: int,
        cash: float = 0.0,
    ) -> Array | None:
        """The weights to hold, or None (counted) when the solve fails.

        What `held` and the answer lack of 1 is cash. `periods` is the number of days in a year.
        """
        settings, invested = self._settings, held.sum()
        targeting = settings.volatility_target is not None
        start = held
        if not invested and settings.invested[0] > 0:
            start = self._equal
        elif invested and targeting:
            start = held / invested
        problem = Problem.scaled(mean - cash, settings.risk_aversion * covariance, penalty, start)
        cap = settings.max_turnover if invested else None  # the first purchase is exempt
        target = None if cap is None else self._solve(replace(problem, budget=2 * cap))
        if target is None:
            target = self._solve(problem)
            if target is None:
                self.fallbacks["failed_solve"] += 1
                return None
            if cap is not None:  # the limits are more than a day's turnover away: head for them
                self.fallbacks["limits_out_of_reach"] += 1
        if settings.volatility_target is not None:
            volatility = np.sqrt(max(periods * float(target @ covariance @ target), 1e-300))
            exposure = min(settings.volatility_target / volatility, 1.0)
            steady = exposure < 1 and abs(exposure - invested) < EXPOSURE_BAND * exposure
            target = target * (invested if steady else exposure)
        if cap is not None:
            into_cash = abs(target.sum() - invested) if settings.cash_asset else 0.0
            if (turnover := (np.abs(target - held).sum() + into_cash) / 2) > cap + DUST:
                target = held + (target - held) * cap / turnover
        target = np.where(np.abs(target - held) < DUST, held, target)
        return np.where(target < DUST, 0.0, target)

    def _solve(self, problem: Problem) -> Array | None:
        extra = self._settings.constraints
        if extra is None and self._settings.solver == "auto":
            weights = solve_directly(problem, self._limits)
            if weights is not None:
                return weights
        if self._compiled is None:
            self._compiled = CompiledProblem(
                self._limits, lambda weights: extra(weights, self._assets) if extra else []
            )
        return self._compiled.solve(problem)
