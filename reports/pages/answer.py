"""The first screen: how each strategy did, against what noise, in which regime, holding what."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from ...common.result import Result, RunInfo
from ...evidence.formats import percent
from ...evidence.holdings import DUST
from ...evidence.market_regimes import all_days, closing_letters
from ...evidence.names import IN_PROSE
from ...evidence.statistics import at_volatility
from ...evidence.verdict import incidents
from . import palette, svg
from .shell import render

COMMON_VOLATILITY = 0.10
NAMED_WIDTH = 35  # characters for the holdings that a row names
BAR_PARTS = 24


def first_screen(results: Mapping[str, Result], summary: Mapping[str, Any], info: RunInfo) -> str:
    """The report's first screen as HTML for a notebook: no script, no request, scoped styles."""
    return render("answer.html", **Run(results, summary, info).context())


@dataclass(frozen=True)
class Scale:
    """The range that a column of intervals shares. It includes zero."""

    low: float
    high: float

    @classmethod
    def of(cls, estimates: list[Mapping[str, Any] | None]) -> "Scale":
        ends = [e[end] or 0.0 for e in estimates if e for end in ("low", "value", "high")]
        low, high = min([0.0, *ends]), max([0.0, *ends])
        margin = (high - low) * 0.04 or 1.0
        return cls(low - margin, high + margin)

    def draw(self, estimate: Mapping[str, Any] | None, colour: str) -> Markup:
        return svg.interval(estimate, self.low, self.high, colour)


class Run:
    """The strategies of a page, those run only for comparison last, and what its parts share."""

    def __init__(
        self, results: Mapping[str, Result], summary: Mapping[str, Any], info: RunInfo
    ) -> None:
        self.summary, self.cash = summary, info.cash_returns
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
            "ratio": "Sharpe over cash" if self.summary["over_cash"] else "Sharpe",
            "reference": IN_PROSE[self.summary["verdict"]["reference"]],
            "common_volatility": COMMON_VOLATILITY,
            "scale_of": Scale.of,
        }

    def gap(self, name: str) -> Mapping[str, Any] | None:
        """Strategy `name` against the verdict's yardstick."""
        versus: Mapping[str, Any] = self.figures[name]["evidence"]["versus"]
        return versus.get(self.summary["verdict"]["reference"])

    def gaps(self) -> Scale:
        return Scale.of([self.gap(name) for name in self.results])

    def growth(self, equal_volatility: bool) -> Markup:
        """Its height is what the table leaves of a screen of 800 pixels."""
        lines = {}
        for name, result in reversed(self.results.items()):
            returns = result.returns
            if equal_volatility:
                returns = at_volatility(returns, self.cash, COMMON_VOLATILITY)
            lines[self.figures[name]["label"]] = (1 + returns).cumprod(), self.colours[name]
        height = min(max(478 - 29 * len(self.figures) - 30 * self.summary["simulated"], 170), 370)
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
        weights, cash = weights[weights.abs() >= DUST], held["cash"] or 0.0
        ending = [f"{'cash' if cash > 0 else 'borrowed'} {abs(cash):.0%}"] * (abs(cash) >= 0.005)
        if len(weights) > 3 and weights.max() - weights.min() < 0.2 * weights.mean():
            each = f"{len(weights)} assets, about {_weight(weights.mean())} each"
            return ", ".join([each, *ending])
        texts = [f"{asset} {_weight(weight)}" for asset, weight in weights.items()]
        for shown in range(min(len(texts), 5), -1, -1):
            rest, shorts = len(texts) - shown, (weights.iloc[shown:] < 0).sum()
            more = f"{rest} more ({shorts} short)" if shorts else f"{rest} more"
            words = ", ".join([*texts[:shown], *[more] * bool(rest), *ending])
            if len(words) <= NAMED_WIDTH or shown == 1:
                break
        return words

    def held_as_bar(self, name: str) -> list[tuple[str, float, str]]:
        """A title, a share of the bar and a background for each part. Shorts are hatched."""
        held, parts = self.figures[name]["held"], []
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
