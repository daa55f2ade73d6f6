"""Analyzers for any Backtrader strategy."""

from .by_regime import ByRegime
from .measures import EffectiveN, Turnover

__all__ = ["ByRegime", "EffectiveN", "Turnover"]
