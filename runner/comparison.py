"""Several strategies on one market: their backtests side by side, and what a report needs."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from ..common import InputError
from ..common.result import Result, RunInfo
from ..common.workers import Workers, tell_parent
from ..feeds.market import Inputs
from ..regimes import label_regimes
from ..reports.pages.tearsheets import Tearsheets
from .backtest import backtest, check_mandate
from .catalog import CATALOG, Entry
from .config import Config

Advance = Callable[[str, int], None]  # a backtest's name, and the days that it has just covered

BENCHMARK = "spx"
FEWEST_DAYS_TO_SHARE = 500  # of forecasts in all: fewer are done before a worker has started
NEWS_EVERY = 20  # days


@dataclass(frozen=True)
class Job:
    entry: Entry
    values: Mapping[str, Any]

    def like(self, name: str, **changes: Any) -> "Job":
        """The catalog's strategy `name` on the same terms, as far as it takes them."""
        return Job(CATALOG[name], CATALOG[name].resolve({**self.values, **changes}))


@dataclass(frozen=True, eq=False)
class Backtests:
    results: dict[str, Result]  # of the chosen strategies
    info: RunInfo
    benchmark: Result | None  # buy and hold, for the pages


def plan(config: Config, *, pages: bool) -> dict[str, Job]:
    """The chosen strategies, the rivals that they must answer to, and the pages' benchmark."""
    jobs = {name: Job(config.entry(name), config.resolved(name)) for name in config.strategies}
    for name, job in list(jobs.items()):
        if job.values.get("policy"):
            jobs.setdefault("mix", job.like("mix"))
        if name == "jump" and job.values["tilt"]:
            jobs.setdefault("trend", job.like("trend"))
            jobs.setdefault("untimed", job.like("trend", tilt=0.0))
        if name not in CATALOG:
            jobs.setdefault("control", job.like("control"))
    if pages:
        jobs.setdefault(BENCHMARK, Job(CATALOG[BENCHMARK], config.resolved(BENCHMARK)))
    return jobs


def run_all(
    config: Config,
    inputs: Inputs,
    jobs: Mapping[str, Job],
    workers: Workers,
    advance: Advance,
    tearsheets: Tearsheets | None = None,
) -> Backtests:
    """Run `jobs`, and begin each chosen strategy's tearsheet as soon as it can be drawn."""
    for job in jobs.values():
        check_mandate(job.entry, job.values, inputs)
    done: dict[str, Result] = {}
    for name, result in _finished(jobs, inputs, workers, advance):
        done[name] = result
        if tearsheets and BENCHMARK in done:
            tearsheets.add({n: done[n] for n in done if n in config.strategies}, done[BENCHMARK])
    rivals = {name: done[name] for name in jobs if name not in (*config.strategies, BENCHMARK)}
    return Backtests(
        {name: done[name] for name in config.strategies},
        replace(run_info(config, inputs), rivals=rivals, ladder=_backdrop(config, inputs)),
        done.get(BENCHMARK),
    )


def _finished(
    jobs: Mapping[str, Job], inputs: Inputs, workers: Workers, advance: Advance
) -> Iterator[tuple[str, Result]]:
    """The slow ones go to the workers, the slowest first. This process does the others."""
    slow = [name for name, job in jobs.items() if job.entry.forecasts]
    if min(workers.count, len(slow)) < 2 or len(slow) * len(inputs.days) < FEWEST_DAYS_TO_SHARE:
        slow = []
    slow.sort(key=lambda name: name not in ("hmm", "robust"))
    futures = {workers.submit(_run, name, jobs[name], inputs, _tell): name for name in slow}
    for name in sorted(jobs, key=lambda name: jobs[name].entry.forecasts):
        if name not in slow:
            yield name, _run(name, jobs[name], inputs, advance)
    for future, result in workers.finished(futures, lambda news: advance(*news)):
        yield futures[future], result


def _run(name: str, job: Job, inputs: Inputs, advance: Advance) -> Result:
    days = 0

    def on_day() -> None:
        nonlocal days
        if (days := days + 1) % NEWS_EVERY == 0:
            advance(name, NEWS_EVERY)

    with job.entry.blamed():
        result = backtest(job.entry, job.values, inputs, on_day=on_day)
    advance(name, len(inputs.days) - days // NEWS_EVERY * NEWS_EVERY)
    return result


def _tell(name: str, days: int) -> None:
    tell_parent((name, days))


def _backdrop(config: Config, inputs: Inputs) -> pd.DataFrame | None:
    """The market's regimes, or None with too short a history; the summary then says so."""
    market = inputs.market
    prices = market.close.join(market.signals) if config.regime_assets else market.close
    try:
        return label_regimes(prices, regime_assets=config.regime_assets, bull=False)
    except InputError:
        return None


def run_info(config: Config, inputs: Inputs) -> RunInfo:
    market = inputs.market
    settings = {
        "start": str(inputs.days[0].date()),
        "end": str(inputs.days[-1].date()),
        "seed": config.seed,
        "assets": list(market.close.columns),
        "reading": asdict(config.reading),
        "strategies": {name: config.resolved(name) for name in config.strategies},
    }
    if code := {name: entry.code for name, entry in config.own.items() if entry.code}:
        settings["code"] = {n: {"from": c.place, "sha256": c.digest} for n, c in code.items()}
    return RunInfo(
        source=market.source,
        simulated=market.simulated,
        notes=market.notes,
        settings=settings,
        prices_hash=market.digest(),
        cash_returns=inputs.cash_returns,
        seed=config.seed,
    )
