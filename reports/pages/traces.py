"""The parts that charts are made of, as the plain dicts that Plotly draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...evidence.regimes.letters import spells
from .palette import INK, NEUTRAL, shade_opacity, tint
from .shell import chart_text

Trace = dict[str, Any]
Figure = dict[str, Any]

RIBBON = 0.05  # the share of a shaded panel's height that the solid strip of regimes takes
_BANDS = {"visible": False, "range": [0, 1], "fixedrange": True}


def line(path: pd.Series, name: str, colour: str, width: float = 1.5, **more: Any) -> Trace:
    return {
        "x": pd.DatetimeIndex(path.index),
        "y": path.to_numpy(float),
        "name": chart_text(name),
        "mode": "lines" if len(path) > 1 else "markers",
        "line": {"color": colour, "width": width, "shape": more.pop("shape", "linear")},
        **more,
    }


def stack(shares: pd.DataFrame, colours: Mapping[str, str], **more: Any) -> list[Trace]:
    """Areas stacked up from zero, and shorts down. Columns without a colour are added up as one."""
    groups = {name: shares[[name]] for name in colours if name in shares}
    rest = shares.drop(columns=list(groups))
    groups[f"{rest.shape[1]} more"] = rest
    traces = []
    in_hover_box = set()
    for side, sign in (("long", 1), ("short", -1)):
        for name, group in groups.items():
            values = np.nan_to_num(group.to_numpy(float))
            held = np.maximum(sign * values, 0.0).sum(axis=1)
            if held.max(initial=0.0) < 5e-5:
                continue
            colour = colours.get(name, NEUTRAL)
            style = {"stackgroup": side, "showlegend": False, "fillcolor": colour, **more}
            # An asset that is held on both sides has two areas, and one net weight to show.
            if name in in_hover_box:
                style["hoverinfo"] = "skip"
            else:
                style |= {"customdata": values.sum(axis=1), "hovertemplate": "%{customdata:.2%}"}
            in_hover_box.add(name)
            traces.append(line(pd.Series(sign * held, shares.index), name, colour, 0, **style))
    return traces


def over_time(traces: list[Trace], **layout: Any) -> Figure:
    """A figure with dates along the bottom and one hover box for all its traces."""
    days = sorted({trace["x"][end] for trace in traces if len(trace["x"]) for end in (0, -1)})
    axis: dict[str, Any] = {"type": "date", "showgrid": False, "hoverformat": "%-d %b %Y"}
    if len(days) > 1:
        axis["range"] = [days[0], days[-1]]
    axis |= layout.pop("xaxis", {})
    return {"data": traces, "layout": {"hovermode": "x unified", "xaxis": axis, **layout}}


def shaded(
    traces: list[Trace],
    regime: pd.Series | None,
    colours: Mapping[str, str],
    noun: str = "Regime",
    **axis: Any,
) -> Figure:
    """`traces`, on the y axis `axis`, over bands and a lettered strip for each day's `regime`."""
    bands = [] if regime is None or regime.isna().all() else _bands(regime, colours, noun)
    bottom = RIBBON if bands else 0.0
    return over_time(
        bands + [trace | {"yaxis": "y2"} for trace in traces],
        yaxis=_BANDS,
        yaxis2=axis | {"domain": [bottom, 1], "gridcolor": tint(INK, 0.08)},
        showlegend=True,
        hoversubplots="axis",
    )


def percent_axis(**more: Any) -> dict[str, Any]:
    return {"tickformat": ".1~%", "hoverformat": ".2%", **more}


def _bands(regime: pd.Series, colours: Mapping[str, str], noun: str) -> list[Trace]:
    """The traces that shade each spell, on the hidden axis `y`, which runs from 0 to 1."""
    runs = spells(regime)
    letters = runs["regime"].to_numpy()
    first = runs["first"].to_numpy()
    until = np.append(first[1:], runs["last"].to_numpy()[-1:])
    traces: list[Trace] = []
    for letter in np.unique(letters):
        own = letters == letter
        colour = colours[letter]
        corners = pd.DatetimeIndex(np.column_stack([first, first, until, until])[own].ravel())
        for top, opacity in ((1.0, shade_opacity(colour)), (RIBBON, 1.0)):
            fill = {"mode": "none", "fill": "tozeroy", "fillcolor": tint(colour, opacity)}
            traces.append({"x": corners, "y": np.tile([0, top, top, 0], own.sum())} | fill)
    long = runs["days"].to_numpy() > len(regime) / 35
    traces.append(
        {
            "x": pd.DatetimeIndex(first + (until - first) / 2)[long],
            "y": np.full(long.sum(), RIBBON / 2),
            "text": [chart_text(letter) for letter in letters[long]],
            "mode": "text",
            "textfont": {"size": 10, "color": INK},
        }
    )
    hover = {
        "x": pd.DatetimeIndex(regime.index),
        "y": np.zeros(len(regime)),
        "text": regime.fillna("unknown").tolist(),
        "mode": "none",
        "hovertemplate": noun + " %{text}<extra></extra>",
        "showlegend": False,
    }
    return [*(trace | {"hoverinfo": "skip", "showlegend": False} for trace in traces), hover]
