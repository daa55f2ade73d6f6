"""`analyze`: how a user's own returns fare in each of a market's regimes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError
from ...common.calendar import compound_onto
from ...common.errors import unknown
from ...common.notes import Kind, Note, issue_warnings
from ...common.rungs import rung_names
from ...evidence.bootstrap import sharpe_difference
from ...evidence.regimes import analysis
from ...evidence.regimes.dependence import sit_out
from ...evidence.statistics import plain
from ...feeds.performance import read_performance
from ...regimes.jump.hedge import STATES
from ...reports.analysis import FORMAT, analysis_page, print_analysis, write_analysis
from ...reports.summary import provenance
from ...reports.terminal import as_text
from ..config import Config
from ..inputs import load_market
from ..plan import Plan, plan_market

FEWEST_DAYS = 126  # with a regime


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyze` found. In a notebook it displays as analysis.html."""

    summary: dict[str, Any]  # the content of analysis.json
    paths: Mapping[str, pd.DataFrame]  # by series: each day's returns, regime and sitting_out
    files_read: tuple[Path, ...]

    @property
    def table(self) -> pd.DataFrame:
        """`days`, `annual_mean`, `volatility` and `sharpe` by letter, and by series if several."""
        return self._by("by_regime", "regime")

    @property
    def hedge_table(self) -> pd.DataFrame:
        """The same by hedge state. It is empty without a hedge pair."""
        return self._by("by_hedge", "hedge").drop(columns="name")

    @property
    def p_value(self) -> "float | pd.Series":
        """The chance of such differences by luck: a float, or a Series for several series."""
        found = {name: own["test"]["p_value"] for name, own in self.summary["series"].items()}
        values = pd.Series(found, dtype=float, name="p_value")
        return float(values.iloc[0]) if len(values) == 1 else values

    def write(self, folder: str | PathLike[str], *, html: bool = True) -> None:
        """Write analysis.json and, with `html`, analysis.html."""
        write_analysis(self.summary, self.paths, self.files_read, Path(folder), html=html)

    def _by(self, key: str, index: str) -> pd.DataFrame:
        columns = ["state", "name", "days", "annual_mean", "volatility", "sharpe"]
        tables: dict[str, pd.DataFrame] = {
            name: pd.DataFrame(own[key], columns=columns).set_index("state").rename_axis(index)
            for name, own in self.summary["series"].items()
        }
        if len(tables) == 1:
            return next(iter(tables.values()))
        return pd.concat(tables, names=["series"])

    def _repr_html_(self) -> str:
        from ...reports.pages.shell import in_frame

        return in_frame(analysis_page(self.summary, self.paths, self.files_read))

    def __repr__(self) -> str:
        return as_text(print_analysis, self.summary)


def analyze(
    returns: Any,
    prices: Any,
    *,
    baseline: str | None = None,
    returns_are: str | None = None,
    start: Any = None,
    end: Any = None,
    cash_prices: Any = None,
    **settings: Any,
) -> Analysis:
    """How some returns fare by regime, whether that is luck, and what sitting out would earn.

    Args:
        returns: Daily simple returns or a NAV, as a Series, a DataFrame of several, or a file.
        prices: The market's closes, as a DataFrame or files. They alone define the regimes.
        baseline: The series with whose Sharpe ratio the others are compared.
        returns_are: "nav", "fractions" or "percent", where the values leave a doubt.
        start: The first day whose return counts.
        end: The last day whose return counts.
        cash_prices: A bill fund's closes or a yield. Without them cash earns nothing.
        **settings: Those of `--set`, such as `hedge_pair`, or `commission_bps` for sitting out.

    Returns:
        An `Analysis`, with `.table`, `.hedge_table`, `.p_value`, `.summary` and `.write(folder)`.
        Returns and volatilities are annual fractions.

    Example:
        >>> found = analyze(my_daily_returns, "prices.csv")
        >>> found.table["sharpe"], found.p_value
    """
    config = Config.from_python(prices, cash_prices, {"start": start, "end": end, **settings})
    config.check_without_strategies()
    notes: list[Note] = []
    series = read_performance(returns, config.reading, returns_are, None, notes)
    plan = plan_market(config, load_market(config))
    found = analyze_on(plan, series, baseline, notes)
    issue_warnings([*plan.market.notes, *notes])
    return found


