"""Analyzers for any Backtrader strategy."""

from .measures import EffectiveN, Turnover
from .recorder import Recorder

__all__ = ["EffectiveN", "Recorder", "Turnover"]
