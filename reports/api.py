"""From a finished strategy in a user's own Cerebro to the same files as the command line's."""

from collections import Counter
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.calendar import compound_onto
from ..common.cash import cash_prices as read_cash
from ..common.result import Result, RunInfo
from ..common.rungs import rung_names
from ..evidence.names import CONTROL, EQUAL, JUMP, MIX, PARITY, SPX, TREND, UNTIMED

_NAMES = {
    "WassersteinHMMStrategy": "hmm",
    "KNNStrategy": "knn",
    "ControlStrategy": CONTROL,
    "EqualWeight": EQUAL,
    "SPXHold": SPX,
    "FixedMix": MIX,
    "RiskParity": PARITY,
    "JumpStrategy": JUMP,
    "TrendStrategy": TREND,
}


def write_report(
    run: Any,
    out: str | PathLike[str],
    *,
    cash_prices: pd.Series | pd.DataFrame | None = None,
    cash_values: str | None = None,
    regimes: pd.DataFrame | None = None,
    simulated: bool = False,
) -> dict[str, Any]:
    """Write the tables, report.html and tearsheets of `run` to the folder `out`.

    `run` is a finished strategy of ours, any strategy or `optstrategy` result that has one of our
    analyzers, a `Result`, or a list or mapping of those. A mapping's keys name the strategies;
    the command line's names, such as "equal" and "control", mark those that the others are
    compared with. `cash_prices` are a Treasury bill fund's adjusted closes or a yield, by date;
    `cash_values` says which, where they leave a doubt. `regimes` is `label_regimes(prices)`, for
    a strategy that is not ours. Returns the content of summary.json.
    """
    from .output import write_run  # strategies import this package, and need none of that

    results = _numbered(list(_found(run)))
    if not results:
        raise InputError("There is nothing to report. Pass what cerebro.run() returned.")
    cash = None
    notes: tuple[str, ...] = ()
    if cash_prices is not None:
        reading = read_cash(cash_prices, cash_values)
        cash = _cash_returns(reading.prices, results)
        notes = reading.notes
    ladder = None if regimes is None else _checked_ladder(regimes)
    info = RunInfo(simulated=simulated, notes=notes, cash_returns=cash, ladder=ladder)
    return write_run(results, info, Path(out))


def _found(run: Any, name: str | None = None) -> Iterator[tuple[str, Result]]:
    if isinstance(run, Mapping):
        for key, item in run.items():
            yield from _found(item, str(key))
    elif isinstance(run, list | tuple):
        for item in run:
            yield from _found(item, name)
    else:
        yield name or _name(run), _result(run)


def _result(run: Any) -> Result:
    holders = [run, *getattr(run, "analyzers", ())] if hasattr(run, "params") else [run]
    for candidate in (run, *(getattr(holder, "result", None) for holder in holders)):
        if isinstance(candidate, Result):
            return candidate
    raise InputError(
        f"Cannot report on this {type(run).__name__}: it holds no finished backtest. Pass what "
        "cerebro.run() returned; for a strategy of your own or for optstrategy, first call "
        "cerebro.addanalyzer(regimebt.analyzers.Turnover)."
    )


def _name(run: Any) -> str:
    """The command line's name for one of our strategies, else the name of the class."""
    if isinstance(run, Result):
        return "strategy"
    kind = getattr(run, "strategycls", type(run)).__name__
    name = str(_NAMES.get(kind, kind))
    if name in (JUMP, TREND) and run.params.tilt == 0:
        return UNTIMED
    return "robust" if name == "hmm" and run.params.preset == "robust" else name


def _numbered(found: list[tuple[str, Result]]) -> dict[str, Result]:
    """Repeated names become `name 1`, `name 2` and so on."""
    totals = Counter(name for name, _ in found)
    results: dict[str, Result] = {}
    for name, result in found:
        key, number = name, 0
        while totals[name] > 1 and (key in totals or key in results):
            number += 1
            key = f"{name} {number}"
        results[key] = result
    return results


def _checked_ladder(regimes: Any) -> pd.DataFrame:
    dated = isinstance(regimes, pd.DataFrame) and isinstance(regimes.index, pd.DatetimeIndex)
    if dated and {"regime", "name"} <= set(regimes.columns) and regimes.index.is_unique:
        chances = [column for column in regimes.columns if str(column).startswith("p_")]
        letters = list(rung_names(len(chances))) if chances else []
        if chances == [f"p_{key}" for key in letters] and regimes["regime"].isin(letters).all():
            return pd.DataFrame(regimes.tz_localize(None).sort_index())
    raise InputError(
        "regimes must be the frame that regimebt.regimes.label_regimes(prices) returns: indexed "
        "by date, with the columns regime, name and p_A onwards."
    )


def _cash_returns(closes: pd.Series, results: Mapping[str, Result]) -> pd.Series | None:
    days = pd.DatetimeIndex(sorted({day for run in results.values() for day in run.returns.index}))
    if days.empty:
        return None
    # A few days' slack at the end: the fund does not trade on holidays and at weekends.
    if closes.index[0] >= days[0] or (days[-1] - closes.index[-1]).days > 4:
        raise InputError(
            f"cash_prices must run from the close before {days[0].date()} to {days[-1].date()}. "
            "Give a longer series."
        )
    return compound_onto(closes.pct_change().iloc[1:], days).fillna(0.0)
