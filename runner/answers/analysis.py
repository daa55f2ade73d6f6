"""`analyze`: how a user's own returns fare in each of a market's regimes."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ...common import InputError
from ...common.broker import BrokerSettings
from ...common.calendar import latest_on
from ...common.errors import unknown
from ...common.frequency import Frequency
from ...common.notes import Kind, Note, issue_warnings
from ...common.rungs import rung_names
from ...common.words import count
from ...evidence.bootstrap import Estimate, sharpe_difference
from ...evidence.regimes import analysis
from ...evidence.regimes.analysis import Findings, SeriesFigures, over_periods
from ...evidence.regimes.dependence import RegimeTest, regime_test, sit_out
from ...evidence.regimes.rises import stress_rises
from ...evidence.statistics import FLAT, performance
from ...feeds.records.choice import Request
from ...feeds.records.labels import read_labels
from ...feeds.records.reader import Record, read_records
from ...regimes.jump.hedge import STATES
from ...reports.analysis import Analysis
from ..config import Config
from ..inputs import load_market
from ..plan import Plan, plan_market

FEWEST = {Frequency.DAILY: 126, Frequency.WEEKLY: 26, Frequency.MONTHLY: 12}  # with a regime


def analyze(
    returns: Any,
    prices: Any,
    *,
    baseline: str | None = None,
    returns_are: str | None = None,
    returns_column: str | Sequence[str] = (),
    flows: "str | Sequence[str] | pd.Series | None" = None,
    labels: Any = None,
    title: str | None = None,
    start: Any = None,
    end: Any = None,
    cash_prices: Any = None,
    **settings: Any,
) -> Analysis:
    """How some returns fare by regime, whether that is luck, and what sitting out would earn.

    Args:
        returns: Daily, weekly or monthly returns or a NAV: a Series, a DataFrame or a file.
        prices: The market's closes, as a DataFrame or files. They alone define the regimes.
        baseline: The series with whose Sharpe ratio the others are compared. By default, a
            column that is headed as a benchmark.
        returns_are: "nav", "fractions", "percent", "log", "cumulative-fractions" or
            "cumulative-percent", where the header and the values leave a doubt.
        returns_column: The column or columns to read, where the headers leave a doubt.
        flows: Money paid into a NAV, negative if paid out: a Series by date, or a column's name.
        labels: Your own regimes in place of the letters: a Series by date, or a file. Each
            counts from the day after its date.
        title: A title for the top of the page.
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
    paid = flows if isinstance(flows, pd.Series) else _names(flows)
    request = Request(returns_are, _names(returns_column), paid, baseline)
    subject = read_subject(config, returns, request, labels)
    plan = plan_market(config, load_market(config))
    found = analyze_on(plan, subject, title)
    issue_warnings([*plan.market.notes, *dict.fromkeys(subject.notes)])
    return found


@dataclass(frozen=True, eq=False)
class Subject:
    """What the user brought."""

    records: Mapping[str, Record]
    baseline: str | None
    labels: pd.Series | None  # by calendar day
    files: tuple[Path, ...]
    notes: list[Note]  # `analyze_on` adds those on the overlap with the market


def read_subject(config: Config, returns: Any, request: Request, labels: Any) -> Subject:
    notes: list[Note] = []
    records = read_records(returns, config.reading, request, notes)
    if request.baseline is not None and request.baseline not in records:
        raise unknown("baseline", request.baseline, records)
    benchmarks = (name for name, record in records.items() if record.is_benchmark)
    baseline = request.baseline or next(benchmarks, None)
    own = None if labels is None else read_labels(labels, config.reading, notes)
    files = tuple(Path(given) for given in (returns, labels) if isinstance(given, str | PathLike))
    return Subject(records, baseline, own, files, notes)


def analyze_on(plan: Plan, subject: Subject, title: str | None) -> Analysis:
    config = plan.config
    names = rung_names(config.ladder.templates)
    if subject.labels is not None:
        names = {label: label for label in sorted(subject.labels.dropna().unique())}
    market = plan.market_regimes()
    paths = {name: _path(name, subject, market, plan) for name in subject.records}
    commission_bps = BrokerSettings.pick(config.settings).commission_bps
    series = {
        name: _figures(name, subject, paths, names, commission_bps / 1e4, config.seed)
        for name in paths
    }
    info = plan.info(plan.market_settings | asdict(config.ladder))
    notes = (*plan.notes, *dict.fromkeys(subject.notes))
    findings = Findings(
        title=title,
        warnings=[note.message for note in notes if note.is_warning],
        over_cash=plan.inputs.cash is not None,
        commission_bps=commission_bps,
        baseline=subject.baseline,
        own_labels=subject.labels is not None,
        regime_names=names,
        series=series,
    )
    files = (*info.files_read, *subject.files)
    return Analysis(findings, paths, replace(info, notes=notes, files_read=files))


