"""The `run` command: backtest the chosen strategies, write their files, print the comparison."""

from dataclasses import asdict
from functools import partial
from pathlib import Path

from rich.console import Console

from ..common.result import RunInfo
from ..feeds.market import Inputs, Market
from ..reports.output import check_output_folder, write_run
from ..reports.terminal import print_summary
from .backtest import backtest
from .catalog import CATALOG
from .config import Config
from .console import make_console, progress_bars, say
from .inputs import history_needs, load_market, prepare

SIMULATED = (
    "These prices are SIMULATED, so the figures say nothing about real markets. For real prices:",
    "  python run_bt.py --yahoo --start 2023-06-05 --end 2026-02-19",
    "  python run_bt.py --prices your_prices.csv",
)


def run_command(config: Config, out: Path, *, html: bool) -> None:
    config, console = config.choosing(list(CATALOG)), make_console()
    check_output_folder(out)
    inputs = load_inputs(config, console)
    days = inputs.days
    say(console, [f"Backtest: {len(days)} days, {days[0].date()} to {days[-1].date()}."])

    results = {}
    with progress_bars() as progress:
        for name in config.strategies:
            tick = partial(progress.advance, progress.add_task(name, total=len(days) + 1))
            results[name] = backtest(name, config.resolved(name), inputs, on_day=tick)
        benchmark = results.get("spx")
        if html and benchmark is None:
            benchmark = backtest("spx", config.resolved("spx"), inputs)
        task = progress.add_task("reports", total=1)
        summary = write_run(results, run_info(config, inputs), out, html=html, benchmark=benchmark)
        progress.advance(task)

    print_summary(summary, console)
    say(console, [f"Wrote {out / ('report.html' if html else 'summary.json')}"])
    if inputs.market.simulated:
        say(console, SIMULATED, style="yellow")


def load_inputs(config: Config, console: Console, *, days_after: int = 1) -> Inputs:
    """Load and describe the prices. Their notes come first: they may explain a refusal."""
    market = load_market(config)
    describe(market, console)
    inputs = prepare(config, market, history_needs(config, market), days_after=days_after)
    say(console, inputs.market.notes[len(market.notes) :], style="yellow")
    return inputs


def describe(market: Market, console: Console) -> None:
    names = [str(name) for name in market.close.columns]
    shown = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    say(console, [f"Prices: {market.source} ({shown})."])
    say(console, market.notes, style="yellow")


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
    return RunInfo(
        source=market.source,
        simulated=market.simulated,
        notes=market.notes,
        settings=settings,
        prices_hash=market.digest(),
        cash_returns=inputs.cash_returns,
        seed=config.seed,
    )
