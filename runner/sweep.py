"""The `sweep` command: run the cells that are not stored yet, then judge the whole grid."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from rich.console import Console

from ..common import InputError
from ..common.workers import worker_count
from ..feeds.market import Inputs
from ..strategies.settings import BrokerSettings
from ..sweeps.grid import Cell
from ..sweeps.output import PAGE, TABLE, check_sweep_folder, write_sweep
from ..sweeps.pools import Pool, Task, open_pool
from ..sweeps.result import Outcome, Trial, describe_point
from ..sweeps.store import Store
from ..sweeps.terminal import print_sweep
from ..sweeps.work import Tape
from .cells import checked_cells, financed, make_cell, make_cells, read_axes, record, run_cell
from .comparison import run_info
from .config import Config
from .console import describe, make_console, progress_bars, say
from .inputs import load_market, prepare

LARGEST_TAPE = 2**29  # bytes of covariances; beyond it, each cell makes its own forecasts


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
    config, console = replace(config, strategies=config.strategies or ("hmm",)), make_console()
    if jobs is not None and scheduler is not None:
        raise InputError("Give either --jobs, for this machine, or --scheduler, not both.")
    worker_count(jobs)
    axes = read_axes(config, grid, seeds)
    check_sweep_folder(out)
    market = load_market(replace(config, sweep=axes))
    describe(market, console)
    cells = make_cells(config, axes, market)
    hungriest = max(cells, key=lambda cell: cell.history)
    needs = {f"The cell {describe_point(hungriest.point)}": hungriest.history}
    inputs = prepare(config, market, needs, days_after=2)
    cells = checked_cells([financed(cell, inputs) for cell in cells])
    say(console, inputs.market.notes[len(market.notes) :], style="yellow")
    days = inputs.days
    window = f"{len(days)} days, {days[0].date()} to {days[-1].date()}"
    say(console, [f"Sweep: {len(cells):,} cells, {window}."])

    first = next(cell for cell in cells if not cell.refusal)
    broker = {name: first.values[name] for name in BrokerSettings.names()}
    equal = make_cell(config, "equal", broker, market)
    *trials, benchmark = _trials([*cells, equal], inputs, out, jobs, scheduler, console)

    info = run_info(replace(config, strategies=()), inputs)
    fixed = {
        cell.strategy: {name: value for name, value in cell.values.items() if name not in axes}
        for cell in cells
        if not cell.refusal
    }
    info = replace(info, settings={**info.settings, "strategies": fixed})
    print_sweep(write_sweep(trials, benchmark, info, out, html=html), console)
    if all(isinstance(trial.outcome, str) for trial in trials):
        raise ChildProcessError(f"Every cell failed. {out / TABLE} has each reason.")
    say(console, [f"Wrote {out / (PAGE if html else TABLE)}"])


def _trials(
    cells: Sequence[Cell],
    inputs: Inputs,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    console: Console,
) -> list[Trial]:
    """Load or run each cell. The last is the benchmark, which the counts leave out."""
    store = Store(out, inputs)
    distinct = {cell.identity: cell for cell in cells if not cell.refusal}
    outcomes: dict[str, Outcome | str] = {
        key: stored for key, cell in distinct.items() if (stored := store.load(cell))
    }
    if reused := sum(cell.identity in outcomes for cell in cells[:-1]):
        say(console, [f"Already stored: {reused:,} of {len(cells) - 1:,} cells."])
    if store.damaged:
        say(console, [f"Damaged stored cells, run again: {store.damaged:,}."], style="yellow")
    if missing := [cell for key, cell in distinct.items() if key not in outcomes]:
        with open_pool(jobs, scheduler) as pool, progress_bars() as progress:
            bar = progress.add_task("backtests", total=len(missing))
            for cell, outcome in run_cells(missing, inputs, pool):
                if isinstance(outcome, Outcome):
                    store.save(cell, outcome)
                outcomes[cell.identity] = outcome
                progress.advance(bar)

    def trial(cell: Cell) -> Trial:
        outcome = cell.refusal or outcomes[cell.identity]
        if isinstance(outcome, str):
            return Trial(cell.point, outcome)
        rate = (cell.values["commission_bps"] + cell.values["slippage_bps"]) / 1e4
        return Trial(cell.point, outcome, rate, store.name(cell))

    return [trial(cell) for cell in cells]


def run_cells(
    cells: Sequence[Cell], inputs: Inputs, pool: Pool
) -> Iterator[tuple[Cell, Outcome | str]]:
    """Each cell with its outcome, or why it failed, as soon as it is done.

    A round records a few forecasts and runs the cells that wait on those of the round before. So
    few are in memory, a kill loses few, and the short tasks fill the gaps behind the long ones.
    """
    groups: dict[str, list[Cell]] = {}
    sharing = 8 * len(inputs.days) * inputs.market.close.shape[1] ** 2 <= LARGEST_TAPE
    for cell in cells:
        groups.setdefault(cell.forecast_identity if sharing else cell.identity, []).append(cell)
    waiting = [group for group in groups.values() if len(group) > 1]
    prices = pool.share(inputs)
    ready: list[Task] = [(run_cell, own[0], prices) for own in groups.values() if len(own) == 1]
    while waiting or ready:
        recording, waiting = waiting[: 2 * pool.workers], waiting[2 * pool.workers :]
        tasks, ready = [*((record, group[0], prices) for group in recording), *ready], []
        for number, answer in pool.run(tasks):
            if number >= len(recording):
                yield tasks[number][1], answer
            elif isinstance(answer, Tape):
                tape = pool.share(answer)
                ready += [(run_cell, cell, prices, tape) for cell in recording[number]]
            else:
                yield from ((cell, answer) for cell in recording[number])
