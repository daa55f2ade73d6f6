"""report.html and the tearsheets that it links to."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

from ...common import RegimeWarning
from ...common.result import Result
from ...evidence import bootstrap, whatif
from ...evidence import regimes as regime_facts
from ...evidence.drawdowns import since_peak, worst_falls
from ...evidence.names import EQUAL, SPX, label
from ...evidence.trades import largest_trades
from ...evidence.verdict import incidents
from ..folder import REPORT
from .charts import REALISED_DAYS, Charts
from .palette import NEUTRAL
from .shell import render
from .tearsheets import Sheet, render_sheets


def pages(
    results: Mapping[str, Result], summary: Mapping[str, Any], benchmark: Result | None
) -> dict[str, str]:
    """Relative path to HTML, for the report and every tearsheet that could be drawn."""
    strategies = summary["strategies"]
    sheets = {
        name: _sheet(result, strategies[name]["label"], benchmark, summary["simulated"])
        for name, result in results.items()
        if len(result.returns)
    }
    drawn, failures = render_sheets(sheets)
    links = {name: f"{strategies[name]['folder']}/tearsheet.html" for name in drawn}
    notices = [f"{sheets[name].title} has no tearsheet: {why}." for name, why in failures.items()]
    for notice in notices:
        warnings.warn(notice, RegimeWarning, stacklevel=2)
    report = report_page(results, summary, benchmark, links, notices)
    return {REPORT: report} | {links[name]: page for name, page in drawn.items()}


def report_page(
    results: Mapping[str, Result],
    summary: Mapping[str, Any],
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


def _sheet(result: Result, title: str, benchmark: Result | None, simulated: bool) -> Sheet:
    """A benchmark that lacks some of the days is left out: quantstats would make them up."""
    days = result.returns.index
    if benchmark is None or benchmark is result or not days.isin(benchmark.returns.index).all():
        return Sheet(title, result.returns, simulated=simulated)
    return Sheet(title, result.returns, benchmark.returns[days], label(SPX, benchmark), simulated)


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
