"""report.html: the first screen, and the tabs behind it."""

import json
from collections.abc import Mapping
from typing import Any

from ...common.calendar import on_shared_days
from ...common.result import Result, RunInfo
from ...evidence import bootstrap, regimes, whatif
from ...evidence.drawdowns import since_peak, worst_falls
from ...evidence.findings import about_lead
from ...evidence.names import EQUAL, SPX, label
from ...evidence.trades import largest_trades
from .answer import Run, first_screen
from .charts import REALISED_DAYS, Charts
from .palette import NEUTRAL, STATES
from .shell import render

__all__ = ["first_screen", "report_page"]


def report_page(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    benchmark: Result | None,
    tearsheets: Mapping[str, str],
    notices: list[str],
) -> str:
    """`benchmark` is buy and hold, whose falls are shown. `tearsheets` are links, by strategy."""
    run = Run(results, summary, info)
    context, traded = run.context(), run.results
    context["notices"] += notices
    deciders = {name: result.decisions for name, result in traded.items() if result.decisions}
    return render(
        "report.html",
        **context,
        title=summary["verdict"]["headline"],
        simulated=summary["simulated"],
        charts=Charts(run),
        findings={name: about_lead(name, run.figures) for name in traded},
        models={name: result.regimes for name, result in traded.items() if result.regimes},
        timers=[name for name, decisions in deciders.items() if decisions.bull is not None],
        trades={name: largest_trades(traded[name]) for name in deciders},
        stress=_stress(run, benchmark) if traded else None,
        tearsheets=tearsheets,
        settings=json.dumps(summary["settings"], indent=2, ensure_ascii=False),
        label=label,
        neutral=NEUTRAL,
        states=STATES,
        limits={
            "interval_days": bootstrap.MIN_DAYS,
            "thin_days": regimes.THIN_DAYS,
            "realised_days": REALISED_DAYS,
            "cost_bps": whatif.MAX_COST_BPS,
        },
    )


def _stress(run: Run, benchmark: Result | None) -> dict[str, Any]:
    """The falls of buy and hold, else of equal weight, else of the first strategy itself."""
    lead, title = (
        run.summary["verdict"]["subject"] or next(iter(run.results)),
        label(SPX, benchmark),
    )
    if benchmark is None or benchmark.returns.empty:
        name = EQUAL if EQUAL in run.results else lead
        benchmark, title = run.results[name], run.figures[name]["label"]
    shared, _ = on_shared_days(benchmark.returns, run.results[lead].returns)
    falls = []
    for fall in worst_falls(shared):
        paths = {name: since_peak(result.returns, fall) for name, result in run.results.items()}
        losses = {
            name: path[fall.trough]
            for name, path in paths.items()
            if fall.first in path.index and fall.trough in path.index
        }
        outside = not any(result is benchmark for result in run.results.values())
        falls.append((fall, paths, since_peak(shared, fall) if outside else None, losses))
    return {"label": title, "falls": falls}
