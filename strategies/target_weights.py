"""The strategy that trades any allocator's weights."""

from typing import Any, ClassVar

from ..portfolio.settings import GivenWeightSettings
from .allocation.allocator import Allocator
from .allocation.given import RuleAllocator, TableAllocator
from .allocation.sources import HistorySettings, WeightTable
from .base import RebalancingStrategy
from .daily.bars import DailyBars
from .parameters import params_for
from .resolution import Declaration, Params, ResolvedParams


class TargetWeights(RebalancingStrategy):
    """Trades the weights of a function, an estimator or a table. Otherwise it is as `EqualWeight`.

    Weights are fractions of equity, and negative for a short. What they leave stays in cash. Any
    that are not finite, name an unknown asset or break `invested` are refused with the day.

    Args:
        weights: One of these three.
            A function from the daily simple returns so far (a DataFrame, dates x assets) to a
            Series, a dict or an array, or to None to keep the positions.
            An estimator with `fit(returns)` and `weights_`. The strategy runs its own copy.
            A DataFrame of weights, dates x assets. Each row is traded at its date's close.
        min_history: The rows of returns needed for the first call. By default it is the
            allocator's own attribute `min_history`, or else `max_history`, or else 21.
        max_history: The most rows of returns that a call is given. By default it gets all.
        rebalance: When a function or an estimator is called, such as "monthly". By default daily.
        invested: The lowest and highest sum of the weights. By default they are 0 and 1.

    Example:
        def inverse_volatility(returns):
            inverse = 1 / returns.std()
            return inverse / inverse.sum()

        cerebro.addstrategy(TargetWeights, weights=inverse_volatility, max_history=63)
    """

    params: ClassVar[Any] = params_for(HistorySettings, weights=None)

    @classmethod
    def _declaration(cls, params: Params) -> Declaration:
        return Declaration(GivenWeightSettings, (HistorySettings,), needs_weights=True)

    def _make_allocator(self, resolved: ResolvedParams, bars: DailyBars) -> Allocator:
        assert resolved.weights is not None  # by the declaration
        if isinstance(resolved.weights, WeightTable):
            return TableAllocator(resolved, bars, resolved.weights)
        return RuleAllocator(resolved, bars, resolved.weights)
