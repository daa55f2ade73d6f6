"""`compare`: the `run` command for Python and notebooks."""

import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..common import InputError, RegimeWarning
from ..common.result import Result
from ..common.workers import Workers, worker_count
from ..feeds.history import WARNING
from ..regimes import Forecaster
from ..reports.output import write_run
from ..reports.summary import summarise
from .catalog import CATALOG, DEFAULT_STRATEGIES, Entry
from .comparison import Advance, Backtests, plan, run_all
from .config import Config
from .inputs import history_needs, load_market, prepare

Location = str | PathLike[str]
Strategy = str | Forecaster


class Comparison:
    """What `compare` found. In a notebook it displays as the report's first screen."""

    def __init__(self, backtests: Backtests) -> None:
        self._backtests = backtests

    @property
    def results(self) -> dict[str, Result]:
        return self._backtests.results

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return summarise(self.results, self._backtests.info)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each strategy, with those of its fields in summary.json that are one figure."""
        table = pd.DataFrame.from_dict(self.summary["strategies"], orient="index")
        nested = table.map(lambda cell: isinstance(cell, dict | list)).any()
        table = table.loc[list(self.results), ~nested].drop(columns="folder")
        table.attrs["simulated"] = self.summary["simulated"]
        return table.rename_axis("strategy")

    def write(self, folder: Location) -> None:
        """Write what the command line would: the data files, report.html and the tearsheets."""
        run = self._backtests
        write_run(run.results, run.info, Path(folder), benchmark=run.benchmark)

    def _repr_html_(self) -> str:
        from ..reports.pages.report import first_screen

        return first_screen(self.results, self.summary, self._backtests.info)

    def __repr__(self) -> str:
        shown = ["annual_return", "volatility", "sharpe", "excess_sharpe", "max_drawdown"]
        table = self.table.filter(shown).to_string(float_format="{:.3f}".format)
        label = "SIMULATED prices\n" * self.summary["simulated"]
        return f"{label}{table}\n{self.summary['verdict']['headline']}"


def compare(
    prices: pd.DataFrame | Location | Sequence[Location],
    strategies: Strategy | Sequence[Strategy] | Mapping[str, Forecaster] = DEFAULT_STRATEGIES,
    *,
    start: Any = None,
    end: Any = None,
    cash_prices: pd.Series | pd.DataFrame | Location | None = None,
    jobs: int | None = None,
    **settings: Any,
) -> Comparison:
    """Backtest `strategies` on `prices`, with exactly the figures of the command line.

    `prices` is a frame of closes (dates x assets), or what `--prices` takes. A strategy is a name
    or a `Forecaster` instance; a mapping names instances. `settings` are those of `--set`, and
    `robust={"chains": 15}` gives one to a single strategy.
    """
    names, own = _named(strategies)
    given = {"strategies": names, "start": start, "end": end}
    for key, value in settings.items():
        scoped = key in {*CATALOG, *own} and isinstance(value, Mapping)
        given |= {f"{key}.{name}": v for name, v in value.items()} if scoped else {key: value}
    frame = prices if isinstance(prices, pd.DataFrame) else None
    if frame is None:
        given["prices"] = _paths(prices)
    config = Config.gather(None, (), given, own).choosing(DEFAULT_STRATEGIES)
    cash = Path(cash_prices) if isinstance(cash_prices, str | PathLike) else cash_prices
    config = replace(config, cash_prices=cash)
    market = load_market(config, frame=frame)
    inputs = prepare(config, market, history_needs(config, market))
    for note in inputs.market.notes:
        if WARNING in note:
            warnings.warn(note.replace(WARNING, ""), RegimeWarning, stacklevel=2)
    work = plan(config, pages=True)
    with Workers(worker_count(jobs)) as workers, _progress(len(work) * len(inputs.days)) as advance:
        return Comparison(run_all(config, inputs, work, workers, advance))


def _paths(prices: Any) -> list[Any]:
    paths = list(prices) if isinstance(prices, list | tuple) else [prices]
    if not paths or not all(isinstance(path, str | PathLike) for path in paths):
        raise InputError(
            f"prices must be a DataFrame of closes or a path, not a {type(prices).__name__}."
        )
    return paths


def _named(strategies: Any) -> tuple[list[str], dict[str, Entry]]:
    """Every strategy's name, and an entry for each that is an instance."""
    if isinstance(strategies, str | Forecaster | type):
        strategies = [strategies]
    pairs = (
        strategies.items() if isinstance(strategies, Mapping) else [(None, s) for s in strategies]
    )
    names: list[str] = []
    own: dict[str, Entry] = {}
    for key, item in pairs:
        if isinstance(item, Forecaster):
            name = str(key or type(item).__name__)
            if key is None and name in own:
                name = next(
                    f"{name} {n}" for n in range(2, len(own) + 2) if f"{name} {n}" not in own
                )
            own[name] = Entry.trading(item)
            names.append(name)
        elif isinstance(item, str) and key in (None, item):
            names.append(item)
        else:
            raise InputError(
                f"A strategy must be a name such as 'robust' or an instance of a Forecaster, not "
                f"{item!r}. Only instances can be given other names."
            )
    return names, own


@contextmanager
def _progress(total: int) -> Iterator[Advance]:
    """One line that is rewritten in place, which a notebook and a terminal can both show."""
    watched = "ipykernel" in sys.modules or sys.stderr.isatty()
    stream, done = sys.stdout if "ipykernel" in sys.modules else sys.stderr, 0

    def advance(name: str, days: int) -> None:
        nonlocal done
        before, done = done, done + days
        if watched and (not before or 100 * done // total > 100 * before // total):
            print(f"\rBacktesting: {done / total:4.0%}", end="", file=stream, flush=True)

    try:
        yield advance
    finally:
        if watched:
            print(file=stream)
