"""Bar charts as static SVG, in the style of `svg.time_chart`."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from ...evidence.formats import number
from .svg import FOOT, even_ticks, grid_line, with_axis

HEIGHT = 190
LABELS = 7  # the most under a chart, which fit a phone
BINS = 24  # the most in a histogram
FILL = 0.8  # the share of a group's width that its bars take


def bar_chart(
    values: pd.DataFrame, colours: Mapping[str, str], description: str, unit: str = ""
) -> Markup:
    """A group of bars for each row of `values`, named by its index."""
    step = math.ceil(len(values) / LABELS)
    labels = {place + 0.5: str(values.index[place]) for place in range(0, len(values), step)}
    return _bars(values, colours, labels, description, unit, ".2f")


def histogram(
    samples: pd.DataFrame, colours: Mapping[str, str], description: str, unit: str = ""
) -> Markup:
    """How many values of each column fall in each bin. Zero is always the edge of a bin."""
    low = min(samples.min().min(), 0.0)
    high = max(samples.max().max(), 0.0)
    if len(samples) < 2 or low == high:
        return Markup()
    power = 10.0 ** math.floor(math.log10((high - low) / BINS))
    width = next(power * size for size in (1, 2, 5, 10) if (high - low) / (power * size) <= BINS)
    multiples = np.arange(math.floor(low / width), math.floor(high / width) + 2)
    edges = multiples * width
    counts = pd.DataFrame({key: np.histogram(sample, edges)[0] for key, sample in samples.items()})
    counts.index = pd.Index([f"{edge:g}{unit} to {edge + width:g}{unit}" for edge in edges[:-1]])
    step = math.ceil(len(edges) / LABELS)
    labels = {
        float(place): f"{edges[place]:g}{unit}" for place in np.flatnonzero(multiples % step == 0)
    }
    return _bars(counts, colours, labels, description, "", ".0f")


def _bars(
    values: pd.DataFrame,
    colours: Mapping[str, str],
    labels: Mapping[float, str],
    description: str,
    unit: str,
    spec: str,
) -> Markup:
    """`labels` are placed by the number of groups to their left. `spec` formats a bar's value."""
    low = min(values.min().min(), 0.0)
    high = max(values.max().max(), 0.0)
    if low == high:
        return Markup()
    plot = HEIGHT - FOOT

    def down(value: float) -> float:
        return float(plot * (high - value) / (high - low))

    parts = [grid_line(down(tick), f"{tick:,g}{unit}") for tick in even_ticks(low, high)]
    width = FILL / values.size
    for (row, column), value in np.ndenumerate(values.to_numpy(float)):
        key = list(values.columns)[column]
        left = (row + (1 - FILL) / 2) / len(values) + column * width
        title = escape(f"{key}, {values.index[row]}: {number(value, spec)}{unit}")
        parts.append(
            f'<rect x="{left:.2%}" width="{width:.2%}" y="{down(max(value, 0)):.1f}" '
            f'height="{abs(down(value) - down(0)):.1f}" fill="{colours[key]}">'
            f"<title>{title}</title></rect>"
        )
    for place, text in labels.items():
        position = f'x="{place / len(values):.1%}" y="{HEIGHT - 5}"'
        parts.append(f'<text {position} text-anchor="middle">{escape(text)}</text>')
    return with_axis(parts, HEIGHT, description)
