"""One colour for each strategy, regime and asset, wherever it appears.

Strategies are dark lines, regimes are light enough to shade behind them, and assets are fills.
"""

from collections.abc import Iterable, Mapping
from itertools import cycle

from ...common.catalog import CATALOG

INK = "#1b2330"
MUTED = "#5d6878"
GRID = "#e6e9ee"
NEUTRAL = "#c9ced6"

STRATEGIES = {name: entry.colour for name, entry in CATALOG.items() if entry.colour}
_SPARE = (
    *("#1a4fd0", "#b0307a", "#00796b", "#b8620a", "#6a3fb5", "#8a2b2b", "#0b8fc0", "#71801c"),
    *("#d6453d", "#35a047", "#7a5c44", "#d070c0"),
)
# The ladder, from calm to crisis, and how strongly each rung shades a chart.
RUNGS = {
    "#7db4d8": 0.16,
    "#b4d8dc": 0.18,
    "#e4e4c4": 0.2,
    "#f4cb7c": 0.2,
    "#ee955c": 0.22,
    "#d9596a": 0.26,
}
STATES = {"bull": "#8cc4a4", "bear": "#d9596a"}
HEDGE_STATES = {"hedging": "#5fa883", "unrelated": "#c9ced6", "together": "#7b4fa0"}
_REGIMES = (  # no red or orange, which the ladder uses for stress
    *("#b08ad6", "#58b98c", "#a98f74", "#6aa9e9", "#b5c95a", "#3fb6c0"),
    *("#e89ac7", "#8a93e0", "#8fa3ad", "#3f8f6a", "#c9b8a0", "#7a6aa8"),
)
_ASSETS = (
    *("#4a6fa5", "#93c5cf", "#d9a032", "#6b4f47", "#8aab62", "#c76b5a"),
    *("#7d6aa8", "#e3b7a0", "#2f7f79", "#c48fb3", "#b9c4e8", "#9a9240"),
)


def strategy_colours(names: Iterable[str]) -> dict[str, str]:
    """The command line's strategies keep their colours from one report to the next."""
    names = list(names)
    taken = {STRATEGIES.get(name) for name in names}
    spare = cycle(colour for colour in _SPARE if colour not in taken)
    return {name: STRATEGIES.get(name) or next(spare) for name in names}


def ladder_colours(letters: Iterable[str], rungs: int = len(RUNGS)) -> dict[str, str]:
    """Colours for `letters` of a ladder with that many `rungs`, from a cool A to a red top."""
    colours = list(RUNGS)
    step = (len(RUNGS) - 1) / max(rungs - 1, 1)
    places = {letter: round((ord(letter) - ord("A")) * step) for letter in letters}
    return {letter: colours[min(place, len(RUNGS) - 1)] for letter, place in places.items()}


def shade_opacity(colour: str) -> float:
    return RUNGS.get(colour, 0.17)


def regime_colours(letters: Iterable[str]) -> dict[str, str]:
    """Colours for a model's own letters, which have no order."""
    return dict(zip(letters, cycle(_REGIMES), strict=False))


def asset_colours(importance: Mapping[str, float]) -> dict[str, str]:
    """Colours for as many of the most important assets as the eye can tell apart, in order."""
    chosen = sorted(importance, key=lambda asset: -importance[asset])[: len(_ASSETS)]
    return dict(zip((asset for asset in importance if asset in chosen), _ASSETS, strict=False))


def tint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.2f})"
