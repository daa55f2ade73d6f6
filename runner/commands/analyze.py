"""The `analyze` command: a file of the user's own returns against the market's regimes."""

from pathlib import Path

from ...common import InputError
from ...common.notes import Note
from ...feeds.performance import read_performance
from ...reports.analysis import DATA, PAGE, print_analysis
from ...reports.folder import check_output_folder
from ..answers.analysis import analyze_on
from ..config import Config
from ..console import Terminal
from ..inputs import load_market
from ..plan import plan_market


def analyze_command(
    config: Config,
    returns: Path,
    out: Path,
    *,
    returns_are: str | None,
    column: str | None,
    baseline: str | None,
    html: bool,
    json_only: bool,
) -> None:
    if not (config.prices or config.yahoo or config.tickers):
        raise InputError("Name the market whose regimes to use: --prices, --yahoo or --tickers.")
    config.check_without_strategies()
    check_output_folder(out, "analyze")
    terminal = Terminal(json_only=json_only)
    notes: list[Note] = []
    series = read_performance(returns, config.reading, returns_are, column, notes)
    market = load_market(config)
    terminal.show_market(market)
    terminal.show_notes(notes)
    analysis = analyze_on(plan_market(config, market), series, baseline, notes)
    terminal.show_notes(analysis.summary["notes"])
    analysis.write(out, html=html)
    print_analysis(analysis.summary, terminal.console)
    terminal.say(f"Wrote {out / (PAGE if html else DATA)}")
    terminal.show_json(analysis.summary)