def analyze_on(
    plan: Plan, series: Mapping[str, pd.Series], baseline: str | None, notes: list[Note]
) -> Analysis:
    """`notes` holds those on `series` so far, and gains any on their overlap with the market."""
    from ...strategies.settings import BrokerSettings

    if baseline is not None and baseline not in series:
        raise unknown("baseline", baseline, series)
    config = plan.config
    commission_bps = BrokerSettings.pick(config.settings).commission_bps
    labels = plan.market_regimes()
    paths = {name: _on_regimes(name, own, labels, plan, notes) for name, own in series.items()}
    figures = {}
    for name, path in paths.items():
        sitting = sit_out(path["returns"], path["cash"], path["regime"], commission_bps / 1e4)
        path["sitting_out"] = sitting.returns
        figures[name] = _figures(path, config.ladder.templates)
        figures[name]["sitting_out"] = analysis.sitting_out_figures(
            path["returns"], path["cash"], sitting, config.seed
        )
        figures[name]["versus_baseline"] = None
        if baseline is not None and name != baseline:
            gap = sharpe_difference(_excess(path), _excess(paths[baseline]), config.seed)
            figures[name]["versus_baseline"] = asdict(gap)
    info = plan.info(plan.market_settings | asdict(config.ladder))
    all_notes = (*plan.notes, *notes)
    info = replace(info, notes=all_notes)
    summary = {
        "format": FORMAT,
        **provenance(info),
        "warnings": [note.message for note in all_notes if note.is_warning],
        "over_cash": plan.inputs.cash is not None,
        "commission_bps": commission_bps,
        "baseline": baseline,
        "series": figures,
    }
    return Analysis(plain(summary), paths, info.files_read)


def _on_regimes(
    name: str, returns: pd.Series, labels: pd.DataFrame, plan: Plan, notes: list[Note]
) -> pd.DataFrame:
    """The days of `returns` in the window that have a regime, with all that is known of them."""
    days = pd.DatetimeIndex(returns.index)
    path = pd.DataFrame({"returns": returns, "cash": 0.0, "hedge": None})
    for column in labels.columns.intersection(["regime", "hedge"]):
        path[column] = analysis.known_at_start(labels[column], days)
    path = path.loc[plan.config.start : plan.config.end]
    lettered = path.dropna(subset="regime").loc[: labels.index[-1] + pd.offsets.BDay()]
    if len(lettered) < FEWEST_DAYS:
        raise InputError(
            f"{name} overlaps the market's regimes on only {len(lettered)} days, and needs "
            f"{FEWEST_DAYS}. It runs from {days[0].date()} to {days[-1].date()}, and the regimes "
            f"from {labels.index[0].date()} to {labels.index[-1].date()}. Give prices that begin "
            "half a year before it, longer returns, or a wider --start and --end."
        )
    if len(lettered) < len(path):
        message = (
            f"{len(path) - len(lettered):,} of the {len(path):,} days of {name} are left out, as "
            f"the regimes run only from {labels.index[0].date()} to {labels.index[-1].date()}."
        )
        notes.append(Note.warning(message, Kind.CALENDAR))
    if plan.inputs.cash is not None:
        cash = compound_onto(plan.inputs.cash.pct_change().iloc[1:], lettered.index)
        if cash.iloc[:-1].isna().any():
            raise InputError(
                f"The cash prices have no close for {cash.isna().idxmax():%Y-%m-%d}. Give "
                "--cash-prices that cover the returns, or a later --start."
            )
        lettered = lettered.assign(cash=cash.fillna(0.0))
    return lettered.copy()


def _figures(path: pd.DataFrame, rungs: int) -> dict[str, Any]:
    returns = path["returns"]
    cash = path["cash"]
    hedge_names = {state: state for state in STATES}
    return {
        **analysis.series_figures(returns, cash, path["regime"]),
        "by_regime": analysis.by_state(returns, cash, path["regime"], rung_names(rungs)),
        "by_hedge": analysis.by_state(returns, cash, path["hedge"], hedge_names),
    }


def _excess(path: pd.DataFrame) -> pd.Series:
    return path["returns"] - path["cash"]
