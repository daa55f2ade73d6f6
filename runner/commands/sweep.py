"""The `sweep` command: run the cells that are not stored yet, then judge the whole grid."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path

from ...common import InputError
from ...common.catalog import EQUAL, HMM
from ...common.workers import check_jobs
from ...feeds.market import Inputs
from ...strategies import ForecastStrategy
from ...sweeps.forecasts import ForecastCache, RecordingForecaster, StoredForecaster
from ...sweeps.grid import Cell
from ...sweeps.output import PAGE, TABLE, check_sweep_folder, write_sweep
from ...sweeps.pools import Pool, Task, open_pool
from ...sweeps.result import Outcome, Trial, describe_point
from ...sweeps.store import Store
from ...sweeps.terminal import print_sweep
from ..backtest import backtest, run_strategy
from ..cells import checked_cells, checked_on, make_cell, make_cells, read_axes
from ..config import Config
from ..console import Terminal, progress_bars
from ..inputs import load_market, prepare
from ..jobs import StrategyChoice
from ..plan import Plan

LARGEST_CACHE = 2**29  # bytes of covariances; beyond it, each cell makes its own forecasts


def sweep_command(
    config: Config,
    out: Path,
    *,
    grid: Sequence[str] = (),
    seeds: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    html: bool = True,
) -> None:
    config = replace(config, strategies=config.strategies or (HMM,))
    if jobs is not None and scheduler is not None:
        raise InputError("Give either --jobs, for this machine, or --scheduler, not both.")
    check_jobs(jobs)
    axes = read_axes(config, grid, seeds)
    check_sweep_folder(out)
    terminal = Terminal()
    market = load_market(replace(config, sweep=axes))
    config = config.fitted_to(market)
    terminal.show_market(market)

    cells = make_cells(config, axes, market)
    hungriest = max(cells, key=lambda cell: cell.history)
    needs = {f"The cell {describe_point(hungriest.point)}": hungriest.history}
    plan = Plan(config, prepare(config, market, needs, days_after=2))
    cells = checked_cells([checked_on(cell, plan.inputs) for cell in cells])
    terminal.show_notes(plan.market.notes)
    days = plan.inputs.days
    window = f"{len(days)} days, {days[0].date()} to {days[-1].date()}"
    terminal.say(f"Sweep: {len(cells):,} cells, {window}.")

    usable = [cell for cell in cells if not cell.refusal]
    equal = make_cell(config, EQUAL, asdict(usable[0].job.broker), market)
    *trials, benchmark = _trials([*cells, equal], plan.inputs, out, jobs, scheduler, terminal)

    fixed = {
        cell.strategy: {name: value for name, value in cell.values.items() if name not in axes}
        for cell in usable
    }
    info = plan.info(plan.backtest_settings | {"strategies": fixed})
    print_sweep(write_sweep(trials, benchmark, info, out, html=html), terminal.console)
    if all(isinstance(trial.outcome, str) for trial in trials):
        raise ChildProcessError(f"Every cell failed. {out / TABLE} has each reason.")
    terminal.say(f"Wrote {out / (PAGE if html else TABLE)}")


def _trials(
    cells: Sequence[Cell],
    inputs: Inputs,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    terminal: Terminal,
) -> list[Trial]:
    """Load or run each cell. The last is the benchmark, which the counts leave out."""
    store = Store(out, inputs)
    distinct = {cell.identity: cell for cell in cells if not cell.refusal}
    outcomes: dict[str, Outcome | str] = {}
    missing = []
    for identity, cell in distinct.items():
        stored = store.load(cell)
        if stored is None:
            missing.append(cell)
        else:
            outcomes[identity] = stored
    reused = sum(cell.identity in outcomes for cell in cells[:-1])
    if reused:
        terminal.say(f"Already stored: {reused:,} of {len(cells) - 1:,} cells.")
    if store.damaged:
        terminal.say(f"Damaged stored cells, run again: {store.damaged:,}.", style="yellow")
    if missing:
        with open_pool(jobs, scheduler) as pool, progress_bars() as progress:
            bar = progress.add_task("backtests", total=len(missing))
            for cell, outcome in run_cells(missing, inputs, pool):
                if isinstance(outcome, Outcome):
                    store.save(cell, outcome)
                outcomes[cell.identity] = outcome
                progress.advance(bar)
    return [_trial(cell, cell.refusal or outcomes[cell.identity], store) for cell in cells]


def _trial(cell: Cell, outcome: Outcome | str, store: Store) -> Trial:
    if isinstance(outcome, str):
        return Trial(cell.point, outcome)
    broker = cell.job.broker
    cost_rate = (broker.commission_bps + broker.slippage_bps) / 1e4
    return Trial(cell.point, outcome, cost_rate, store.name(cell))


def run_cells(
    cells: Sequence[Cell], inputs: Inputs, pool: Pool
) -> Iterator[tuple[Cell, Outcome | str]]:
    """Each cell with its outcome, or why it failed, as soon as it is done.

    A round records a few forecasts and runs the cells that wait on those of the round before. So
    few are in memory, a kill loses few, and the short tasks fill the gaps behind the long ones.
    """
    assets = inputs.market.close.shape[1]
    can_share = 8 * len(inputs.days) * assets**2 <= LARGEST_CACHE
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        identity = cell.forecast_identity if can_share else cell.identity
        groups.setdefault(identity, []).append(cell)
    prices = pool.share(inputs)
    waiting = [group for group in groups.values() if len(group) > 1]
    alone = [group[0] for group in groups.values() if len(group) == 1]
    ready: list[Task] = [(run_cell, cell, prices) for cell in alone]
    while waiting or ready:
        recording = waiting[: 2 * pool.workers]
        del waiting[: len(recording)]
        tasks: list[Task] = [(record_forecasts, group[0], prices) for group in recording]
        tasks += ready
        ready = []
        for number, answer in pool.run(tasks):
            if number >= len(recording):
                yield tasks[number][1], answer
            elif isinstance(answer, ForecastCache):
                cache = pool.share(answer)
                ready += [(run_cell, cell, prices, cache) for cell in recording[number]]
            else:
                yield from ((cell, answer) for cell in recording[number])


class _NeverTrading(ForecastStrategy):
    def next(self) -> None:
        """Our strategies make each day's forecast even if `next` does not act on it."""


def record_forecasts(cell: Cell, inputs: Inputs) -> ForecastCache:
    """The forecasts that `cell` would trade on."""
    cache = ForecastCache()
    trading = cell.job.resolved.trading
    with cell.job.choice.blamed():
        recorder = RecordingForecaster(cell.job.resolved.make_forecaster(), cache)
        settings = {"universe": trading.universe, "seasoning": trading.seasoning, "max_weight": 1}
        job = StrategyChoice.of_user("recorder", recorder).job(settings)
        run_strategy(job, inputs, strategy=_NeverTrading)
    return cache


def run_cell(cell: Cell, inputs: Inputs, cache: ForecastCache | None = None) -> Outcome:
    if cache is None:
        result = backtest(cell.job, inputs)
    else:
        result = backtest(cell.job, inputs, forecaster=StoredForecaster(cache))
    if len(result.returns) != len(inputs.days):
        raise InputError(" ".join(result.notes) or "The backtest did not cover the whole window.")
    return Outcome.of(result, inputs.cash_returns)
