"""Finished backtests to statistics, tables, the HTML report and tearsheets. No Backtrader."""

from .api import write_report
from .result import Result

__all__ = ["Result", "write_report"]
