"""The `run` command: backtest the chosen strategies, write their files, print the comparison."""

from pathlib import Path

from ...common.catalog import DEFAULT_STRATEGIES
from ...common.workers import check_jobs
from ...reports.folder import REPORT, SUMMARY, check_output_folder
from ...reports.output import write_run
from ...reports.terminal import print_summary
from ..config import Config
from ..console import Terminal, progress_bars
from ..inputs import load_market
from ..plan import plan_comparison
from ..side_by_side import run_plan

SIMULATED = "These prices are SIMULATED. For real ones, give --yahoo or --prices FILE."


def run_command(
    config: Config,
    out: Path,
    *,
    html: bool,
    quantstats: bool = True,
    jobs: int | None = None,
    baseline: str | None = None,
) -> None:
    config = config.choosing(DEFAULT_STRATEGIES)
    check_jobs(jobs)
    check_output_folder(out, "run")
    terminal = Terminal()
    market = load_market(config)
    terminal.show_market(market)
    plan = plan_comparison(config, market, pages=html)
    terminal.show_notes(plan.market.notes)
    days = plan.inputs.days
    terminal.say(f"Backtest: {len(days)} days, {days[0].date()} to {days[-1].date()}.")

    with progress_bars() as progress:
        bars = {name: progress.add_task(name, total=len(days)) for name in plan.jobs}

        def advance(name: str, days: int) -> None:
            progress.advance(bars[name], days)

        run = run_plan(plan, jobs, advance, baseline)

    with progress_bars() as progress:
        bar = progress.add_task("quantstats pages", visible=False)

        def drawn(done: int, total: int) -> None:
            progress.update(bar, completed=done, total=total, visible=True)

        write_run(
            run.results,
            run.info,
            out,
            html=html,
            quantstats=quantstats,
            benchmark=run.benchmark,
            jobs=jobs,
            on_summary=lambda summary: print_summary(summary, terminal.console),
            progress=drawn,
        )
    terminal.say(f"Wrote {out / (REPORT if html else SUMMARY)}")
    if market.simulated:
        terminal.say(SIMULATED, style="yellow")
