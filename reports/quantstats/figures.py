"""The rows of quantstats' table of figures that are false as it stands, and their mending."""

from typing import Any

import pandas as pd

from ...evidence.drawdowns import worst_drawdowns
from ...evidence.formats import MISSING, number, percent
from ...evidence.statistics import (
    annual_return,
    max_drawdown,
    over_cash,
    return_over_drawdown,
    sharpe,
    sortino,
)
from ...evidence.tearsheet.periods import TRAILING_MONTHS, regression, trailing_returns
from ...evidence.tearsheet.sheet import Sheet

LABELS = {
    "CAGR\N{SMALL PERCENT SIGN}": "CAGR",  # few fonts have that sign
    "Daily Value-at-Risk": "Daily Value-at-Risk (95%, Gaussian)",
    "Expected Shortfall (cVaR)": "Expected Shortfall (95%, Gaussian)",
    "Kurtosis": "Kurtosis (excess)",
    "Risk-Return Ratio": "Risk-Return Ratio (daily)",
}
LEFT_OUT = ["Risk of Ruin"]  # it is 0% for nearly any returns, a total loss included
OF_THE_STRATEGY_ALONE = ["R^2", "Information Ratio", "Time in Market"]


def mended(table: pd.DataFrame, sheet: Sheet, stats: Any) -> pd.DataFrame:
    """`table` has a row of text for each figure. `stats` is quantstats' module of that name."""
    table = table.drop(index=LEFT_OUT).rename(index=str.strip)
    columns = {name: _own(path, sheet.cash, stats) for name, path in sheet.paths.items()}
    columns["Strategy"]["Time in Market"] = percent(sheet.invested, 0)
    if sheet.benchmark is not None:
        columns["Strategy"] |= _relative(sheet.returns, sheet.benchmark, sheet.cash)
        columns["Benchmark"] |= dict.fromkeys(OF_THE_STRATEGY_ALONE, MISSING)
    for column, figures in columns.items():
        for name, text in figures.items():
            table.loc[table.index == name, column] = "-" if text == MISSING else text
    return table.rename(index=LABELS)


def _own(returns: pd.Series, cash: pd.Series | None, stats: Any) -> dict[str, str]:
    excess = over_cash(returns, cash)
    on_cash = returns - excess
    growth = annual_return(returns)
    depth = -max_drawdown(returns)
    trailing = trailing_returns(returns)
    figures = {name: percent(trailing.get(name), 2) for name in ("MTD", "YTD", *TRAILING_MONTHS)}
    if any(fall.recovered is None for fall in worst_drawdowns(returns, count=1)):
        figures["Max DD Period End"] = "not yet"
    return figures | {
        # It takes the return on cash for a constant.
        "Sharpe": number(sharpe(excess)),
        "Sortino": number(sortino(excess)),
        "Sortino/√2": number(sortino(excess) / 2**0.5),
        "Calmar": number(return_over_drawdown(returns, cash)),
        # It counts a part of a month or year as a whole one.
        "Expected Monthly": percent((1 + growth) ** (1 / 12) - 1, 2),
        "Expected Yearly": percent(growth, 2),
        # It takes one year's return on cash from the return of the whole run.
        "Ulcer Performance Index": number(
            stats.ulcer_performance_index(returns, stats.comp(on_cash))
        ),
        "Serenity Index": number(stats.serenity_index(returns, on_cash.sum())),
        # It assumes 252 days a year, and drops the sign of a loss.
        "Risk-Adjusted Return": percent(annual_return(excess) / stats.exposure(returns), 2),
        "Recovery Factor": number(returns.sum() / depth if depth else None),
    }


def _relative(returns: pd.Series, benchmark: pd.Series, cash: pd.Series | None) -> dict[str, str]:
    """Annual and over cash. Its own are daily, or of the whole run, and ignore cash."""
    excess = over_cash(returns, cash)
    beta, alpha, _ = regression(excess, over_cash(benchmark, cash))
    return {
        "Information Ratio": number(sharpe(returns - benchmark)),
        "Beta": number(beta),
        "Alpha": percent(alpha, 2),
        "Treynor Ratio": percent(annual_return(excess) / beta if beta else None, 2),
    }
