"""The `regimes` command: the market's regime and what has followed it, with no backtest."""

from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ..common import InputError
from ..common.result import RunInfo
from ..common.rungs import NAMES
from ..regimes.jump.labels import label_regimes
from ..regimes.jump.stress import is_volatility_index
from ..reports.folder import check_output_folder
from ..reports.regime_summary import PAGE, TABLE, print_regime_summary, write_regime_summary
from .catalog import CATALOG
from .config import READ_SETTINGS, Config
from .console import describe, make_console, say
from .inputs import load_market, prepare

LADDER_SETTINGS = ("regime_assets", "templates")


def regimes_command(config: Config, out: Path, *, html: bool) -> None:
    console, idle, chosen = make_console(), _idle(config), _ladder_settings(config)
    check_output_folder(out, spare=("run", "sweep"))
    market = load_market(config)
    describe(market, console)

    whole = {"regimes": max(len(market.close), 1)}  # so that cash is needed on the last day alone
    inputs = prepare(replace(config, start=None), market, whole, days_after=0)
    prices = market.close.join(market.signals) if market.signals.shape[1] else market.close
    ladder = label_regimes(prices, **chosen, cash_prices=inputs.cash)
    ladder = ladder.drop(columns=[f"bull_{name}" for name in market.signals], errors="ignore")
    if config.start is not None and config.start > ladder.index[-1]:
        raise InputError(f"The prices end on {ladder.index[-1].date()}. Give an earlier --start.")

    notes = (*inputs.market.notes, *_readings(chosen["regime_assets"] or market.close.columns))
    say(console, [*notes[len(market.notes) :], *idle], style="yellow")
    info = RunInfo(
        source=market.source,
        simulated=market.simulated,
        notes=notes,
        settings={"assets": list(market.close), "reading": asdict(config.reading), **chosen},
        prices_hash=market.digest(),
    )
    held = [name for name in market.close.columns if not is_volatility_index(name)]
    closes = market.close[held] if held else market.close
    print_regime_summary(
        write_regime_summary(ladder, closes, config.start, info, out, html=html), console
    )
    say(console, [f"Wrote {out / TABLE}" + f" and {out / PAGE}" * html])


def _ladder_settings(config: Config) -> dict[str, Any]:
    """Those that `robust` would have."""
    if config.settings.keys() <= set(READ_SETTINGS):  # checking others imports the strategies
        return {"regime_assets": None, "templates": len(NAMES)}
    values = replace(config, strategies=()).choosing([*CATALOG, *config.own]).resolved("robust")
    return {name: values[name] for name in LADDER_SETTINGS}


def _idle(config: Config) -> list[str]:
    """A config that is shared with other commands may hold much that the ladder has no use for."""
    used = {*READ_SETTINGS, "universe", *LADDER_SETTINGS, *(f"robust.{n}" for n in LADDER_SETTINGS)}
    idle = ["strategies"] * bool(config.strategies) + [n for n in config.settings if n not in used]
    return [f"The regimes do not depend on {', '.join(idle)}."] if idle else []


def _readings(names: Iterable[str]) -> list[str]:
    return [
        f"{name} is a volatility index, so its level is read as the stress."
        for name in names
        if is_volatility_index(name)
    ]
