"""`compare`: the `run` command for Python and notebooks."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError
from ...common.catalog import DEFAULT_STRATEGIES
from ...common.notes import issue_warnings
from ...common.result import Result
from ...common.workers import check_jobs
from ...reports.output import write_run
from ...reports.summary import summarise
from ..arguments import is_tradable, name_of
from ..config import Config
from ..inputs import load_market
from ..jobs import StrategyChoice
from ..plan import plan_comparison
from ..side_by_side import Advance, Backtests, run_plan

Location = str | PathLike[str]
Strategy = Any  # a name, or a user's forecaster, function, estimator or table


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

    def write(self, folder: Location, *, quantstats: bool = True) -> None:
        """Write what the command line would: the data files, report.html and the tearsheets.

        `quantstats=False` skips each strategy's quantstats.html, which takes about a second.
        """
        run = self._backtests
        write_run(
            run.results, run.info, Path(folder), quantstats=quantstats, benchmark=run.benchmark
        )

    def _repr_html_(self) -> str:
        from ...reports.pages.report import first_screen

        return first_screen(self.results, self.summary, self._backtests.info)

    def __repr__(self) -> str:
        shown = ["annual_return", "volatility", "sharpe", "excess_sharpe", "max_drawdown"]
        table = self.table.filter(shown).to_string(float_format="{:.3f}".format)
        label = "SIMULATED prices\n" if self.summary["simulated"] else ""
        return f"{label}{table}\n{self.summary['verdict']['headline']}"


def compare(
    prices: pd.DataFrame | Location | Sequence[Location],
    strategies: Strategy | Sequence[Strategy] | Mapping[str, Strategy] = DEFAULT_STRATEGIES,
    *,
    start: Any = None,
    end: Any = None,
    cash_prices: pd.Series | pd.DataFrame | Location | None = None,
    baseline: str | None = None,
    jobs: int | None = None,
    **settings: Any,
) -> Comparison:
    """Backtest `strategies` on `prices`, with exactly the figures of the command line.

    Args:
        prices: A DataFrame of closes (dates down, assets across), or one or more price files.
        strategies: Names such as "robust", and your own: a `Forecaster`, or what `TargetWeights`
            takes (a function, an estimator or a table), or a class of those. A mapping names yours.
        start: The first day whose return counts. By default, the first that all strategies can do.
        end: The last day whose return counts.
        cash_prices: A bill fund's closes or a yield, as a Series or a file.
        baseline: The strategy to measure the others against, in place of equal weight.
        jobs: The number of processes. By default, one for each core.
        **settings: Those of `--set`. `robust={"chains": 15}` gives one to a single strategy,
            and `Mine={"window": 63}` gives an argument to your own class or function.

    Returns:
        A `Comparison`, with `.table`, `.results`, `.summary` and `.write(folder)`.

    Example:
        >>> found = compare("prices.csv", ["robust", "equal"], rebalance="monthly")
        >>> found.table[["annual_return", "sharpe"]]
    """
    names, own = _named(strategies)
    flags = {"strategies": names, "start": start, "end": end}
    flags |= settings
    config = Config.from_python(prices, cash_prices, flags, own).choosing(DEFAULT_STRATEGIES)
    plan = plan_comparison(config, load_market(config), pages=True)
    issue_warnings(plan.market.notes)
    total_days = len(plan.jobs) * len(plan.inputs.days)
    check_jobs(jobs)
    with _progress(total_days) as advance:
        return Comparison(run_plan(plan, jobs, advance, baseline))


def _named(strategies: Any) -> tuple[list[str], dict[str, StrategyChoice]]:
    """Every strategy's name, and a choice for each of the user's own."""
    if isinstance(strategies, str | type) or is_tradable(strategies):
        strategies = [strategies]
    if isinstance(strategies, Mapping):
        pairs = list(strategies.items())
    else:
        pairs = [(None, strategy) for strategy in strategies]
    names: list[str] = []
    own: dict[str, StrategyChoice] = {}
    for key, item in pairs:
        if is_tradable(item):
            name = str(key) if key else _unused_name(name_of(item), own)
            own[name] = StrategyChoice.of_user(name, item)
            names.append(name)
        elif isinstance(item, str) and key in (None, item):
            names.append(item)
        else:
            raise InputError(
                "A strategy must be a name such as 'robust', an instance of a Forecaster, a "
                "function of the returns, an estimator with fit() or a DataFrame of weights, not "
                f"{item!r}. Only your own can be given other names."
            )
    return names, own


def _unused_name(stem: str, taken: Mapping[str, StrategyChoice]) -> str:
    name = stem
    number = 1
    while name in taken:
        number += 1
        name = f"{stem} {number}"
    return name


@contextmanager
def _progress(total: int) -> Iterator[Advance]:
    """One line that is rewritten in place, which a notebook and a terminal can both show."""
    in_notebook = "ipykernel" in sys.modules
    watched = in_notebook or sys.stderr.isatty()
    stream = sys.stdout if in_notebook else sys.stderr
    done = 0
    shown = ""

    def advance(name: str, days: int) -> None:
        nonlocal done, shown
        done += days
        line = f"\rBacktesting: {done / total:4.0%}"
        if watched and line != shown:
            print(line, end="", file=stream, flush=True)
            shown = line

    try:
        yield advance
    finally:
        if watched:
            print(file=stream)
