"""The page of the `analyze` command: one screen for each series."""

from collections.abc import Mapping

import pandas as pd
from markupsafe import Markup

from ...common.result import RunInfo
from ...evidence.regimes import analysis_text
from ...evidence.regimes.analysis import Findings
from .palette import INK, ladder_colours, regime_colours
from .shell import render
from .svg import time_chart

COLOURS = {"Staying in": INK, "Sitting out": "#1a4fd0"}


def page(found: Findings, paths: Mapping[str, pd.DataFrame], info: RunInfo) -> str:
    names = found.regime_names
    shades = regime_colours(names) if found.own_labels else ladder_colours(names, len(names))
    headline = analysis_text.headline(found)
    return render(
        "analysis.html",
        files_read=info.files_read,
        title=found.title or headline,
        headline=headline,
        simulated=info.simulated,
        info=info,
        found=found,
        text=analysis_text,
        colours=COLOURS,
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
    # A shade runs to the right of its date, so it is dated by its period's start.
    regime = path["regime"].shift(-1).ffill()
    return time_chart(lines, regime, colours=shades, height=380)
