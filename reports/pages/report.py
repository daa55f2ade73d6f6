"""report.html: the first screen, and the tabs behind it."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from ...common.calendar import on_shared_days
from ...common.catalog import EQUAL, SPX
from ...common.result import Result, RunInfo
from ...evidence import bootstrap, whatif
from ...evidence.drawdowns import Drawdown, since_peak, worst_drawdowns
from ...evidence.findings import about_lead
from ...evidence.limits import limits_table
from ...evidence.loss_limit import limit_table
from ...evidence.names import label
from ...evidence.published import beside_the_paper
from ...evidence.regimes.letters import THIN_DAYS
from ...evidence.trades import Trading, largest_trades
from .answer import PageData, first_screen
from .charts import REALISED_DAYS, Charts
from .palette import NEUTRAL, STATES
from .shell import render

__all__ = ["first_screen", "report_page"]


class CloseUp(NamedTuple):
    """One drawdown of the benchmark, with what each strategy made and did in it."""

    episode: Drawdown
    paths: Mapping[str, pd.Series]
    benchmark: pd.Series | None  # None if it is among `paths`
    losses: Mapping[str, float]
    trading: Mapping[str, Trading]


def report_page(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    benchmark: Result | None,
    tearsheets: Mapping[str, Mapping[str, str]],
) -> str:
    """The page. It shows the drawdowns of `benchmark`, and links to `tearsheets` by strategy."""
    run = PageData(results, summary, info)
    traded = run.results
    reference = summary["verdict"]["reference"]
    deciders = {name: result.decisions for name, result in traded.items() if result.decisions}
    return render(
        "report.html",
        files_read=info.files_read,
        **run.context(),
        title=summary["verdict"]["headline"],
        simulated=summary["simulated"],
        charts=Charts(run),
        findings={name: about_lead(name, run.figures, reference) for name in traded},
        models={name: result.regimes for name, result in traded.items() if result.regimes},
        timers=[name for name, decisions in deciders.items() if decisions.bull is not None],
        trades={name: largest_trades(traded[name]) for name in deciders},
        drawdowns=_drawdowns(run, benchmark) if traded else None,
        tearsheets=tearsheets,
        settings=json.dumps(summary["settings"], indent=2, ensure_ascii=False),
        label=label,
        limit_table=limit_table,
        limits_table=limits_table,
        published=beside_the_paper(summary),
        neutral=NEUTRAL,
        states=STATES,
        limits={
            "interval_days": bootstrap.MIN_DAYS,
            "thin_days": THIN_DAYS,
            "realised_days": REALISED_DAYS,
            "cost_bps": whatif.MAX_COST_BPS,
        },
    )


def _drawdowns(run: PageData, benchmark: Result | None) -> dict[str, Any]:
    """The worst drawdowns of buy and hold, else of equal weight, else of the lead strategy."""
    lead = run.summary["verdict"]["subject"] or next(iter(run.results))
    title = label(SPX, benchmark)
    if benchmark is None or benchmark.returns.empty:
        name = EQUAL if EQUAL in run.results else lead
        benchmark = run.results[name]
        title = run.figures[name]["label"]
    shared, _ = on_shared_days(benchmark.returns, run.results[lead].returns)
    benchmark_is_drawn = any(result is benchmark for result in run.results.values())
    episodes = []
    for episode in worst_drawdowns(shared):
        paths = {name: since_peak(result.returns, episode) for name, result in run.results.items()}
        losses = {
            name: path[episode.trough]
            for name, path in paths.items()
            if episode.first in path.index and episode.trough in path.index
        }
        benchmark_path = None if benchmark_is_drawn else since_peak(shared, episode)
        trading = {name: Trading.of(run.results[name], episode) for name in losses}
        episodes.append(CloseUp(episode, paths, benchmark_path, losses, trading))
    return {"label": title, "episodes": episodes}
