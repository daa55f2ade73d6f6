"""A tearsheet's tables, as finished text. Figures that the report also has are computed alike."""

from collections.abc import Mapping

import pandas as pd

from ..drawdowns import Drawdown, stretches_under_water
from ..formats import TextTable, day, number, percent
from ..statistics import (
    annual_return,
    drawdown,
    max_drawdown,
    over_cash,
    return_over_drawdown,
    sharpe,
    sortino,
    total_return,
    volatility,
    year_length,
)
from .periods import PERIODS, compounded, regression, trailing_returns, yearly

Groups = dict[str, dict[str, str]]  # a heading, and under it each metric's name and value

LISTED_DRAWDOWNS = 10
TAIL = 0.05
QUANTILES = {"Worst": 0.0, "25%": 0.25, "Median": 0.5, "75%": 0.75, "Best": 1.0}
FEWEST_DAILY_BARS = 100  # a year; with fewer, a row of returns is not called a day


def metrics(
    returns: pd.Series, cash: pd.Series | None, benchmark: pd.Series | None = None
) -> Groups:
    """The key figures of `returns`. `benchmark` must be on the same days."""
    rate = "at a zero rate" if cash is None else "over cash"
    trailing = {name: percent(value, 2) for name, value in trailing_returns(returns).items()}
    groups = {
        "Return": _return(returns, cash),
        f"For the risk, {rate}": _ratios(returns, cash),
        "Risk": _risk(returns),
        f"Up to {day(returns.index[-1])}": trailing,
    }
    if benchmark is not None:
        groups["Against the benchmark"] = _relative(returns, benchmark, cash)
    return {heading: group for heading, group in groups.items() if group}


def years_table(paths: Mapping[str, pd.Series]) -> TextTable:
    """Each calendar year's compounded return, for paths on the same days."""
    years = yearly(paths)
    rows = [[str(year), *(percent(value, 2) for value in row)] for year, row in years.iterrows()]
    note = "*Part of the year." if years.index.str.endswith("*").any() else ""
    return TextTable("Yearly returns", ["Year", *paths], rows, note)


def drawdowns_table(worst: list[Drawdown], last: pd.Timestamp) -> TextTable:
    rows = []
    for episode in worst:
        recovered = "not yet" if episode.recovered is None else day(episode.recovered)
        days = ((episode.recovered or last) - episode.first).days
        dates = [day(episode.first), day(episode.trough), recovered]
        rows.append([*dates, percent(episode.depth, 2), f"{days:,}"])
    note = (
        "A drawdown starts at the first close below a peak, and has recovered at the first close "
        "back at it. Days are calendar days, up to then or to the end of the run."
    )
    header = ["Started", "Trough", "Recovered", "Drawdown", "Days"]
    return TextTable("Worst drawdowns", header, rows, note)


def quantiles_table(returns: pd.Series) -> TextTable:
    samples = {_bar(returns): returns}
    for name, period in PERIODS.items():
        sample = compounded(returns, period)
        if 1 < len(sample) < len(returns):
            samples[name] = sample
    rows = []
    for name, sample in samples.items():
        quantiles = [percent(float(sample.quantile(share)), 2) for share in QUANTILES.values()]
        rows.append([name, f"{len(sample):,}", *quantiles, percent((sample > 0).mean(), 0)])
    note = "Calendar periods. The first and the last count even if the run covers only a part."
    return TextTable("Return quantiles", ["", "Count", *QUANTILES, "Gains"], rows, note)


def _return(returns: pd.Series, cash: pd.Series | None) -> dict[str, str]:
    rate = 0.0
    if cash is not None:
        rate = annual_return(returns - over_cash(returns, cash))
    return {
        "Cumulative Return": percent(total_return(returns), 2),
        "CAGR": percent(annual_return(returns), 2),
        "Risk-Free Rate": percent(rate, 2),
    }


def _ratios(returns: pd.Series, cash: pd.Series | None) -> dict[str, str]:
    """The report's Sortino ratio ignores cash, so with cash this one goes by another name."""
    excess = over_cash(returns, cash)
    return {
        "Sharpe": number(sharpe(excess)),
        "Sortino" if cash is None else "Sortino over cash": number(sortino(excess)),
        "Calmar": number(return_over_drawdown(returns, cash)),
    }


def _risk(returns: pd.Series) -> dict[str, str]:
    bar = _bar(returns).lower()
    cutoff = float(returns.quantile(TAIL))
    return {
        "Volatility (ann.)": percent(volatility(returns), 2),
        "Max Drawdown": percent(max_drawdown(returns), 2),
        "Longest drawdown, days": f"{_longest_drawdown(returns):,}",
        f"Value at risk, 95%, a {bar}": percent(cutoff, 2),
        f"Expected shortfall, 95%, a {bar}": percent(returns[returns <= cutoff].mean(), 2),
        "Skew": number(float(returns.skew())),  # type: ignore[arg-type]
        "Excess kurtosis": number(float(returns.kurt())),  # type: ignore[arg-type]
    }


def _relative(returns: pd.Series, benchmark: pd.Series, cash: pd.Series | None) -> dict[str, str]:
    beta, alpha, correlation = regression(over_cash(returns, cash), over_cash(benchmark, cash))
    active = returns - benchmark
    return {
        "Beta": number(beta),
        "Alpha (ann.)": percent(alpha, 2),
        "Correlation": number(correlation),
        "Tracking error (ann.)": percent(volatility(active), 2),
        "Information Ratio": number(sharpe(active)),
    }


def _longest_drawdown(returns: pd.Series) -> int:
    """In calendar days, as in `drawdowns_table`."""
    days = pd.DatetimeIndex(returns.index)
    first, end = stretches_under_water(drawdown(returns).to_numpy()).T
    lengths = days[end.clip(max=len(days) - 1)] - days[first]
    return int(max(lengths.days, default=0))


def _bar(returns: pd.Series) -> str:
    return "Day" if year_length(returns) >= FEWEST_DAILY_BARS else "Bar"
