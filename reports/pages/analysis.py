"""The page of the `analyze` command: one screen for each series."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...common.rungs import rung_names
from ...evidence.regimes import analysis
from .palette import INK, ladder_colours
from .shell import render
from .svg import time_chart

COLOURS = {"Staying in": INK, "Sitting out": "#1a4fd0"}


def page(
    facts: Mapping[str, Any], paths: Mapping[str, pd.DataFrame], files_read: Iterable[Path]
) -> str:
    rungs = rung_names(facts["settings"]["templates"])
    shades = ladder_colours(rungs, len(rungs))
    return render(
        "analysis.html",
        files_read=files_read,
        title=analysis.headline(facts),
        simulated=facts["simulated"],
        facts=facts,
        analysis=analysis,
        colours=COLOURS,
        rungs=rungs,
        shades=shades,
        charts={name: _growth_chart(path, shades) for name, path in paths.items()},
    )


def _growth_chart(path: pd.DataFrame, shades: Mapping[str, str]) -> Markup:
    """Until its first choice of letters, sitting out is the same as staying in."""
    returns = {
        "Sitting out": path["sitting_out"].fillna(path["returns"]),
        "Staying in": path["returns"],
    }
    lines = {label: ((1 + own).cumprod(), COLOURS[label]) for label, own in returns.items()}
    return time_chart(lines, path["regime"], colours=shades, height=380)
