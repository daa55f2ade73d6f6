"""A plan's backtests, made side by side, and what a report needs of them."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

import pandas as pd

from ..common.catalog import SPX
from ..common.notes import Kind, Note
from ..common.result import Result, RunInfo
from ..common.workers import Workers, tell_parent, worker_count
from ..evidence.names import check_baseline
from ..feeds.market import Inputs
from .backtest import backtest
from .jobs import BacktestJob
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
    plan: Plan, processes: int | None, advance: Advance, baseline: str | None = None
) -> Backtests:
    """Make every backtest, in at most so many `processes`; by default, one for each core.

    `baseline` is the chosen strategy to measure the others against.
    """
    check_baseline(baseline, plan.chosen)
    done = _results(plan, processes, advance)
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


def _results(plan: Plan, processes: int | None, advance: Advance) -> dict[str, Result]:
    """Every job's result. This process counts as one of the `processes`."""
    slow = [job for job in plan.jobs.values() if job.resolved.forecasts]
    quick = [job for job in plan.jobs.values() if not job.resolved.forecasts]
    helpers = 0
    if len(slow) > 1 and len(slow) * len(plan.inputs.days) >= FEWEST_DAYS_TO_SHARE:
        helpers = min(worker_count(processes), len(slow)) - 1
    if not helpers:
        return {job.name: _run(job, plan.inputs, advance) for job in quick + slow}
    slow.sort(key=lambda job: not job.choice.description.seeded)
    with Workers(helpers) as workers:
        return _SharedJobs(slow + quick, plan.inputs, workers, advance).results()


class _SharedJobs:
    """A queue of jobs, the slowest first. Whichever process is free takes the next one."""

    def __init__(
        self, jobs: list[BacktestJob], inputs: Inputs, workers: Workers, advance: Advance
    ) -> None:
        self._waiting = deque(jobs)
        self._inputs = inputs
        self._workers = workers
        self._advance = advance
        self._sent: dict[Future[Result], str] = {}

    def results(self) -> dict[str, Result]:
        results = {}
        while self._waiting:
            job = self._waiting.popleft()
            self._tend_workers()
            results[job.name] = _run(job, self._inputs, self._advance_and_tend)
        for future, result in self._workers.finished(self._sent, self._hear):
            results[self._sent[future]] = result
        return results

    def _advance_and_tend(self, name: str, days: int) -> None:
        self._advance(name, days)
        self._tend_workers()

    def _tend_workers(self) -> None:
        """Give each idle worker a job, and show the progress of the others."""
        done = [future for future in self._sent if future.done()]
        if any(future.exception() for future in done):
            self._waiting.clear()  # `results` raises the error once its own job is over
        while self._waiting and len(self._sent) - len(done) < self._workers.count:
            job = self._waiting.popleft()
            self._sent[self._workers.submit(_run, job, self._inputs, _tell_parent)] = job.name
        self._workers.listen(self._hear)

    def _hear(self, news: tuple[str, int]) -> None:
        self._advance(*news)


def _run(job: BacktestJob, inputs: Inputs, advance: Advance) -> Result:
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
