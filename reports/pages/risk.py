"""The page of the `risk` command."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...common.result import RunInfo
from ...common.risk_facts import RiskFacts
from ...evidence.risk import sentences, tables, words
from .shell import render
from .svg import time_chart

COLOURS = {"Return": "#aab2be", "Value at risk": "#173f8f", "Breach": "#d0283c"}


def page(
    facts: RiskFacts,
    forecasts: Mapping[int, pd.DataFrame],
    estimated: pd.Series,
    info: RunInfo,
    warnings: Sequence[str],
) -> str:
    """`estimated` is above zero on the days on which some holding's return is an estimate."""
    shown = {
        words.period(facts, days): forecasts[days] for days in (min(forecasts), max(forecasts))
    }
    level = words.level(facts.level)
    return render(
        "risk.html",
        files_read=info.files_read,
        title=facts.title or sentences.headline(facts),
        simulated=info.simulated,
        source=info.source,
        warnings=warnings,
        remarks=[note for note in info.notes if getattr(note, "message", note) not in warnings],
        facts=facts,
        sentences=sentences,
        tables=tables,
        colours=COLOURS,
        charts={
            f"The {period} after each close, and its value at risk at {level}": _breach_chart(frame)
            for period, frame in shown.items()
        },
        history=_history(shown, estimated),
    )


def _history(forecasts: Mapping[str, pd.DataFrame], estimated: pd.Series) -> dict[str, Any]:
    """For the look-up: days since 1970, and each period's figures in millionths of equity."""
    days = next(iter(forecasts.values())).index
    periods = []
    for period, frame in forecasts.items():
        figures = (1e6 * frame[["var", "es", "outcome"]]).round()
        columns = {name: figures[name].dropna().astype(int).tolist() for name in figures.columns}
        periods.append({"name": period, **columns})
    return {
        "days": days.to_numpy("datetime64[D]").astype(int).tolist(),
        "estimated": "".join("1" if share else "0" for share in estimated.loc[days]),
        "periods": periods,
    }


def _breach_chart(forecasts: pd.DataFrame) -> Markup:
    returns = 100 * forecasts["outcome"]
    limit = -100 * forecasts["var"]
    lines = {
        "Return": (returns, COLOURS["Return"]),
        "Value at risk": (limit, COLOURS["Value at risk"]),
    }
    breaches = (returns[returns < limit], COLOURS["Breach"])
    return time_chart(lines, height=150, log=False, unit="%", dots=breaches)
