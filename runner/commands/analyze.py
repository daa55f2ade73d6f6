"""The `analyze` command: a file of the user's own returns against the market's regimes."""

from pathlib import Path

from ...common import InputError
from ...feeds.records.choice import Request
from ...reports.folder import MAIN_FILES, check_output_folder
from ..answers.analysis import analyze_on, read_subject
from ..config import Config
from ..console import Terminal
from ..inputs import load_market
from ..plan import plan_market


def analyze_command(
    config: Config,
    returns: Path,
    request: Request,
    out: Path,
    *,
    labels: Path | None,
    title: str | None,
    html: bool,
    json_only: bool,
) -> None:
    if not (config.prices or config.yahoo or config.tickers):
        raise InputError("Name the market whose regimes to use: --prices, --yahoo or --tickers.")
    config.check_without_strategies()
    check_output_folder(out, "analyze")
    terminal = Terminal(json_only=json_only)
    subject = read_subject(config, returns, request, labels)
    market = load_market(config)
    terminal.show_market(market)
    terminal.show_notes(subject.notes)
    analysis = analyze_on(plan_market(config, market), subject, title)
    terminal.show_notes(analysis.summary["notes"])
    analysis.write(out, html=html)
    analysis.show(terminal.console)
    terminal.say(f"Wrote {out / (analysis.page_name if html else MAIN_FILES['analyze'])}")
    terminal.show_json(analysis.summary)
