"""The report's first screen: the verdict, each strategy's figures and holdings, and the regime."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...common.result import Result, RunInfo
from ...evidence.fallbacks import explained_fallbacks
from ...evidence.formats import percent, sharpe_name
from ...evidence.holdings import DUST
from ...evidence.names import in_prose
from ...evidence.regimes.market import all_days, closing_letters
from ...evidence.regimes.sentences import today_sentences
from ...evidence.statistics import at_volatility
from ...evidence.verdict import incidents, unlabelled_caveats
from . import palette, svg
from .shell import render

COMMON_VOLATILITY = 0.10
NAMED_WIDTH = 35  # characters for the holdings that a row names
BAR_PARTS = 24
OUTCOME_WORDS = {"better": "ahead", "worse": "behind", "indistinguishable": "unclear"}


def first_screen(results: Mapping[str, Result], summary: Mapping[str, Any], info: RunInfo) -> str:
    """The report's first screen as HTML for a notebook: no script, no request, scoped styles."""
    return render("answer.html", **PageData(results, summary, info).context())


@dataclass(frozen=True)
class Scale:
    """The range that a column of intervals shares. It includes zero."""

    low: float
    high: float

    @classmethod
    def of(cls, estimates: list[Mapping[str, Any] | None]) -> "Scale":
        ends = [e[end] or 0.0 for e in estimates if e for end in ("low", "value", "high")]
        low = min([0.0, *ends])
        high = max([0.0, *ends])
        margin = (high - low) * 0.04 or 1.0
        return cls(low - margin, high + margin)

    def draw(self, estimate: Mapping[str, Any] | None, colour: str) -> Markup:
        return svg.interval(estimate, self.low, self.high, colour)


class PageData:
    """What the parts of a report page share. Strategies run only for comparison come last."""

    def __init__(
        self, results: Mapping[str, Result], summary: Mapping[str, Any], info: RunInfo
    ) -> None:
        self.summary = summary
        self.cash = info.cash_returns
        self.figures = {**summary["strategies"], **summary["rivals"]}
        everyone = {name: results.get(name) or info.rivals[name] for name in self.figures}
        self.results = {name: result for name, result in everyone.items() if len(result.returns)}
        self.days = all_days(self.results)
        self.regime = closing_letters(summary["backdrop"], self.days)
        importance: dict[str, float] = {}
        for name in self.results:
            held = self.figures[name]["held"]["weights"]
            for asset, row in self.figures[name]["allocation"].items():
                size = abs(row["mean_weight"] or 0.0) + abs(held.get(asset) or 0.0)
                importance[asset] = importance.get(asset, 0.0) + size
        self.assets = list(importance)
        self.asset_colours = palette.asset_colours(importance)
        self.colours = palette.strategy_colours(everyone)
        rungs = summary["backdrop"].get("regimes", {})
        self.ladder_colours = palette.ladder_colours(rungs, len(rungs))

    def context(self) -> dict[str, Any]:
        """The names that the first screen's template uses."""
        return {
            "run": self,
            "summary": self.summary,
            "strategies": self.figures,
            "traded": {name: self.figures[name] for name in self.results},
            "notices": incidents(self.summary),
            "fallbacks": explained_fallbacks(self.figures.values()),
            "outcome_words": OUTCOME_WORDS,
            "caveats": unlabelled_caveats(self.summary),
            "ratio": sharpe_name(self.summary["over_cash"]),
            "reference": in_prose(self.summary["verdict"]["reference"], self.figures),
            "common_volatility": COMMON_VOLATILITY,
            "today_sentences": today_sentences,
            "scale_of": Scale.of,
        }

    def gap(self, name: str) -> Mapping[str, Any] | None:
        """Strategy `name` against the verdict's benchmark, with the joint interval."""
        versus: Mapping[str, Any] = self.figures[name]["evidence"]["versus"]
        gap = versus.get(self.summary["verdict"]["reference"])
        return None if gap is None else dict(gap["joint"])

    def gaps(self) -> Scale:
        return Scale.of([self.gap(name) for name in self.results])

    def growth(self, equal_volatility: bool) -> Markup:
        """The growth chart, as high as the table leaves room for on a screen of 800 pixels."""
        lines = {}
        for name, result in reversed(self.results.items()):
            returns = result.returns
            if equal_volatility:
                returns = at_volatility(returns, self.cash, COMMON_VOLATILITY)
            lines[self.figures[name]["label"]] = (1 + returns).cumprod(), self.colours[name]
        room = 478 - 29 * len(self.figures)
        if self.summary["simulated"]:
            room -= 30  # for the banner
        room -= 26 * len(self.summary["verdict"]["conditions"])
        height = min(max(room, 170), 370)
        return svg.time_chart(
            lines,
            self.regime,
            colours=self.ladder_colours,
            height=height,
            description="Growth of 1",
        )

    def held_in_words(self, name: str) -> str:
        """The largest holdings that fit a line, with any cash or debt."""
        held = self.figures[name]["held"]
        weights = pd.Series(held["weights"], dtype=float)
        weights = weights[weights.abs() >= DUST]
        cash = held["cash"] or 0.0
        ending = []
        if cash >= 0.005:
            ending.append(f"cash {cash:.0%}")
        elif cash <= -0.005:
            ending.append(f"borrowed {-cash:.0%}")
        if len(weights) > 3 and weights.max() - weights.min() < 0.2 * weights.mean():
            each = f"{len(weights)} assets, about {_weight(weights.mean())} each"
            return ", ".join([each, *ending])
        texts = [f"{asset} {_weight(weight)}" for asset, weight in weights.items()]
        for shown in range(min(len(texts), 5), -1, -1):
            rest = len(texts) - shown
            shorts = (weights.iloc[shown:] < 0).sum()
            parts = texts[:shown]
            if shorts:
                parts.append(f"{rest} more ({shorts} short)")
            elif rest:
                parts.append(f"{rest} more")
            words = ", ".join(parts + ending)
            if len(words) <= NAMED_WIDTH or shown == 1:
                break
        return words

    def held_as_bar(self, name: str) -> list[tuple[str, float, str]]:
        """A title, a share of the bar and a background for each part. Shorts are hatched."""
        held = self.figures[name]["held"]
        parts = []
        weights = [(asset, weight) for asset, weight in held["weights"].items() if weight]
        for asset, weight in weights[:BAR_PARTS]:
            fill = self.asset_colours.get(asset, palette.NEUTRAL)
            if weight < 0:
                fill = f"repeating-linear-gradient(135deg,{fill} 0 2px,#fff 0 4px)"
            parts.append((f"{asset} {percent(weight)}", abs(weight), fill))
        rest = sum(abs(weight) for _, weight in weights[BAR_PARTS:])
        parts += [("The rest", rest, palette.NEUTRAL), ("Cash", held["cash"] or 0.0, palette.GRID)]
        return [part for part in parts if part[1] >= 0.003]


def _weight(weight: float) -> str:
    return percent(weight, 0 if abs(weight) >= 0.02 else 1)
