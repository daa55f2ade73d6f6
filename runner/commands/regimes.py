"""The `regimes` command: the market's regime and what has followed it, with no backtest."""

from dataclasses import asdict, replace
from pathlib import Path

from ...common import InputError
from ...reports.folder import check_output_folder
from ...reports.regime_summary import (
    PAGE,
    TABLE,
    print_regime_summary,
    regime_facts,
    write_regime_summary,
)
from ..config import Config
from ..console import Terminal
from ..inputs import load_market, stale_notes
from ..plan import plan_market


def regimes_command(config: Config, out: Path, *, html: bool, json_only: bool = False) -> None:
    config.check_without_strategies()
    check_output_folder(out, "regimes")
    terminal = Terminal(json_only=json_only)
    market = load_market(config)
    terminal.show_market(market)
    plan = plan_market(config, market)
    labels = plan.market_regimes(bull=True)
    if config.start is not None and config.start > labels.index[-1]:
        raise InputError(f"The prices end on {labels.index[-1].date()}. Give an earlier --start.")
    ended = plan.ended_notes(labels)
    if ended:
        raise InputError(ended[0].message)

    info = plan.info(plan.market_settings | asdict(config.ladder))
    info = replace(info, notes=(*info.notes, *stale_notes(market)))
    terminal.show_notes(info.notes)
    if unused := plan.unused_settings():
        terminal.show_notes([f"The regimes do not depend on {', '.join(unused)}."])
    closes = plan.investable_closes
    facts = regime_facts(labels, closes, plan.episodes(), config.start, info, out)
    write_regime_summary(facts, labels, closes, out, html=html, paths=config.files)
    print_regime_summary(facts, terminal.console)
    terminal.say(f"Wrote {out / TABLE} and {out / PAGE}" if html else f"Wrote {out / TABLE}")
    terminal.show_json(facts)
