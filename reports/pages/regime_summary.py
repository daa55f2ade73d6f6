"""The one-screen page of the `regimes` command."""

from typing import Any

import pandas as pd

from ...evidence.regimes.summary import caveats, findings, headline, rows
from .palette import INK, ladder_colours
from .shell import render
from .svg import time_chart


def regime_summary_page(
    facts: dict[str, Any], regime: pd.Series, asset_returns: pd.DataFrame
) -> str:
    assets = asset_returns.columns
    label = str(assets[0]) if len(assets) == 1 else f"{len(assets)} assets at equal weights"
    growth = (1 + asset_returns.mean(axis=1).reindex(regime.index).fillna(0.0)).cumprod()
    colours = ladder_colours(facts["regimes"], len(facts["probabilities"]))
    path = {label: (growth / growth.iloc[0], INK)}
    return render(
        "regime_summary.html",
        title=headline(facts),
        simulated=facts["simulated"],
        facts=facts,
        findings=findings(facts),
        caveats=caveats(facts),
        rows=rows(facts),
        colours=colours,
        label=label,
        growth=time_chart(path, regime, height=250, colours=colours),
    )
