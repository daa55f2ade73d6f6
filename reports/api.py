"""From a finished strategy in a user's own Cerebro to the same files as the command line's."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import date
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ..common import InputError
from ..common.calendar import as_day, compound_onto
from ..common.cash import cash_prices as read_cash
from ..common.catalog import CATALOG, UNTIMED, Description
from ..common.result import Result, RunInfo
from ..common.rungs import rung_names
from ..evidence.names import check_baseline
from ..evidence.window import counted_from


class _Found(NamedTuple):
    name: str
    result: Result
    params: Mapping[str, Any]  # Backtrader's


def write_report(
    run: Any,
    out: str | PathLike[str],
    *,
    cash_prices: pd.Series | pd.DataFrame | None = None,
    cash_values: str | None = None,
    cash_basis: int | None = None,
    regimes: pd.DataFrame | None = None,
    simulated: bool = False,
    baseline: str | None = None,
    start: Any = None,
    quantstats: bool = True,
) -> dict[str, Any]:
    """Write the tables, report.html and tearsheets of `run` to the folder `out`.

    Args:
        run: a finished strategy of ours, any strategy or `optstrategy` result that has one of our
            analyzers, a `Result`, or a list or mapping of those. A mapping's keys name the
            strategies. The command line's names, such as "equal" and "control", mark those that
            the others are compared with.
        out: the folder, which is created if need be.
        cash_prices: a Treasury bill fund's adjusted closes, or a yield, by date. With it, Sharpe
            ratios are also given over cash.
        cash_values: says which of those `cash_prices` holds, where the numbers leave a doubt.
        cash_basis: the days in a yield's year, 360 or 365. By default, the series' name decides.
        regimes: `label_regimes(prices)`, for a strategy that is not ours.
        simulated: whether to label every page as made from simulated prices.
        baseline: the name of the strategy that the verdict measures the others against, in place
            of equal weight.
        start: the first day whose return counts, as a date or "2008-01-02". By default, a strategy
            of your own counts from its first trade, which leaves out its days in cash before that.
        quantstats: whether to draw each strategy's quantstats.html, which takes about a second.

    Returns:
        The content of summary.json. Returns and drawdowns are fractions, and ratios are annual.

    Example, where `cerebro` has its feeds and `EqualWeight`:
        >>> summary = write_report(cerebro.run(), "results")
        >>> sharpe = summary["strategies"]["equal"]["sharpe"]
    """
    from .output import write_run  # imported late, since it is slow and strategies import us

    results = _numbered(_told_apart(list(_found(run))))
    if not results:
        raise InputError("There is nothing to report. Pass what cerebro.run() returned.")
    check_baseline(baseline, results)
    if start is not None:
        results = _counted_from(results, start)
    cash = None
    notes: tuple[str, ...] = ()
    if cash_prices is not None:
        reading = read_cash(cash_prices, cash_values, cash_basis)
        cash = _cash_returns(reading.prices, results)
        notes = reading.notes
    ladder = None if regimes is None else _checked_ladder(regimes)
    info = RunInfo(
        simulated=simulated, notes=notes, cash_returns=cash, ladder=ladder, baseline=baseline
    )
    return write_run(results, info, Path(out), quantstats=quantstats)


def _counted_from(results: Mapping[str, Result], start: Any) -> dict[str, Result]:
    first = as_day("start", start)
    assert first is not None  # `start` is given
    for name, result in results.items():
        days = result.returns.index
        if len(days) and days[-1] < first:
            raise InputError(
                f"start is {first.date()}, but {name} ends on {days[-1].date()}. Give an earlier "
                "start."
            )
    return {name: counted_from(result, first) for name, result in results.items()}


def _found(run: Any, name: str | None = None) -> Iterator[_Found]:
    if isinstance(run, Mapping):
        for key, item in run.items():
            yield from _found(item, str(key))
    elif isinstance(run, list | tuple):
        for item in run:
            yield from _found(item, name)
    else:
        params = vars(run.params) if hasattr(run, "params") else {}
        yield _Found(name or _name(run), _result(run), params)


def _result(run: Any) -> Result:
    if isinstance(run, Result):
        return run
    holders = [run]
    if hasattr(run, "params"):  # a strategy, or what `optstrategy` keeps of one
        holders.extend(getattr(run, "analyzers", ()))
    for holder in holders:
        result = getattr(holder, "result", None)
        if isinstance(result, Result):
            return result
    raise InputError(
        f"Cannot report on this {type(run).__name__}, since nothing recorded its days. For a "
        "strategy of your own or for optstrategy, call cerebro.addanalyzer(regimebt.analyzers."
        "Turnover) before the run. Then pass what cerebro.run() returned."
    )


def _name(run: Any) -> str:
    """The command line's name for one of our strategies, else the name of the class."""
    if isinstance(run, Result):
        return "strategy"
    class_name = str(getattr(run, "strategycls", type(run)).__name__)
    entries = [entry for entry in CATALOG.values() if entry.class_name == class_name]
    if not entries:
        return class_name
    plain = entries[0]
    if UNTIMED in plain.rivals:  # every timing strategy is `untimed` at `tilt=0`
        entries.append(CATALOG[UNTIMED])
    for entry in entries:
        if entry.params and _has_params(run, entry):
            return entry.name
    return plain.name


def _has_params(run: Any, entry: Description) -> bool:
    return all(getattr(run.params, name, None) == value for name, value in entry.params.items())


def _told_apart(found: list[_Found]) -> list[tuple[str, Result]]:
    """Runs of one name, as from `optstrategy`, get the parameters in which they differ."""
    named = []
    for run in found:
        namesakes = [other.params for other in found if other.name == run.name]
        differing = [
            f"{key}={_in_words(value)}"
            for key, value in run.params.items()
            if len({_in_words(params.get(key)) for params in namesakes}) > 1
        ]
        name = f"{run.name} ({', '.join(differing)})" if differing else run.name
        named.append((name, run.result))
    return named


def _in_words(value: Any) -> str:
    """A parameter's value. An object's text may hold its address, so it goes by its name."""
    if value is None or isinstance(value, str | Number | date | list | tuple | dict):
        return textwrap.shorten(str(value), 40, placeholder="...")
    return str(getattr(value, "__name__", type(value).__name__))


def _numbered(found: list[tuple[str, Result]]) -> dict[str, Result]:
    """Repeated names become `name 1`, `name 2` and so on."""
    totals = Counter(name for name, _ in found)
    results: dict[str, Result] = {}
    for name, result in found:
        key = name
        number = 0
        while totals[name] > 1 and (key in totals or key in results):
            number += 1
            key = f"{name} {number}"
        results[key] = result
    return results


def _checked_ladder(regimes: Any) -> pd.DataFrame:
    if not _is_ladder(regimes):
        raise InputError(
            "regimes must be the frame that regimebt.regimes.label_regimes(prices) returns: "
            "indexed by date, with the columns regime, name and p_A onwards."
        )
    return pd.DataFrame(regimes.tz_localize(None).sort_index())


def _is_ladder(regimes: Any) -> bool:
    if not isinstance(regimes, pd.DataFrame) or not isinstance(regimes.index, pd.DatetimeIndex):
        return False
    if not {"regime", "name"} <= set(regimes.columns) or not regimes.index.is_unique:
        return False
    chances = [column for column in regimes.columns if str(column).startswith("p_")]
    letters = list(rung_names(len(chances)))
    expected = [f"p_{letter}" for letter in letters]
    return chances == expected and bool(regimes["regime"].isin(letters).all())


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
