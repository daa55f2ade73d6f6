"""Returns by calendar period and over rolling windows, as a tearsheet shows them."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..statistics import FLAT, annual_return, total_return, year_length

PERIODS = {"Week": "W", "Month": "M", "Quarter": "Q", "Year": "Y"}
TRAILING_MONTHS = {"3M": 3, "6M": 6, "1Y": 12, "3Y (ann.)": 36, "5Y (ann.)": 60, "10Y (ann.)": 120}
HOLIDAY = pd.Timedelta(days=4)  # a period's first or last close can lie this far inside it


def compounded(returns: pd.Series, period: str) -> pd.Series:
    """The return of each calendar `period`, such as "M". The first and last may be partial."""
    periods = pd.DatetimeIndex(returns.index).to_period(period)
    return (1 + returns).groupby(periods).prod() - 1


def yearly(paths: Mapping[str, pd.Series]) -> pd.DataFrame:
    """A row of returns for each year of `paths`. A year that is covered in part gets a star."""
    frame = pd.DataFrame(paths)
    years = frame.apply(compounded, period="Y")
    partial = _partial_years(pd.DatetimeIndex(frame.index))
    numbers = pd.PeriodIndex(years.index).year
    return years.set_axis([f"{year}*" if year in partial else str(year) for year in numbers])


def _partial_years(days: pd.DatetimeIndex) -> set[int]:
    slack = max(HOLIDAY, pd.Timedelta(days=365 / year_length(days.to_series())))
    years = set()
    if days[0] - slack > pd.Timestamp(days[0].year, 1, 1):
        years.add(days[0].year)
    if days[-1] + slack < pd.Timestamp(days[-1].year, 12, 31):
        years.add(days[-1].year)
    return years


def trailing_returns(returns: pd.Series) -> dict[str, float]:
    """Returns up to the last day. A window that reaches back before the first day is left out."""
    days = pd.DatetimeIndex(returns.index)
    last = days[-1]
    befores = {
        "MTD": last.replace(day=1) - pd.Timedelta(days=1),
        "YTD": pd.Timestamp(last.year - 1, 12, 31),
    }
    for name, months in TRAILING_MONTHS.items():
        befores[name] = last - pd.DateOffset(months=months)
    found = {}
    for name, before in befores.items():
        if days[0] > before + pd.offsets.BDay():
            continue
        window = returns[days > before]
        if TRAILING_MONTHS.get(name, 0) > 12:
            found[name] = annual_return(window)
        else:
            found[name] = total_return(window)
    return found


def rolling_volatility(returns: pd.Series) -> pd.Series:
    """Annual, over the half year up to each day, as are the other rolling figures."""
    return returns.rolling(_half_year(returns)).std() * math.sqrt(year_length(returns))


def rolling_sharpe(returns: pd.Series) -> pd.Series:
    mean = returns.rolling(_half_year(returns)).mean() * year_length(returns)
    return mean / rolling_volatility(returns).where(_moves(returns))


def rolling_beta(returns: pd.Series, benchmark: pd.Series) -> pd.Series:
    window = _half_year(returns)
    variance = benchmark.rolling(window).var().where(_moves(benchmark))
    return returns.rolling(window).cov(benchmark) / variance


def regression(excess: pd.Series, benchmark_excess: pd.Series) -> tuple[float, float, float]:
    """Beta, annual alpha and the correlation, from the returns of both over cash."""
    if not benchmark_excess.std() > FLAT or not excess.std() > FLAT:
        return math.nan, math.nan, math.nan
    moments = np.cov(excess, benchmark_excess)
    beta = moments[0, 1] / moments[1, 1]
    alpha = (excess.mean() - beta * benchmark_excess.mean()) * year_length(excess)
    return beta, alpha, moments[0, 1] / math.sqrt(moments[0, 0] * moments[1, 1])


def _half_year(returns: pd.Series) -> int:
    return max(year_length(returns) // 2, 2)


def _moves(returns: pd.Series) -> pd.Series:
    """Whether each window's returns differ. A rolling variance keeps noise from earlier days."""
    windows = returns.rolling(_half_year(returns))
    return windows.max() - windows.min() > FLAT
