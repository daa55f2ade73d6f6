"""Analyzers for any Backtrader strategy."""

from .measures import EffectiveN, Turnover

__all__ = ["EffectiveN", "Turnover"]
