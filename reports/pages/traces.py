"""The parts that charts are made of, as the plain dicts that Plotly draws."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...evidence.regimes import spells
from .palette import INK, NEUTRAL, tint
from .shell import chart_text

Trace = dict[str, Any]
Figure = dict[str, Any]

RIBBON = 0.05  # the share of a shaded panel's height that the solid strip of regimes takes


def dates(index: Any) -> list[str]:
    return list(pd.DatetimeIndex(index).strftime("%Y-%m-%d"))


def line(path: pd.Series, name: str, colour: str, width: float = 1.5, **more: Any) -> Trace:
    return {
        "x": dates(path.index),
        "y": path.astype(float).round(4).tolist(),
        "name": chart_text(name),
        "mode": "lines" if len(path) > 1 else "markers",
        "line": {"color": colour, "width": width, "shape": more.pop("shape", "linear")},
        **more,
    }


def stack(shares: pd.DataFrame, colours: Mapping[str, str], **more: Any) -> list[Trace]:
    """Stacked areas. The columns that have no colour are added up as one."""
    named = [column for column in colours if column in shares]
    parts = [(column, shares[column], colours[column]) for column in named]
    if (rest := shares.drop(columns=named)).shape[1]:
        parts.append((f"{rest.shape[1]} more", rest.sum(axis=1), NEUTRAL))
    return [
        line(path, name, colour, 0, fillcolor=colour, stackgroup="all", showlegend=False, **more)
        for name, path, colour in parts
        if path.abs().max() >= 5e-5
    ]


def shading(regime: pd.Series, colours: Mapping[str, str]) -> list[Trace]:
    """Regime bands on the axis `y`, which runs from 0 to 1, over a lettered strip."""
    runs = spells(regime)
    runs["until"] = runs["first"].shift(-1).fillna(runs["last"])
    traces: list[Trace] = []
    for letter, own in runs.groupby("regime"):
        edges = zip(dates(own["first"]), dates(own["until"]), strict=True)
        corners = [day for start, end in edges for day in (start, start, end, end)]
        for top, opacity in ((1.0, 0.17), (RIBBON, 1.0)):
            fill = {"fill": "tozeroy", "fillcolor": tint(colours[str(letter)], opacity)}
            traces.append({"x": corners, "y": [0, top, top, 0] * len(own), "mode": "none"} | fill)
    long = runs[runs["days"] > len(regime) / 35]
    traces.append(
        {
            "x": dates(long["first"] + (long["until"] - long["first"]) / 2),
            "y": [RIBBON / 2] * len(long),
            "text": [chart_text(letter) for letter in long["regime"]],
            "mode": "text",
            "textfont": {"size": 10, "color": INK},
        }
    )
    hover = {
        "x": dates(regime.index),
        "y": [0] * len(regime),
        "text": [chart_text(letter) for letter in regime.fillna("unknown")],
        "mode": "none",
        "hovertemplate": "Regime %{text}<extra></extra>",
        "showlegend": False,
    }
    return [*(trace | {"hoverinfo": "skip", "showlegend": False} for trace in traces), hover]


def over_time(traces: list[Trace], **layout: Any) -> Figure:
    """A figure with dates along the bottom and one hover box for all its traces."""
    days = sorted({trace["x"][end] for trace in traces if trace["x"] for end in (0, -1)})
    axis: dict[str, Any] = {"type": "date", "showgrid": False, "hoverformat": "%-d %b %Y"}
    if len(days) > 1:
        axis["range"] = [days[0], days[-1]]
    axis |= layout.pop("xaxis", {})
    return {"data": traces, "layout": {"hovermode": "x unified", "xaxis": axis, **layout}}


def percent_axis(**more: Any) -> dict[str, Any]:
    return {"tickformat": ".1~%", "hoverformat": ".2%", **more}
