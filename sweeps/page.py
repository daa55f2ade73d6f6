"""sweep.html and its charts."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.catalog import CONTROL, EQUAL, HMM, SPX
from ..reports.pages.palette import INK, NEUTRAL, STRATEGIES, tint
from ..reports.pages.shell import chart_text, render
from ..reports.pages.traces import Figure, line, over_time, percent_axis
from .evidence import LEVEL, Evidence
from .facts import FinishedCell, Summary
from .result import describe_point
from .summary import ranked
from .tables import effect_table, spread_table
from .verdict import chance, floor_name, ratio_name

CELLS_SHOWN = 100
VALUES_SHOWN = 12  # of one setting, in its table
PATHS = {
    "chosen": "Walk-forward",
    "best": "Best in hindsight",
    "mix": "Even mix of cells",
    "equal": "Equal weight",
}
_CELL = STRATEGIES[HMM]
_BEST = STRATEGIES[CONTROL]
_EQUAL = STRATEGIES[EQUAL]
_MIX = STRATEGIES[SPX]


def sweep_page(summary: Summary, evidence: Evidence, files_read: Iterable[Path]) -> str:
    cells = ranked(summary)
    return render(
        "sweep.html",
        Path(__file__).parent / "templates",
        files_read=files_read,
        title=summary["verdict"]["headline"],
        simulated=summary["simulated"],
        summary=summary,
        cells=cells[:CELLS_SHOWN],
        charts=_Charts(summary, cells),
        ranks=evidence.splits and _ranks(evidence.splits.ranks, summary["distinct"]),
        growth=None if evidence.paths is None else _growth(evidence.paths),
        paths=PATHS,
        ratio=ratio_name(summary),
        floor=floor_name(summary),
        chance=chance,
        level=LEVEL,
        spread=spread_table(summary),
        effects={name: effect_table(summary, name, VALUES_SHOWN) for name in summary["effects"]},
        colours={"A cell": _CELL, "The best cell": _BEST, "Equal weight": _EQUAL},
        settings=json.dumps(summary["settings"], indent=2, ensure_ascii=False),
    )


class _Charts:
    """The charts with a dot for each cell."""

    def __init__(self, summary: Summary, cells: list[FinishedCell]) -> None:
        self._summary = summary
        self._ratio = summary["ranked_by"]
        self._cells = cells[::-1]  # the best is drawn last, on top

    def against(self, figure: str, title: str) -> Figure:
        """Sharpe against another figure."""
        traces = [self._dots(self._cells, [cell["figures"][figure] for cell in self._cells])]
        equal = self._summary["equal"]["figures"]
        if equal:
            marker = {"color": _EQUAL, "size": 11, "symbol": "diamond-open", "line": {"width": 2}}
            place = {"x": [equal[figure]], "y": [equal[self._ratio]], "text": ["Equal weight"]}
            traces.append(traces[0] | place | {"marker": marker})
        return self._figure(traces, percent_axis(title={"text": title}, tickformat=".2~%"))

    def effect(self, name: str) -> Figure:
        """Sharpe at each value of one setting, and its mean there."""
        means = self._summary["effects"][name]["values"]
        places = {value: place for place, value in enumerate(means)}
        cells = [cell for cell in self._cells if name in cell["point"]]
        crowded = len(cells) > len(places)
        across = np.array([places[cell["point"][name]] for cell in cells], dtype=float)
        if crowded:  # spread the dots that share a value
            across += np.random.default_rng(0).uniform(-0.2, 0.2, len(cells))
        traces = [self._dots(cells, across.round(3).tolist())]
        if crowded:
            dash = {"symbol": "line-ew", "size": min(26, 160 / len(places))}
            traces.append(
                {
                    "x": list(places.values()),
                    "y": [figures[self._ratio] for figures in means.values()],
                    "mode": "markers",
                    "marker": dash | {"line": {"color": INK, "width": 2}},
                    "hovertemplate": "Mean %{y:.2f}<extra></extra>",
                }
            )
        ticks = list(places)[:: len(places) // VALUES_SHOWN + 1]
        axis = {
            "tickvals": [places[value] for value in ticks],
            "ticktext": [chart_text(v if len(v) <= 18 else f"{v[:17]}…") for v in ticks],
            "range": [-0.6, len(places) - 0.4],
            "showgrid": False,
        }
        return self._figure(traces, axis)

    def _dots(self, cells: list[FinishedCell], across: list[float]) -> dict[str, Any]:
        best = [cell["cell"] == self._summary["best"] for cell in cells]
        return {
            "x": across,
            "y": [cell["figures"][self._ratio] for cell in cells],
            "text": [
                "<br>".join(map(chart_text, describe_point(c["point"]).split())) for c in cells
            ],
            "mode": "markers",
            "marker": {
                "color": [_BEST if top else tint(_CELL, 0.45) for top in best],
                "size": [12 if top else 7 for top in best],
                "opacity": 1,
                "line": {"width": 0},
            },
            "hovertemplate": "%{text}<br><b>%{y:.2f}</b><extra></extra>",
        }

    def _figure(self, traces: list[dict[str, Any]], across: Mapping[str, Any]) -> Figure:
        upward = {"title": {"text": ratio_name(self._summary)}}
        layout = {"xaxis": {**across, "zeroline": False}, "yaxis": upward, "showlegend": False}
        return {"data": traces, "layout": layout}


def _ranks(ranks: Array, trials: int) -> Figure:
    """Where each split's winner ranks in the other half, from 0 (last) to 1 (first)."""
    bins = trials if trials <= 100 else 20  # few ranks would fill fewer bins unevenly
    places = (ranks * (trials + 1) - 0.5) / trials
    counts, edges = np.histogram(places, bins, range=(0, 1))
    middles = (edges[:-1] + edges[1:]) / 2
    bars = {
        "type": "bar",
        "x": middles.tolist(),
        "y": (counts / len(ranks)).tolist(),
        "marker": {"color": [_CELL if middle < 0.499 else NEUTRAL for middle in middles]},
        "hovertemplate": "%{y:.1%} of the splits<extra></extra>",
    }
    across = {
        "tickvals": [0, 0.5, 1],
        "ticktext": ["last", "median", "first"],
        "range": [-0.04, 1.04],
    }
    upward = percent_axis(title={"text": "Share of the splits"})
    return {"data": [bars], "layout": {"xaxis": across, "yaxis": upward, "bargap": 0.08}}


def _growth(paths: pd.DataFrame) -> Figure:
    colours = {"chosen": _CELL, "best": _BEST, "mix": _MIX, "equal": _EQUAL}
    traces = [
        line((1 + paths[key]).cumprod(), name, colours[key], 2.4 if key == "chosen" else 1.2)
        for key, name in PATHS.items()
        if key in paths
    ]
    return over_time(traces, yaxis={"hoverformat": ".3f"})
