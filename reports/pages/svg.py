"""Charts as static SVG, which needs no script and no style sheet and fits any width.

Shapes are drawn in a square of `SIDE` units that stretches to fit. Text is placed by percentages
outside that square, so that it keeps its shape.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from ...common.arrays import Array
from ...evidence.regimes.letters import spells
from .palette import GRID, INK, MUTED, ladder_colours, shade_opacity

SIDE = 1000
BUCKETS = 350  # a long line is cut into this many parts, and keeps each part's extremes
STRIP = 14  # the height in pixels of the lettered strip of regimes
FOOT = 20  # the height in pixels of the dates under it
AXIS = 40  # the width in pixels of a time chart's axis
_SHARP = 'vector-effect="non-scaling-stroke"'


def time_chart(
    lines: Mapping[str, tuple[pd.Series, str]],
    regime: pd.Series | None = None,
    *,
    colours: Mapping[str, str] | None = None,
    height: int = 300,
    log: bool = True,
    description: str = "",
    unit: str = "",
    dots: tuple[pd.Series, str] | None = None,
    spans: tuple[Sequence[tuple[pd.Timestamp, pd.Timestamp]], str] | None = None,
) -> Markup:
    """`lines` (label: path and colour) over the ladder's letters `regime`, all indexed by date.

    `colours` gives each letter's colour, and is needed if the ladder does not have six rungs.
    `unit` follows each value on the axis, and `dots` are points to mark, with their colour.
    `spans` are periods to shade, each from its first day to its last, with their colour.
    """
    paths = {label: _drawable(path, log) for label, (path, _) in lines.items()}
    paths = {label: path for label, path in paths.items() if len(path)}
    if not paths:
        return Markup()
    days = _Days(paths.values())
    low = min(path.min() for path in paths.values())
    high = max(path.max() for path in paths.values())
    margin = (high - low) * 0.04 or 0.01
    low -= margin
    high += margin
    plot = height - FOOT
    if regime is not None:
        plot -= STRIP

    parts = []
    if regime is not None:
        colours = colours or ladder_colours(regime.dropna().unique())
        parts += _shading(regime.loc[days.first : days.last], colours, days, plot)
    if spans is not None:
        for span in spans[0]:
            left, right = days.across(span)
            parts.append(
                f'<rect x="{left:.2%}" width="{right - left:.2%}" height="{plot}" '
                f'fill="{spans[1]}" opacity=".2" stroke="white" stroke-width="2"/>'
            )
    ticks = _log_ticks(low, high) if log else even_ticks(low, high)
    for value in ticks:
        y = plot * (high - (math.log(value) if log else value)) / (high - low)
        parts.append(grid_line(y, f"{value:,g}{unit}"))
    strokes = [
        f'<path d="{_path(days.across(path.index), (high - path.to_numpy()) / (high - low))}" '
        f'stroke="{lines[label][1]}" {_SHARP}><title>{escape(label)}</title></path>'
        for label, path in paths.items()
    ]
    if dots is not None:
        marked = _drawable(dots[0], log)
        points = zip(days.across(marked.index), (high - marked) / (high - low), strict=True)
        outline = "".join(f"M{x * SIDE:.0f} {y * SIDE:.0f}h0" for x, y in points)
        strokes.append(f'<path d="{outline}" stroke="{dots[1]}" stroke-width="3" {_SHARP}/>')
    style = 'fill="none" stroke-width="1.4" stroke-linejoin="round" stroke-linecap="round"'
    parts += [_stretched(strokes, 0, plot, style), *days.labels(height - 5)]
    return with_axis(parts, height, description or ", ".join(paths))


def grid_line(y: float, label: str) -> str:
    return (
        f'<line x2="100%" y1="{y:.0f}" y2="{y:.0f}" stroke="{INK}" opacity=".08"/>'
        f'<text x="-6" y="{y + 4:.0f}" text-anchor="end">{label}</text>'
    )


def with_axis(parts: list[str], height: int, description: str) -> Markup:
    """A chart of `parts`, with room at its left for the labels of its grid lines."""
    chart = _svg(parts, height, description)
    return Markup('<div style="padding:0 8px 0 {}px">{}</div>').format(AXIS, chart)


def ribbons(
    rows: Mapping[str, pd.Series], colours: Mapping[str, str], description: str, margin: int = 88
) -> Markup:
    """A strip for each of `rows`, coloured by its state on each day and labelled in the margin."""
    days = _Days(rows.values())
    parts = []
    step = 22 if len(rows) <= 20 else 15
    for place, (label, states) in enumerate(rows.items()):
        fills = [f'<path d="{d}" fill="{colours[key]}"/>' for key, d in _bands(states, days)]
        parts += [
            _stretched(fills, place * step, step - 4),
            f'<text x="-8" y="{place * step + step // 2 + 2}" text-anchor="end" fill="{INK}">'
            f"{escape(label if len(label) <= 11 else label[:10] + '…')}</text>",
        ]
    height = len(rows) * step + FOOT - 4
    return Markup('<div style="padding:6px 8px 0 {}px">{}</div>').format(
        margin, _svg([*parts, *days.labels(height - 3)], height, description)
    )


def interval(estimate: Mapping[str, Any] | None, low: float, high: float, colour: str) -> Markup:
    """An estimate and its interval on a scale from `low` to `high`, with a line at zero."""

    def at(value: float) -> str:
        return f"{100 * (value - low) / (high - low):.1f}%"

    parts = [f'<line x1="{at(0)}" x2="{at(0)}" y1="-5" y2="23" stroke="{MUTED}"/>']
    if estimate and estimate["low"] is not None:
        parts.append(
            f'<line x1="{at(estimate["low"])}" x2="{at(estimate["high"])}" y1="9" y2="9" '
            f'stroke="{colour}" stroke-width="3" stroke-linecap="round" opacity=".55"/>'
        )
    if estimate and estimate["value"] is not None:
        parts.append(f'<circle cx="{at(estimate["value"])}" cy="9" r="4.5" fill="{colour}"/>')
    return _svg(parts, 18, "The difference and its interval, against zero")


class _Days:
    """A time axis that spans some paths."""

    def __init__(self, paths: Collection[pd.Series]) -> None:
        self.first: pd.Timestamp = min(path.index[0] for path in paths)
        self.last: pd.Timestamp = max(path.index[-1] for path in paths)
        self._span = max(self.last - self.first, pd.Timedelta(days=1))

    def across(self, dates: Any) -> Array:
        """From 0 at the first day to 1 at the last."""
        return np.asarray((pd.DatetimeIndex(dates) - self.first) / self._span)

    def labels(self, y: int) -> list[str]:
        """At most seven round dates, which fit a phone."""
        every = pd.date_range(self.first, self.last)
        firsts = every[every.day == 1]
        months = np.asarray(firsts.year * 12 + firsts.month - 1)
        for step in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600):
            ticks = firsts[months % step == 0]
            if len(ticks) <= 7:
                break
        texts = [day.strftime("%Y" if day.month == 1 else "%b") for day in ticks]
        if len(ticks) < 2:
            ticks = every[:: len(every) // 4 + 1]
            texts = [f"{day.day} {day:%b}" for day in ticks]
        return [
            f'<text x="{x:.1%}" y="{y}" text-anchor="middle">{text}</text>'
            for x, text in zip(self.across(ticks), texts, strict=True)
        ]


def _drawable(path: pd.Series, log: bool) -> pd.Series:
    return pd.Series(np.log(path[path > 0])) if log else path.dropna()


def _path(across: Array, down: Array) -> str:
    """A line through fractions of the square, thinned without losing a peak or a trough."""
    size = math.ceil(len(down) / BUCKETS)
    if size > 2:
        buckets = np.pad(down, (0, -len(down) % size), mode="edge").reshape(-1, size)
        starts = np.arange(len(buckets)) * size
        ends = [0, len(down) - 1]
        kept = np.unique([*ends, *(starts + buckets.argmin(1)), *(starts + buckets.argmax(1))])
        across = across[kept]
        down = down[kept]
    points = np.rint(np.column_stack([across, down]) * SIDE).astype(int)
    steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
    return f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}"


def _runs(states: pd.Series, days: _Days) -> pd.DataFrame:
    """The spells of `states`, each from `left` to `right`. An unknown state leaves a gap."""
    runs = spells(states.fillna(""))
    left = days.across(runs["first"])
    runs = runs.assign(left=left, right=np.append(left, days.across(runs["last"][-1:]))[1:])
    return runs[runs["regime"] != ""]


def _bands(states: pd.Series, days: _Days) -> list[tuple[str, str]]:
    """For each state, the outline of its spells over the square's whole height."""
    outlines: dict[str, str] = {}
    runs = _runs(states, days)
    for state, left, right in zip(runs["regime"], runs["left"], runs["right"], strict=True):
        band = f"M{left * SIDE:.1f} 0V{SIDE}H{right * SIDE:.1f}V0"
        outlines[state] = outlines.get(state, "") + band
    return sorted(outlines.items())


