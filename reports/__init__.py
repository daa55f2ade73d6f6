"""Finished backtests to statistics, tables, the HTML report and tearsheets. No Backtrader."""

from ..common.result import Result
from .api import write_report

__all__ = ["Result", "write_report"]
