"""A self-contained HTML page: a Jinja template that extends `base.html`, and its Plotly charts.

A template places a chart with `{{ chart(figure, "What it shows") }}`. A figure is a dict of
`data` and `layout`, or a Plotly `Figure`. Jinja escapes users' text; pass it through `chart_text`
before it goes into a figure.
"""

import html
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ...common.words import count
from ...evidence import formats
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
    "margin": {"l": 48, "r": 12, "t": 8, "b": 26},
    "paper_bgcolor": "rgba(0,0,0,0)",
    "plot_bgcolor": "rgba(0,0,0,0)",
    "xaxis": _AXIS,
    "yaxis": _AXIS,
    "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom", "traceorder": "normal"},
    "modebar": {"bgcolor": "white", "color": MUTED, "activecolor": INK},
    "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": 40},
}


def chart_text(text: object) -> str:
    """Text that Plotly will show as it is. Plotly reads a subset of HTML in names and labels."""
    return html.escape(str(text), quote=False)


def render(template: str, folder: Path = TEMPLATES, /, **context: Any) -> str:
    """The page from `template` in `folder`. `base.html` needs `title` and `simulated`."""
    figures: list[dict[str, Any]] = []

    def chart(figure: Any, description: str, height: int = 300) -> Markup:
        figures.append(figure if isinstance(figure, dict) else figure.to_dict())
        tag = '<div class="chart" data-figure="{}" role="img" aria-label="{}" style="height:{}px">'
        return Markup(tag + "</div>").format(len(figures) - 1, description, height)

    environment = Environment(
        loader=FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for function in (formats.number, formats.percent, formats.span, formats.difference):
        environment.filters[function.__name__] = function
    environment.filters["count_of"] = count
    environment.globals |= {
        "chart": chart,
        "plotly_js": lambda: Markup(get_plotlyjs()),
        "chart_data": lambda: Markup(_pack(figures)),
    }
    return environment.get_template(template).render(context)


def _pack(figures: list[dict[str, Any]]) -> str:
    """JSON that is safe inside a script tag. A list of x values is stored once for all traces."""
    shared: dict[tuple[Any, ...], int] = {}

    def packed(trace: dict[str, Any]) -> dict[str, Any]:
        if not isinstance(trace.get("x"), list):
            return trace
        return trace | {"x": shared.setdefault(tuple(trace["x"]), len(shared))}

    charts = [
        {"data": [packed(trace) for trace in figure["data"]], "layout": figure.get("layout", {})}
        for figure in figures
    ]
    return str(to_json_plotly({"theme": _THEME, "shared": list(shared), "figures": charts}))
