"""The Plotly figures in the report's tabs. A figure that would be a flat line is None."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from ...common.catalog import SPX
from ...common.result import Regimes
from ...evidence.comparisons import risk_forecasts
from ...evidence.regimes.letters import daily_profit, daily_regime
from ...evidence.statistics import FLAT, drawdown, year_length
from ...evidence.trades import BULL
from . import palette, svg
from .answer import PageData
from .shell import chart_text
from .traces import Figure, Trace, line, over_time, percent_axis, shaded, stack

REALISED_DAYS = 21
HOVER_ROW = 20  # pixels
HOVER_MARGIN = 70
STEADY_WEIGHT = 0.02  # weights that stay within so much are a flat line


class Charts:
    def __init__(self, run: PageData) -> None:
        self._run = run
        self._results = run.results
        self._figures = run.figures

    def letter_colours(self, name: str) -> dict[str, str]:
        """A colour for each letter of model `name`; the ladder's own if the letters are rungs."""
        letters = [str(letter) for letter in self._regimes(name).probabilities.columns]
        if self._regimes(name).names and len(letters) <= len(palette.RUNGS):
            return palette.ladder_colours(letters, len(letters))
        return palette.regime_colours(letters)

    def growth(self) -> Figure | None:
        paths = {name: (1 + result.returns).cumprod() for name, result in self._results.items()}
        return self._growth(paths, self._run.regime, self._run.ladder_colours)

    def growth_by_own_letters(self, name: str) -> Figure | None:
        result = self._results[name]
        regime = self._regimes(name).probabilities.idxmax(axis=1).reindex(result.returns.index)
        growth = {name: (1 + result.returns).cumprod()}
        return self._growth(growth, regime, self.letter_colours(name), "Template")

    def drawdowns(self) -> Figure | None:
        paths = {name: drawdown(result.returns) for name, result in self._results.items()}
        if all(map(_flat, paths.values())):
            return None
        return over_time(self._lines(paths), yaxis=percent_axis(), showlegend=True)

    def close_up(
        self, paths: Mapping[str, pd.Series], benchmark: pd.Series | None, label: str
    ) -> Figure:
        """Returns since a peak. `benchmark` is drawn too; it is None if it is among `paths`."""
        traces = self._lines(paths)
        regime = self._run.regime
        if benchmark is not None:
            traces.append(line(benchmark, label, palette.STRATEGIES[SPX]))
        if regime is not None:
            days = [day for trace in traces for day in (*trace["x"][:1], *trace["x"][-1:])]
            regime = regime.loc[min(days) : max(days)]
        return shaded(traces, regime, self._run.ladder_colours, **percent_axis())

    def costs(self) -> Figure | None:
        traces = []
        moves = False
        for name in self._results:
            ratios = self._figures[name]["evidence"]["costs"]["sharpe_at_bps"]
            moves |= not _flat(pd.Series(ratios, dtype=float), 0.005)
            traces.append(
                {
                    "x": [float(level) for level in ratios],
                    "y": list(ratios.values()),
                    "name": chart_text(self._figures[name]["label"]),
                    "line": {"color": self._run.colours[name], "width": 1.5},
                    "marker": {"size": 5},
                }
            )
        layout = {"xaxis": {"ticksuffix": " bp"}, "hovermode": "x unified", "showlegend": True}
        return {"data": traces, "layout": layout} if moves else None

    def risk(self, name: str) -> Figure | None:
        """Forecast and realised volatility, both over the same trailing days."""
        result = self._results[name]
        if result.decisions is None:
            return None
        squares = risk_forecasts(result, result.decisions) ** 2 * year_length(result.returns)
        annual = squares.rolling(REALISED_DAYS, min_periods=5).mean() ** 0.5
        traces = [
            line(annual["outcome"], "Realised", palette.NEUTRAL, 1, fill="tozeroy"),
            line(annual["forecast"], "Forecast", self._run.colours[name]),
        ]
        if _flat(annual):
            return None
        return over_time(traces, yaxis=percent_axis(rangemode="tozero"))

    def regime_paths(self, name: str) -> Figure:
        """Probabilities, K, distance and an ensemble's disagreement, as of each close."""
        regimes = self._regimes(name)
        colour = self._run.colours[name]
        paths = {
            "States K": regimes.n_states,
            "Distance" if regimes.names else "W2 distance": regimes.distance,
            "Disagreement": regimes.disagreement,
        }
        panels = {
            key: path
            for key, path in paths.items()
            if path is not None and path.notna().any() and not _flat(path)
        }
        traces = stack(regimes.probabilities, self.letter_colours(name))
        step = 1 / (len(panels) + 1.6)
        axes = {"yaxis": percent_axis(domain=[step * len(panels), 1], range=[0, 1], nticks=3)}
        axes["yaxis"]["title"] = {"text": "Probability"}
        for place, (title, path) in enumerate(panels.items()):
            bottom = step * (len(panels) - 1 - place)
            number = place + 2
            traces.append(line(path, title, colour, 1.2, shape="hv", yaxis=f"y{number}"))
            axes[f"yaxis{number}"] = {
                "domain": [bottom, bottom + step * 0.8],
                "title": {"text": title},
                "nticks": 4,
            }
        if "States K" in panels:
            axes["yaxis2"] |= {"dtick": 1, "tickformat": "d", "hoverformat": ".1~f"}
        lowest_axis = f"y{len(panels) + 1}" if panels else "y"
        anchor = {"anchor": lowest_axis}
        return over_time(traces, xaxis=anchor, showlegend=False, hoversubplots="axis", **axes)

    def regime_profit(self, name: str) -> Figure | None:
        result = self._results[name]
        regime = daily_regime(result, self._regimes(name))
        profit = daily_profit(result)
        traces = []
        for letter, colour in self.letter_colours(name).items():
            inside = regime == letter
            if inside.any():
                traces.append(line(profit.where(inside, 0.0).cumsum(), letter, colour, 2.2))
        if _flat(profit):
            return None
        return over_time(traces, yaxis=percent_axis(), showlegend=True)

    def asset_sharpe(self, name: str) -> Figure:
        """Bars for the assets that have a colour; those of thin regimes are pale."""
        facts = {key: row for key, row in self._figures[name]["regimes"].items() if row["days"]}
        letters = [f"{key} (thin)" if row["thin"] else key for key, row in facts.items()]
        traces = [
            {
                "type": "bar",
                "x": [chart_text(letter) for letter in letters],
                "y": [row["asset_sharpe"].get(asset) for row in facts.values()],
                "name": chart_text(asset),
                "marker": {
                    "color": colour,
                    "opacity": [0.45 if row["thin"] else 1.0 for row in facts.values()],
                },
            }
            for asset, colour in self._run.asset_colours.items()
        ]
        layout = {"xaxis": {"type": "category"}, "hovermode": "x unified", "showlegend": False}
        return {"data": traces, "layout": layout}

    def ribbons(self, name: str) -> Markup:
        """Each asset's bull and bear spells, as of each close."""
        decisions = self._results[name].decisions
        assert decisions is not None and decisions.bull is not None
        rows = {}
        for asset, bull in decisions.bull.items():
            states = pd.Series(np.where(bull > BULL, "bull", "bear"), bull.index)
            rows[str(asset)] = states.where(bull.notna())
        return svg.ribbons(rows, palette.STATES, "Each asset's bull and bear spells")

    def weights(self, name: str, days: pd.Index | None = None) -> Figure | None:
        weights = self._results[name].weights
        if days is not None:
            weights = weights.loc[days[0] : days[-1]]
        if _flat(weights, min(STEADY_WEIGHT, 0.25 / weights.shape[1])):
            return None
        return over_time(stack(weights, self._run.asset_colours), yaxis=percent_axis(nticks=6))

    def weights_height(self, least: int) -> int:
        """In pixels. Plotly cuts off a hover box that is higher than its chart."""
        rows = min(len(self._run.assets), len(self._run.asset_colours) + 1)
        return max(least, HOVER_MARGIN + HOVER_ROW * rows)

    def turnover(self, name: str) -> Figure | None:
        turnover = self._results[name].turnover
        trace = line(turnover, "Turnover", self._run.colours[name], 1)
        axis = percent_axis(rangemode="tozero")
        if _flat(turnover, 1e-4):
            return None
        return over_time([trace], yaxis=axis)

    def n_eff(self, name: str) -> Figure | None:
        path = self._results[name].n_eff
        trace = line(path, "Holdings", self._run.colours[name], 1.2)
        if _flat(path, 0.02 * path.max()):
            return None
        return over_time([trace], yaxis={"rangemode": "tozero"})

    def _regimes(self, name: str) -> Regimes:
        regimes = self._results[name].regimes
        assert regimes is not None
        return regimes

    def _lines(self, paths: Mapping[str, pd.Series]) -> list[Trace]:
        return [
            line(path, self._figures[name]["label"], self._run.colours[name], 1.4)
            for name, path in paths.items()
        ]

    def _growth(
        self,
        paths: Mapping[str, pd.Series],
        regime: pd.Series | None,
        colours: Mapping[str, str],
        noun: str = "Regime",
    ) -> Figure | None:
        if all(map(_flat, paths.values())):
            return None
        axis: dict[str, Any] = {"tickformat": ".2~f", "hoverformat": ".3f", "nticks": 8}
        if max(p.max() for p in paths.values()) > 4 * min(p.min() for p in paths.values()):
            axis["dtick"] = "D2"  # 1, 2, 5
        return shaded(self._lines(paths), regime, colours, noun, type="log", **axis)


def _flat(paths: pd.Series | pd.DataFrame, within: float = FLAT) -> bool:
    """Whether no path varies by more than `within`. Unknown values are left out."""
    values = paths.to_numpy(float)
    if not len(values):
        return True
    ranges = np.fmax.reduce(values) - np.fmin.reduce(values)
    return not (ranges > within).any()
