"""The `run` command: backtest the chosen strategies, write their files, print the comparison."""

from pathlib import Path

from ..common.workers import Workers, worker_count
from ..reports.output import check_output_folder, write_run
from ..reports.pages.tearsheets import Tearsheets
from ..reports.terminal import print_summary
from .catalog import DEFAULT_STRATEGIES
from .comparison import plan, run_all
from .config import Config
from .console import describe, make_console, progress_bars, say
from .inputs import history_needs, load_market, prepare

SIMULATED = "These prices are SIMULATED. For real ones, give --yahoo or --prices FILE."


def run_command(config: Config, out: Path, *, html: bool, jobs: int | None = None) -> None:
    config, console, cores = config.choosing(DEFAULT_STRATEGIES), make_console(), worker_count(jobs)
    check_output_folder(out)
    market = load_market(config)
    describe(market, console)  # the notes come first: they may explain a refusal
    inputs = prepare(config, market, history_needs(config, market))
    say(console, inputs.market.notes[len(market.notes) :], style="yellow")
    days, work = inputs.days, plan(config, pages=html)
    say(console, [f"Backtest: {len(days)} days, {days[0].date()} to {days[-1].date()}."])

    with Workers(cores) as workers, progress_bars() as progress:
        bars = {name: progress.add_task(name, total=len(days)) for name in work}
        sheets = Tearsheets(workers) if html else None
        run = run_all(
            config, inputs, work, workers, lambda n, d: progress.advance(bars[n], d), sheets
        )
        bar = progress.add_task("reports", total=1)
        summary = write_run(
            run.results, run.info, out, html=html, benchmark=run.benchmark, tearsheets=sheets
        )
        progress.advance(bar)

    print_summary(summary, console)
    say(console, [f"Wrote {out / ('report.html' if html else 'summary.json')}"])
    if market.simulated:
        say(console, [SIMULATED], style="yellow")
