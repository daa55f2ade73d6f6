"""From a finished strategy in a user's own Cerebro to the same files as the command line's."""

from collections import Counter
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.result import Result, RunInfo
from ..evidence.names import CONTROL, EQUAL, SPX

_NAMES = {
    "WassersteinHMMStrategy": "hmm",
    "KNNStrategy": "knn",
    "ControlStrategy": CONTROL,
    "EqualWeight": EQUAL,
    "SPXHold": SPX,
}


def write_report(
    run: Any,
    out: str | PathLike[str],
    *,
    cash_prices: pd.Series | pd.DataFrame | None = None,
    simulated: bool = False,
) -> dict[str, Any]:
    """Write the tables, report.html and tearsheets of `run` to the folder `out`.

    `run` is a finished strategy of ours, any strategy or `optstrategy` result that has one of our
    analyzers, a `Result`, or a list or mapping of those. A mapping's keys name the strategies;
    "equal", "spx" and "control" are the ones that the others are compared with. `cash_prices` are
    a Treasury bill fund's adjusted closes, by date. Returns the content of summary.json.
    """
    from .output import write_run  # strategies import this package, and need none of that

    results = _numbered(list(_found(run)))
    if not results:
        raise InputError("There is nothing to report. Pass what cerebro.run() returned.")
    cash = None if cash_prices is None else _cash_returns(cash_prices, results)
    return write_run(results, RunInfo(simulated=simulated, cash_returns=cash), Path(out))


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


def _cash_returns(prices: Any, results: Mapping[str, Result]) -> pd.Series | None:
    if isinstance(prices, pd.DataFrame) and prices.shape[1] == 1:
        prices = prices.iloc[:, 0]
    if not isinstance(prices, pd.Series) or not isinstance(prices.index, pd.DatetimeIndex):
        raise InputError("cash_prices must be one fund's closes, as a Series indexed by date.")
    days = pd.DatetimeIndex(sorted({day for run in results.values() for day in run.returns.index}))
    if days.empty:
        return None
    dates = prices.index.tz_localize(None).normalize()
    closes = pd.to_numeric(prices, errors="coerce").set_axis(dates).dropna()
    closes = closes.groupby(level=0).last()
    if (closes <= 0).any() or closes.pct_change().abs().quantile(0.95) > 0.02:
        raise InputError(
            "cash_prices look like returns, an interest rate or a risky asset. Give the adjusted "
            "closes of a Treasury bill fund."
        )
    # A few days' slack at the end: the fund does not trade on holidays and at weekends.
    if closes.empty or closes.index[0] >= days[0] or (days[-1] - closes.index[-1]).days > 4:
        raise InputError(
            f"cash_prices must run from the close before {days[0].date()} to {days[-1].date()}. "
            "Give a longer series."
        )
    before = closes.index[closes.index < days[0]][-1]
    return closes.reindex(days.insert(0, before), method="ffill").pct_change().iloc[1:]
