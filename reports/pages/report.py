"""report.html."""

import json
from collections.abc import Mapping
from typing import Any

from ...common.result import Result, RunInfo
from ...evidence import bootstrap, whatif
from ...evidence import regimes as regime_facts
from ...evidence.drawdowns import since_peak, worst_falls
from ...evidence.names import EQUAL, SPX, label
from ...evidence.trades import largest_trades
from ...evidence.verdict import incidents
from .charts import REALISED_DAYS, Charts
from .palette import NEUTRAL
from .shell import render


def report_page(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
    info: RunInfo,
    benchmark: Result | None,
    tearsheets: Mapping[str, str],
    notices: list[str],
) -> str:
    strategies, subject = summary["strategies"], summary["verdict"]["subject"]
    traded = {name: figures for name, figures in strategies.items() if figures["days"]}
    models = [name for name, figures in traded.items() if "regimes" in figures]
    lead = subject if subject in models or not models else models[0]
    return render(
        "report.html",
        title=summary["verdict"]["headline"],
        simulated=summary["simulated"],
        summary=summary,
        strategies=strategies,
        traded=traded,
        models=models,
        lead=lead,
        charts=Charts(results, summary),
        trades={name: largest_trades(results[name]) for name in traded if results[name].decisions},
        stress=None if lead is None else _stress(results, summary, benchmark, lead),
        tearsheets=tearsheets,
        notices=[*incidents(summary), *notices],
        settings=json.dumps(summary["settings"], indent=2, ensure_ascii=False),
        ratio="Sharpe over cash" if summary["over_cash"] else "Sharpe",
        neutral=NEUTRAL,
        limits={
            "interval_days": bootstrap.MIN_DAYS,
            "thin_days": regime_facts.THIN_DAYS,
            "realised_days": REALISED_DAYS,
            "cost_bps": whatif.MAX_COST_BPS,
        },
    )


def _stress(
    results: Mapping[str, Result], summary: Mapping[str, Any], benchmark: Result | None, lead: str
) -> dict[str, Any]:
    """The falls of buy and hold, else of equal weight, else of the lead strategy itself."""
    title = label(SPX, benchmark)
    if benchmark is None or benchmark.returns.empty:
        name = EQUAL if EQUAL in results and len(results[EQUAL].returns) else lead
        benchmark, title = results[name], summary["strategies"][name]["label"]
    shared = benchmark.returns[benchmark.returns.index.isin(results[lead].returns.index)]
    falls = []
    for fall in worst_falls(shared):
        losses = {
            name: since_peak(result.returns, fall)[fall.trough]
            for name, result in results.items()
            if fall.first in result.returns.index and fall.trough in result.returns.index
        }
        falls.append((fall, losses))
    return {"benchmark": benchmark, "label": title, "falls": falls}
