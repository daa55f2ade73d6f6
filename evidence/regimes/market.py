"""The market's stress ladder behind a run: the `backdrop` object of summary.json."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.arrays import Array
from ...common.calendar import latest_on
from ...common.result import Result, RunInfo
from ...common.rungs import rung_names
from ..formats import day
from ..holdings import market_returns
from ..statistics import FLAT, over_cash, year_length
from .descriptions import descriptions
from .letters import THIN_DAYS, informativeness, spells
from .today import regime_today

_UNLABELLED = (
    "These results carry no regimes. Give write_report regimes=label_regimes(prices), from "
    "regimebt.regimes."
)


def market_regimes(results: Mapping[str, Result], info: RunInfo) -> dict[str, Any]:
    """Every strategy's and asset's figures by regime, or only `missing` with the reason."""
    traded = {name: result for name, result in results.items() if len(result.returns)}
    # The result with the most assets, and then the most days, stands for the market.
    by_width = sorted(traded.values(), key=lambda result: result.weights.shape[::-1], reverse=True)
    if not by_width:
        return {"missing": "Nothing traded."}
    try:
        ladder = _ladder(by_width, info)
    except InputError as error:
        return {"missing": str(error)}
    if ladder is None:
        return {"missing": _UNLABELLED}
    days = all_days(traded)
    ladder = ladder.loc[: days[-1]]
    if ladder.empty:
        return {"missing": "The first regime is known only after the last day of this run."}

    regime = _known_before(ladder["regime"], days)
    market = market_returns(by_width[0])
    letters = [column.removeprefix("p_") for column in ladder.columns if column.startswith("p_")]
    described = descriptions(ladder["regime"], market, letters)
    cash = info.cash_returns
    assets = performance_by_state(market, regime, letters, cash)
    strategies = {
        name: performance_by_state(result.returns.to_frame(name), regime, letters, cash)
        for name, result in traded.items()
    }
    counts = regime.value_counts()
    names = rung_names(len(letters))
    ended = None
    if ladder.index[-1] < days[-1]:
        ended = f"The run's last day has no regime. The letters end on {day(ladder.index[-1])}."
    return {
        "today": regime_today(ladder, market),
        "ended": ended,
        "informativeness": informativeness(_within(ladder["regime"], market), market),
        "regimes": {
            letter: {
                "name": names[letter],
                "description": described[letter],
                "days": counts.get(letter, 0),
                "thin": counts.get(letter, 0) < THIN_DAYS,
                "strategies": {name: table[letter][name] for name, table in strategies.items()},
                "assets": assets[letter],
            }
            for letter in letters
        },
        "models": {
            name: _grades(result.regimes.probabilities.idxmax(axis=1), ladder["regime"], market)
            for name, result in traded.items()
            if result.regimes is not None
        },
        "spells": [
            {"regime": letter, "first": first.date(), "last": last.date()}
            for letter, first, last, _ in spells(regime).to_numpy()
        ],
    }


def _ladder(widest_first: list[Result], info: RunInfo) -> pd.DataFrame | None:
    """The run's own labels, else those of the widest result that can label its market."""
    if info.ladder is not None:
        return info.ladder
    for result in widest_first:
        if result.ladder is not None:
            return result.ladder()
    return None


def all_days(results: Mapping[str, Result]) -> pd.DatetimeIndex:
    """The days on which any of `results` has a return."""
    days = [pd.DatetimeIndex(result.returns.index).to_numpy() for result in results.values()]
    return pd.DatetimeIndex(np.unique(np.concatenate(days)) if days else [])


def closing_letters(found: Mapping[str, Any], days: pd.DatetimeIndex) -> pd.Series | None:
    """The letter known at the close of each of `days`, given the result of `market_regimes`.

    Its spells hold the letter known before each day, so a close's letter is that of the next day.
    """
    runs = found.get("spells")
    if not runs:
        return None
    firsts = pd.to_datetime([run["first"] for run in runs])
    letters = pd.Series([run["regime"] for run in runs], firsts)
    daily = letters.reindex(days, method="ffill").where(days <= runs[-1]["last"])
    return daily.shift(-1).mask(days == found["today"]["date"], found["today"]["regime"])


def _known_before(regime: pd.Series, days: pd.DatetimeIndex) -> pd.Series:
    """Each day's letter as of the close before; NaN where the last one known is stale."""
    eve = days - pd.Timedelta(days=1)
    return latest_on(regime, eve).set_axis(days)


def _within(regime: pd.Series, other: pd.Series | pd.DataFrame) -> pd.Series:
    return regime[regime.index.isin(other.index)]


def _grades(own: pd.Series, ladder: pd.Series, market: pd.DataFrame) -> dict[str, Any]:
    """The informativeness of a model's letters and of the ladder's, on the closes they share."""
    own = _within(_within(own, market), ladder)
    ladder = _within(ladder, own)
    return {"own": informativeness(own, market), "ladder": informativeness(ladder, market)}


def performance_by_state(
    returns: pd.DataFrame, regime: pd.Series, letters: list[str], cash: pd.Series | None
) -> dict[str, dict[str, dict[str, float]]]:
    """For each letter and column, the annual mean, volatility and Sharpe ratio over `cash`."""
    periods = year_length(returns)
    keys = regime.reindex(returns.index).to_numpy()
    values = returns.to_numpy(float)
    excess = values + over_cash(pd.Series(0.0, returns.index), cash).to_numpy()[:, None]
    table = {}
    for letter in letters:
        mean, deviation = _moments(values[keys == letter])
        gain, risk = _moments(excess[keys == letter])
        ratio = gain / np.where(risk > FLAT, risk, np.nan)
        rows = zip(mean * periods, deviation * periods**0.5, ratio * periods**0.5, strict=True)
        table[letter] = {
            column: dict(zip(("annual_mean", "volatility", "sharpe"), row, strict=True))
            for column, row in zip(returns.columns, rows, strict=True)
        }
    return table


def _moments(values: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation over its known days; NaN without enough."""
    days = np.isfinite(values).sum(axis=0)
    mean = np.nansum(values, axis=0) / np.where(days > 0, days, np.nan)
    squares = np.nansum((values - mean) ** 2, axis=0)
    return mean, np.sqrt(squares / np.where(days > 1, days - 1, np.nan))
