"""A self-contained HTML page: a Jinja template that extends `base.html`, and its Plotly charts.

A template places a chart with `{{ chart(figure, "What it shows") }}`. A figure is a dict of
`data` and `layout`. Jinja escapes users' text; pass it through `chart_text` before it goes into a
figure. A page without such a chart carries no Plotly.

A `section` of class `tab` shows only while the address names it. In a section, a button with
`data-pick` shows the elements whose `data-pane` is the same. Charts inside an element with
`data-same-dates` zoom together. Printing shows what is on the screen.
"""

import base64
import html
import json
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from ...common.words import count
from ...evidence import formats
from ...evidence.statistics import plain
from .palette import GRID, INK, MUTED, NEUTRAL

TEMPLATES = Path(__file__).parent / "templates"

_AXIS = {
    "gridcolor": GRID,
    "zerolinecolor": NEUTRAL,
    "automargin": True,
    "ticklabelstandoff": 5,
    "title": {"standoff": 8, "font": {"size": 12}},
}
_THEME = {
    "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "color": MUTED},
    "margin": {"l": 52, "r": 12, "t": 8, "b": 26},
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "xaxis": _AXIS,
    "yaxis": _AXIS | {"hoverformat": ".2f"},
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
    "modebar": {"bgcolor": "white", "color": MUTED, "activecolor": INK},
    "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": 40},
}


def chart_text(text: object) -> str:
    """Text that Plotly will show as it is. Plotly reads a subset of HTML in names and labels."""
    return html.escape(str(text), quote=False)


def render(
    template: str, folder: Path = TEMPLATES, /, files_read: Iterable[Path] = (), **context: Any
) -> str:
    """The page from `template` in `folder`. `base.html` needs `title` and `simulated`.

    A page gets passed around, so it shows the names of `files_read` without their folders.
    """
    figures: list[dict[str, Any]] = []

    def chart(figure: dict[str, Any], description: str, height: int = 300) -> Markup:
        figures.append(figure)
        tag = '<div class="chart" data-figure="{}" role="img" aria-label="{}" style="height:{}px">'
        return Markup(tag + "</div>").format(len(figures) - 1, description, height)

    page = _environment(folder).get_template(template)
    text = page.render(context, chart=chart, chart_scripts=lambda: _scripts(figures))
    for path in sorted(files_read, key=lambda path: -len(str(path))):
        if len(path.parts) > 1:
            text = text.replace(escape(str(path)), escape(path.name))
    return text


def macros(template: str, **context: Any) -> Any:
    """An object with each macro of `template` as a function, for a page that is not ours."""
    return _environment(TEMPLATES).get_template(template).make_module(context)


def in_frame(page: str, height: int = 900) -> str:
    """A whole page for a notebook's cell, kept apart from the notebook's own styles."""
    style = f"width:100%;height:{height}px;border:0"
    return f'<iframe srcdoc="{html.escape(page)}" style="{style}"></iframe>'


@cache
def _environment(folder: Path) -> Environment:
    environment = Environment(
        loader=FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,  # a page is rendered once, so compiling is most of its cost
    )
    for name in ("number", "percent", "chance", "span", "difference", "day"):
        environment.filters[name] = getattr(formats, name)
    environment.filters["count_of"] = count
    return environment


def _scripts(figures: list[dict[str, Any]]) -> Markup:
    """The figures and Plotly as inert text, which page.js reads when a chart comes into view.

    Each distinct array is stored once, as base64 of 32-bit floats; dates count days since 1970.
    """
    if not figures:
        return Markup()
    arrays: dict[bytes, int] = {}

    def packed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: packed(item) for key, item in value.items()}
        if isinstance(value, list):
            return [packed(item) for item in value]
        if isinstance(value, pd.DatetimeIndex):
            days = value.to_numpy("datetime64[D]").astype(np.int64)
            return packed(days) | {"dates": True}
        if isinstance(value, np.ndarray):
            return {"array": arrays.setdefault(value.astype("<f4").tobytes(), len(arrays))}
        return plain(value)

    data = {"theme": _THEME, "figures": packed(figures)}
    data["arrays"] = [base64.b64encode(array).decode() for array in arrays]
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    plotly = (files("plotly") / "package_data/plotly.min.js").read_text(encoding="utf-8")
    return Markup(
        f'<script type="application/json" id="chart-data">{text}</script>\n'
        f'<script type="text/plain" id="plotly">{plotly}</script>'
    )