def _shading(regime: pd.Series, colours: Mapping[str, str], days: _Days, plot: int) -> list[str]:
    bands = _bands(regime, days)
    runs = _runs(regime, days)
    solid = {letter: f'<path d="{d}" fill="{colours[letter]}"' for letter, d in bands}
    pale = [f'{path} opacity="{shade_opacity(colours[key])}"/>' for key, path in solid.items()]
    wide = runs[runs["right"] - runs["left"] > 0.028]
    return [
        _stretched(pale, 0, plot),
        f'<rect y="{plot}" width="100%" height="{STRIP}" fill="{GRID}"/>',
        _stretched([f"{path}/>" for path in solid.values()], plot, STRIP),
        *(
            f'<text x="{x:.1%}" y="{plot + 11}" text-anchor="middle" font-size="10" '
            f'fill="{INK}">{escape(letter)}</text>'
            for letter, x in zip(wide["regime"], (wide["left"] + wide["right"]) / 2, strict=True)
        ),
    ]


def even_ticks(low: float, high: float) -> list[float]:
    unit = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(unit * size for size in (1, 2, 5, 10) if (high - low) / (unit * size) <= 8)
    return [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _log_ticks(low: float, high: float) -> list[float]:
    """Round values whose logs lie between `low` and `high`."""
    bottom = math.exp(low)
    top = math.exp(high)
    if top < 4 * bottom:
        return even_ticks(bottom, top)
    powers = range(math.floor(math.log10(bottom)), math.ceil(math.log10(top)))
    for sizes in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,)):
        candidates = [size * 10.0**power for power in powers for size in sizes]
        ticks = [value for value in candidates if bottom <= value <= top]
        if len(ticks) <= 8:
            break
    return ticks[:: len(ticks) // 9 + 1]


def _stretched(shapes: list[str], top: int, height: int, style: str = "") -> str:
    return (
        f'<svg y="{top}" width="100%" height="{height}" viewBox="0 0 {SIDE} {SIDE}" '
        f'preserveAspectRatio="none" {style}>{"".join(shapes)}</svg>'
    )


def _svg(parts: list[str], height: int, description: str) -> Markup:
    return Markup(
        f'<svg width="100%" height="{height}" role="img" aria-label="{escape(description)}" '
        f'font-size="11" fill="{MUTED}" style="display:block;overflow:visible;height:{height}px">'
        f"{''.join(parts)}</svg>"
    )
