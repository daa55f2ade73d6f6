"""The one-screen page of the `risk` command."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...evidence import losses
from .shell import render
from .svg import time_chart

COLOURS = {"Return": "#aab2be", "Value at risk": "#173f8f", "Breach": "#d0283c"}


def page(
    facts: Mapping[str, Any], forecasts: Mapping[int, pd.DataFrame], files_read: Iterable[Path]
) -> str:
    shown = sorted({min(forecasts), max(forecasts)})
    return render(
        "risk.html",
        files_read=files_read,
        title=losses.headline(facts),
        simulated=facts["simulated"],
        facts=facts,
        losses=losses,
        colours=COLOURS,
        charts={losses.chart_title(facts, days): _breach_chart(forecasts[days]) for days in shown},
    )


def _breach_chart(forecasts: pd.DataFrame) -> Markup:
    returns = 100 * forecasts["outcome"]
    limit = -100 * forecasts["var"]
    lines = {
        "Return": (returns, COLOURS["Return"]),
        "Value at risk": (limit, COLOURS["Value at risk"]),
    }
    breaches = (returns[returns < limit], COLOURS["Breach"])
    return time_chart(lines, height=150, log=False, unit="%", dots=breaches)
