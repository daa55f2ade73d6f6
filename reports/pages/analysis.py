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
    marks = {state: state for state in names}
    if any(len(state) > 1 for state in names):  # The chart has room for one character.
        marks = {state: str(number) for number, state in enumerate(names, start=1)}
    shades = regime_colours(marks.values())
    if not found.own_labels:
        shades = ladder_colours(names, len(names))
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
        marks=marks,
        shades=shades,
        charts={name: _growth_chart(path, marks, shades) for name, path in paths.items()},
    )


def _growth_chart(
    path: pd.DataFrame, marks: Mapping[str, str], shades: Mapping[str, str]
) -> Markup:
    """Until its first choice of letters, sitting out is the same as staying in."""
    returns = {
        "Sitting out": path["sitting_out"].fillna(path["returns"]),
        "Staying in": path["returns"],
    }
    lines = {label: ((1 + own).cumprod(), COLOURS[label]) for label, own in returns.items()}
    # A shade runs to the right of its date, so it is dated by its period's start.
    regime = path["regime"].map(marks).shift(-1).ffill()
    return time_chart(lines, regime, colours=shades, height=380)
