"""A plan's backtests, made side by side, and what a report needs of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import pandas as pd

from ..common.catalog import SPX
from ..common.notes import Kind, Note
from ..common.result import Result, RunInfo
from ..common.workers import Workers, tell_parent
from ..evidence.names import check_baseline
from ..feeds.market import Inputs
from .backtest import backtest
from .jobs import Job
from .plan import Plan

Advance = Callable[[str, int], None]  # takes a backtest's name, and the days it has just covered

FEWEST_DAYS_TO_SHARE = 500  # of forecasts in all; fewer are done before a worker has started
PROGRESS_EVERY = 20  # days


@dataclass(frozen=True, eq=False)
class Backtests:
    results: dict[str, Result]  # of the chosen strategies
    info: RunInfo
    benchmark: Result | None  # buy and hold, for the pages


def run_plan(
    plan: Plan, workers: Workers, advance: Advance, baseline: str | None = None
) -> Backtests:
    """Make every backtest. `baseline` is the chosen strategy to measure the others against."""
    check_baseline(baseline, plan.chosen)
    done = dict(_finished(plan.jobs, plan.inputs, workers, advance))
    info = replace(
        plan.info(plan.backtest_settings),
        rivals={name: _noting_late_start(done[name], plan.inputs) for name in plan.rivals},
        ladder=plan.market_regimes_if_known(),
        baseline=baseline,
        late_assets=_late_assets(plan.market.close),
    )
    return Backtests({name: done[name] for name in plan.chosen}, info, done.get(SPX))


def _late_assets(closes: pd.DataFrame) -> dict[str, pd.Timestamp]:
    """The first close of each asset that has none on the market's first day, earliest first."""
    firsts = closes.notna().idxmax().sort_values(kind="stable")
    late = firsts[firsts > closes.index[0]]
    return {str(asset): pd.Timestamp(first) for asset, first in late.items()}


def _noting_late_start(rival: Result, inputs: Inputs) -> Result:
    """The chosen strategies set the window, and a rival may need more history than they do."""
    days = rival.returns.index
    if days.empty or days[0] <= inputs.days[0] or len(days) >= len(inputs.days):
        return rival
    note = Note.warning(
        f"It needs more history than the chosen strategies, so its figures cover only "
        f"{len(days):,} of the {len(inputs.days):,} days. For one window, start on "
        f"{days[0].date()}.",
        Kind.CALENDAR,
    )
    return replace(rival, notes=(*rival.notes, note))


def _finished(
    jobs: Mapping[str, Job], inputs: Inputs, workers: Workers, advance: Advance
) -> Iterator[tuple[str, Result]]:
    """The slow jobs go to the workers, the slowest first. This process does the others."""
    slow = [job for job in jobs.values() if job.recipe.forecasts]
    quick = [job for job in jobs.values() if not job.recipe.forecasts]
    enough_work = len(slow) * len(inputs.days) >= FEWEST_DAYS_TO_SHARE
    if workers.count < 2 or len(slow) < 2 or not enough_work:
        for job in quick + slow:
            yield job.name, _run(job, inputs, advance)
        return
    slow.sort(key=lambda job: not job.entry.description.seeded)
    futures = {workers.submit(_run, job, inputs, _tell_parent): job.name for job in slow}
    for job in quick:
        yield job.name, _run(job, inputs, advance)
    for future, result in workers.finished(futures, lambda news: advance(*news)):
        yield futures[future], result


def _run(job: Job, inputs: Inputs, advance: Advance) -> Result:
    days = 0

    def on_day() -> None:
        nonlocal days
        days += 1
        if days % PROGRESS_EVERY == 0:
            advance(job.name, PROGRESS_EVERY)

    result = backtest(job, inputs, on_day=on_day)
    reported = days - days % PROGRESS_EVERY
    advance(job.name, len(inputs.days) - reported)
    return result


def _tell_parent(name: str, days: int) -> None:
    tell_parent((name, days))