def _names(given: str | Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(map(str, given or ()))


def _path(name: str, subject: Subject, market: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """The periods of a record in the window that have a regime, with all that is known of them."""
    record = subject.records[name]
    days = pd.DatetimeIndex(record.returns.index)
    path = pd.DataFrame({"returns": record.returns, "start": record.starts, "cash": 0.0})
    known = market.reindex(columns=["regime", "hedge"])
    path["before"] = latest_on(known["regime"], record.starts).to_numpy()
    path["hedge"] = latest_on(known["hedge"], record.starts).to_numpy()
    path["after"] = latest_on(known["regime"], days).to_numpy()
    span = market.index
    path["regime"] = path["before"].where(record.starts < span[-1] + pd.offsets.BDay())
    if subject.labels is not None:
        is_daily = record.frequency is Frequency.DAILY
        first_days = days if is_daily else record.starts + pd.offsets.BDay()
        path["regime"] = subject.labels.shift(freq="D").reindex(first_days).to_numpy()
        span = subject.labels.index
    path = path.loc[plan.config.start : plan.config.end]
    lettered = path.dropna(subset="regime")
    period = record.frequency.period
    regimes = "the market's regimes" if subject.labels is None else "your labels"
    if len(lettered) < FEWEST[record.frequency]:
        raise InputError(
            f"{name} overlaps {regimes} on only {count(len(lettered), period)}, and needs "
            f"{FEWEST[record.frequency]}. It runs from {days[0].date()} to {days[-1].date()}, and "
            f"they from {span[0].date()} to {span[-1].date()}. Give a longer record, regimes that "
            "cover it (prices must begin half a year earlier), or a wider --start and --end."
        )
    if len(lettered) < len(path):
        alike = [key for key, own in subject.records.items() if own.starts.equals(record.starts)]
        whose = name if len(alike) == 1 else f"{len(alike)} series"
        message = (
            f"{len(path) - len(lettered):,} of the {count(len(path), period)} of {whose} are "
            f"left out, as {regimes} run only from {span[0].date()} to {span[-1].date()}."
        )
        subject.notes.append(Note.warning(message, Kind.CALENDAR))
    if plan.inputs.cash is None:
        return lettered.copy()
    cash = over_periods(plan.inputs.cash.pct_change().fillna(0.0), lettered["start"])
    if cash.iloc[:-1].isna().any():
        raise InputError(
            f"The cash prices do not cover {cash.isna().idxmax():%Y-%m-%d}. Give --cash-prices "
            "that cover the returns, or a narrower --start and --end."
        )
    return lettered.assign(cash=cash.fillna(0.0))


def _figures(
    name: str,
    subject: Subject,
    paths: Mapping[str, pd.DataFrame],
    names: Mapping[str, str],
    cost: float,
    seed: int,
) -> SeriesFigures:
    """The figures of one series. Its path gains the returns of sitting out."""
    path = paths[name]
    returns, cash, regime = path["returns"], path["cash"], path["regime"]
    frequency = subject.records[name].frequency
    is_constant = not returns.std() > FLAT
    test = hedge_test = RegimeTest()
    sitting_out = None
    path["sitting_out"] = returns
    if not is_constant:
        test = regime_test(returns - cash, regime, frequency, ordered=subject.labels is None)
        hedge_test = regime_test(returns - cash, path["hedge"], frequency, ordered=False)
        sitting = sit_out(returns, cash, regime, cost, frequency)
        path["sitting_out"] = sitting.returns
        sitting_out = analysis.sitting_out_figures(returns, cash, sitting, frequency, seed)
    baseline = subject.baseline
    return SeriesFigures(
        **asdict(performance(returns, cash)),
        read_as=subject.records[name].read_as,
        frequency=frequency,
        start=returns.index[0].date(),
        end=returns.index[-1].date(),
        days=len(returns),
        is_constant=is_constant,
        test=test,
        hedge_test=hedge_test,
        by_regime=analysis.by_state(returns, cash, regime, names),
        by_hedge=analysis.by_state(returns, cash, path["hedge"], {s: s for s in STATES}),
        stress_rises=None if is_constant else stress_rises(path, len(paths)),
        sitting_out=sitting_out,
        versus_baseline=_gap(name, baseline, subject, paths, seed) if baseline else None,
    )


def _gap(
    name: str, baseline: str, subject: Subject, paths: Mapping[str, pd.DataFrame], seed: int
) -> Estimate | None:
    """One Sharpe ratio less the baseline's, over the longer periods if the two differ."""
    if name == baseline:
        return None
    excess = {key: paths[key]["returns"] - paths[key]["cash"] for key in (name, baseline)}
    finer, coarser = sorted(excess, key=lambda key: subject.records[key].frequency.steps)
    if subject.records[finer].frequency is not subject.records[coarser].frequency:
        excess[finer] = over_periods(excess[finer], paths[coarser]["start"]).dropna()
    return sharpe_difference(excess[name], excess[baseline], seed)
