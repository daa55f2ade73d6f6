"""The figures of analysis.json for one series, and their sentences and tables."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from ...common.calendar import latest_on
from ..bootstrap import sharpe_difference
from ..formats import TextTable, day, difference, listed, number, percent
from ..statistics import annual_return, max_drawdown, sharpe, volatility
from .dependence import SittingOut, regime_test
from .letters import THIN_DAYS
from .market import performance_by_state

Facts = Mapping[str, Any]

SIGNIFICANCE = 0.05


def known_at_start(states: pd.Series, days: pd.DatetimeIndex) -> pd.Series:
    """For the return of each of `days`, the state at the close from which it is measured."""
    starts = (days[:1] - pd.Timedelta(days=1)).append(days[:-1])
    return latest_on(states, starts).set_axis(days)


def by_state(
    returns: pd.Series, cash: pd.Series, states: pd.Series, names: Mapping[str, str]
) -> list[dict[str, Any]]:
    """The days, annual mean, volatility and Sharpe ratio of each state in `names` that occurs."""
    days = states.value_counts()
    seen = [state for state in names if state in days]
    figures = performance_by_state(returns.to_frame("returns"), states, seen, cash)
    return [
        {"state": state, "name": names[state], "days": days[state], **figures[state]["returns"]}
        for state in seen
    ]


def series_figures(returns: pd.Series, cash: pd.Series, letters: pd.Series) -> dict[str, Any]:
    return {
        "start": returns.index[0].date(),
        "end": returns.index[-1].date(),
        "days": len(returns),
        **_performance(returns, cash),
        "test": asdict(regime_test(returns - cash, letters)),
    }


def sitting_out_figures(
    returns: pd.Series, cash: pd.Series, sitting: SittingOut, seed: int
) -> dict[str, Any] | None:
    days = sitting.returns.index
    if len(days) < THIN_DAYS:
        return None
    staying = returns[days]
    cash = cash[days]
    return {
        "start": days[0].date(),
        "staying_in": _performance(staying, cash),
        "sitting_out": _performance(sitting.returns, cash),
        "sharpe_gain": asdict(sharpe_difference(sitting.returns - cash, staying - cash, seed)),
        "share_out": sitting.out.mean(),
        "switches": sitting.switches,
        "letters_by_year": sitting.letters_by_year,
    }


def _performance(returns: pd.Series, cash: pd.Series) -> dict[str, float]:
    return {
        "annual_return": annual_return(returns),
        "volatility": volatility(returns),
        "sharpe": sharpe(returns - cash),
        "max_drawdown": max_drawdown(returns),
    }


def headline(facts: Facts) -> str:
    series = facts["series"]
    names = listed(list(series)) if len(series) <= 3 else f"the {len(series)} series"
    dependent = [name for name in series if _depends(facts, name)]
    if dependent:
        return f"The regimes matter to {listed(dependent)} by more than luck."
    if all(figures["test"]["p_value"] is None for figures in series.values()):
        return f"There is too little history to tell whether the regimes matter to {names}."
    return f"No evidence that the risk-adjusted return of {names} depends on the regime."


def findings(facts: Facts, name: str) -> list[str]:
    figures = facts["series"][name]
    texts = [_test_sentence(facts, name), _sitting_out_sentence(facts, figures["sitting_out"])]
    gap = figures["versus_baseline"]
    if gap is not None:
        texts.append(
            f"Its Sharpe ratio less that of {facts['baseline']} is {difference(gap)}: "
            f"{_verdict(gap, 'it is ahead', 'it is behind')}."
        )
    return texts


def caveats(facts: Facts) -> list[str]:
    cash = "Sharpe ratios are over cash" if facts["over_cash"] else "Cash earns nothing here"
    texts = [
        "Each day counts under the regime known before it, which the market's prices alone define.",
        f"{cash}, and intervals are 95%.",
    ]
    count = len(facts["series"])
    if count > 1:
        texts.append(f"With {count} series, a test needs a p under {SIGNIFICANCE / count:.2g}.")
    return texts


def state_table(facts: Facts, name: str) -> TextTable:
    figures = facts["series"][name]
    labelled = [(f"{row['state']} {row['name']}", row) for row in figures["by_regime"]]
    labelled += [(f"Hedge: {row['state']}", row) for row in figures["by_hedge"]]
    rows = [
        [
            f"{label}*" if row["days"] < THIN_DAYS else label,
            f"{row['days']:,}",
            number(row["annual_mean"], "+.1%"),
            percent(row["volatility"]),
            number(row["sharpe"]),
        ]
        for label, row in labelled
    ]
    note = "* Too few days to lean on." if any(r["days"] < THIN_DAYS for _, r in labelled) else ""
    title = f"{name}, {day(figures['start'])} to {day(figures['end'])}"
    return TextTable(title, ["Regime", "Days", "Mean a year", "Volatility", "Sharpe"], rows, note)


def sitting_out_table(facts: Facts, name: str) -> TextTable | None:
    figures = facts["series"][name]["sitting_out"]
    if figures is None or not figures["switches"]:
        return None
    rows = [
        [
            label,
            number(figures[key]["annual_return"], "+.1%"),
            percent(figures[key]["volatility"]),
            number(figures[key]["sharpe"]),
            percent(figures[key]["max_drawdown"]),
        ]
        for key, label in (("staying_in", "Staying in"), ("sitting_out", "Sitting out"))
    ]
    year, letters = list(figures["letters_by_year"].items())[-1]
    note = (
        "Each year sits out the letters that lost to cash in all earlier years together: "
        f"{listed(letters) or 'none'} in {year}. It was out on {percent(figures['share_out'], 0)} "
        f"of days, with {figures['switches']} moves at {facts['commission_bps']:g} bp each."
    )
    header = ["", "Return a year", "Volatility", "Sharpe", "Max drawdown"]
    return TextTable(f"Sitting out, from {day(figures['start'])}", header, rows, note)


def _depends(facts: Facts, name: str) -> bool:
    """By Bonferroni's rule, so that many series give luck no more chances."""
    p_value = facts["series"][name]["test"]["p_value"]
    return p_value is not None and p_value < SIGNIFICANCE / len(facts["series"])


def _test_sentence(facts: Facts, name: str) -> str:
    test = facts["series"][name]["test"]
    if test["p_value"] is None:
        return "Luck cannot be ruled out: the test needs about 18 months, in more than one regime."
    p_value = "p < 0.001" if test["p_value"] < 0.001 else f"p = {test['p_value']:.2g}"
    if not _depends(facts, name):
        return f"Its Sharpe ratios differ by regime no more than luck would make them ({p_value})."
    way = "better" if test["calm_is_better"] else "worse"
    return f"For its risk, it does {way} in letters up to {test['cut_off']} than above ({p_value})."


def _sitting_out_sentence(facts: Facts, figures: Facts | None) -> str:
    if figures is None:
        return "Sitting out cannot be tried: it needs a year of history before the year it tests."
    if not figures["switches"]:
        return "Choosing each year from earlier years alone, no day would have been sat out."
    gain = figures["sharpe_gain"]
    return (
        f"Sitting out its losing letters changes the Sharpe ratio by {difference(gain)} after "
        f"costs: {_verdict(gain, 'it helped', 'it hurt')}."
    )


def _verdict(estimate: Facts, above_zero: str, below_zero: str) -> str:
    if estimate["low"] is None:
        return "too few shared days to judge"
    if estimate["low"] > 0:
        return above_zero
    return below_zero if estimate["high"] < 0 else "no clear difference"
