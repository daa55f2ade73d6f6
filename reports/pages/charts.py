"""The report's figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...common.result import Result
from ...evidence.comparisons import risk_forecasts
from ...evidence.drawdowns import Fall, since_peak
from ...evidence.names import BENCHMARKS, EQUAL
from ...evidence.regimes import daily_profit, daily_regime
from ...evidence.statistics import drawdown, year_length
from . import palette
from .shell import chart_text
from .traces import Figure, Trace, line, over_time, percent_axis, shaded, stack

REALISED_DAYS = 21
_BANDS = {"visible": False, "range": [0, 1], "fixedrange": True}


class Charts:
    """Figures of the strategies that traded, in colours that hold for the whole page."""

    def __init__(self, results: Mapping[str, Result], summary: Mapping[str, Any]) -> None:
        self._figures = summary["strategies"]
        self._results = {name: result for name, result in results.items() if len(result.returns)}
        self._regimes = {name: r.regimes for name, r in self._results.items() if r.regimes}
        importance: dict[str, float] = {}
        for result in self._results.values():
            for asset, weight in result.weights.abs().mean().items():
                importance[str(asset)] = importance.get(str(asset), 0.0) + weight
        letters = {str(key) for view in self._regimes.values() for key in view.probabilities}
        self.assets = list(importance)
        self.asset_colours = palette.asset_colours(importance)
        self.regime_colours = palette.regime_colours(sorted(letters, key=lambda k: (len(k), k)))
        self.strategy_colours = palette.strategy_colours(results)

    def growth(self, shaded_by: str | None, only: list[str] | None = None) -> Figure:
        paths = {
            name: (1 + self._results[name].returns).cumprod() for name in only or self._results
        }
        axis = {"type": "log", "tickformat": ".2~f", "hoverformat": ".3f", "nticks": 8}
        if max(map(max, paths.values())) > 4 * min(map(min, paths.values())):
            axis["dtick"] = "D2"  # 1, 2, 5
        return self._shaded(paths, shaded_by, axis, bottom=0.0)

    def drawdowns(self) -> Figure:
        paths = {name: drawdown(result.returns) for name, result in self._results.items()}
        return over_time(self._lines(paths), yaxis=percent_axis(), showlegend=True)

    def close_up(self, fall: Fall, name: str, benchmark: Result, label: str) -> Figure:
        """Losses and regime above; the weights of strategy `name` below."""
        paths = {key: since_peak(result.returns, fall) for key, result in self._results.items()}
        figure = self._shaded(paths, name, percent_axis(), bottom=0.36)
        if not any(result is benchmark for result in self._results.values()):
            colour = palette.strategy_colours(BENCHMARKS)[BENCHMARKS[1]]
            path = since_peak(benchmark.returns, fall)
            figure["data"].append(line(path, label, colour, yaxis="y2"))
        weights = self._results[name].weights
        figure["data"] += stack(
            weights[weights.index.isin(fall.shown)], self.asset_colours, yaxis="y3"
        )
        figure["layout"]["yaxis3"] = percent_axis(domain=[0, 0.3], nticks=3)
        figure["layout"]["xaxis"]["anchor"] = "y3"
        return figure

    def intervals(self) -> Figure:
        rows = [(name, self._figures[name]["evidence"]["sharpe"]) for name in self._results]
        return self._forest(rows)

    def differences(self) -> Figure:
        versus = {name: self._figures[name]["evidence"]["versus"] for name in self._results}
        return self._forest([(name, gaps[EQUAL]) for name, gaps in versus.items() if EQUAL in gaps])

    def costs(self) -> Figure:
        traces = []
        for name in self._results:
            ratios = self._figures[name]["evidence"]["costs"]["sharpe_at_bps"]
            traces.append(
                {
                    "x": [float(level) for level in ratios],
                    "y": list(ratios.values()),
                    "name": chart_text(self._figures[name]["label"]),
                    "line": {"color": self.strategy_colours[name], "width": 1.5},
                    "marker": {"size": 5},
                }
            )
        axes = {"xaxis": {"ticksuffix": " bp"}, "yaxis": {"hoverformat": ".2f"}}
        return {"data": traces, "layout": axes | {"hovermode": "x unified", "showlegend": True}}

    def risk(self, name: str) -> Figure:
        """Forecast and realised volatility, both over the same trailing days."""
        result, traces = self._results[name], []
        if result.decisions is not None:
            squares = risk_forecasts(result, result.decisions) ** 2 * year_length(result.returns)
            annual = squares.rolling(REALISED_DAYS, min_periods=5).mean() ** 0.5
            traces = [
                line(annual["outcome"], "Realised", palette.NEUTRAL, 1, fill="tozeroy"),
                line(annual["forecast"], "Forecast", self.strategy_colours[name]),
            ]
        return over_time(traces, yaxis=percent_axis(rangemode="tozero"))

    def regime_paths(self, name: str) -> Figure:
        """Probabilities, K, distance and an ensemble's disagreement, as of each close."""
        regimes, colour = self._regimes[name], self.strategy_colours[name]
        panels = {"States K": regimes.n_states, "W2 distance": regimes.distance}
        if regimes.disagreement is not None:
            panels["Disagreement"] = regimes.disagreement
        traces = stack(regimes.probabilities, self.regime_colours)
        step = 1 / (len(panels) + 1.6)
        axes = {"yaxis": percent_axis(domain=[step * len(panels), 1], range=[0, 1], nticks=3)}
        axes["yaxis"]["title"] = {"text": "Probability"}
        for place, (title, path) in enumerate(panels.items()):
            bottom, number = step * (len(panels) - 1 - place), place + 2
            traces.append(line(path, title, colour, 1.2, shape="hv", yaxis=f"y{number}"))
            axes[f"yaxis{number}"] = {
                "domain": [bottom, bottom + step * 0.8],
                "title": {"text": title},
                "nticks": 4,
            }
        axes["yaxis2"] |= {"dtick": 1, "tickformat": "d", "hoverformat": ".1~f"}
        anchor = {"anchor": f"y{len(panels) + 1}"}
        return over_time(traces, xaxis=anchor, showlegend=False, hoversubplots="axis", **axes)

    def regime_profit(self, name: str) -> Figure:
        result = self._results[name]
        regime, profit = daily_regime(result, self._regimes[name]), daily_profit(result)
        traces = [
            line(profit.where(regime == letter, 0.0).cumsum(), letter, colour, 2.2)
            for letter, colour in self.regime_colours.items()
            if (regime == letter).any()
        ]
        return over_time(traces, yaxis=percent_axis(), showlegend=True)

    def asset_sharpe(self, name: str) -> Figure:
        """Bars for the assets that have a colour; those of thin regimes are pale."""
        facts = {key: row for key, row in self._figures[name]["regimes"].items() if row["days"]}
        traces = [
            {
                "type": "bar",
                "x": [chart_text(key) + " (thin)" * row["thin"] for key, row in facts.items()],
                "y": [row["asset_sharpe"].get(asset) for row in facts.values()],
                "name": chart_text(asset),
                "marker": {
                    "color": colour,
                    "opacity": [0.45 if row["thin"] else 1.0 for row in facts.values()],
                },
            }
            for asset, colour in self.asset_colours.items()
        ]
        axes = {"xaxis": {"type": "category"}, "yaxis": {"hoverformat": ".2f"}}
        return {"data": traces, "layout": axes | {"hovermode": "x unified", "showlegend": False}}

    def weights(self, name: str) -> Figure:
        traces = stack(self._results[name].weights, self.asset_colours)
        return over_time(traces, yaxis=percent_axis())

    def turnover(self, name: str) -> Figure:
        turnover = self._results[name].turnover
        axis = percent_axis(range=[0, max(turnover.max() * 1.05, 0.01)])
        return over_time([line(turnover, "Turnover", self.strategy_colours[name], 1)], yaxis=axis)

    def n_eff(self) -> Figure:
        paths = {name: result.n_eff.round(2) for name, result in self._results.items()}
        traces = self._lines(paths)
        for trace, path in zip(traces, paths.values(), strict=True):
            if path.diff().abs().mean() > 0.1:  # it would hide the others
                trace |= {"opacity": 0.35, "zorder": -1}
        return over_time(traces, yaxis={"rangemode": "tozero"}, showlegend=True)

    def _lines(self, paths: Mapping[str, pd.Series], bold: str | None = None) -> list[Trace]:
        return [
            line(
                path,
                self._figures[name]["label"],
                self.strategy_colours[name],
                2.4 if name == bold else 1.2,
            )
            for name, path in paths.items()
        ]

    def _shaded(
        self, paths: Mapping[str, pd.Series], name: str | None, axis: dict[str, Any], bottom: float
    ) -> Figure:
        """`paths` over the regimes of strategy `name`, if it has any, from `bottom` upwards."""
        regime = None
        if name in self._regimes and len(paths[name]):
            regime = daily_regime(self._results[name], self._regimes[name])[paths[name].index]
        return shaded(self._lines(paths, bold=name), regime, self.regime_colours, **axis)

    def _forest(self, rows: list[tuple[str, Mapping[str, Any]]]) -> Figure:
        """An estimate and its interval on each row."""
        traces = [
            {
                "x": [estimate["low"], estimate["value"], estimate["high"]],
                "y": [-row] * 3,
                "mode": "lines+markers",
                "line": {"color": self.strategy_colours[name], "width": 2.5},
                "marker": {"size": [3, 11, 3], "opacity": 1, "line": {"width": 0}},
                "hovertemplate": "%{x:.2f}<extra></extra>",
            }
            for row, (name, estimate) in enumerate(rows)
        ]
        labels = {
            "tickvals": [-row for row in range(len(rows))],
            "ticktext": [chart_text(self._figures[name]["label"][:24]) for name, _ in rows],
            "range": [0.4 - len(rows), 0.6],
            "showgrid": False,
            "zeroline": False,
        }
        scale = {"rangemode": "tozero", "zerolinecolor": palette.INK}
        return {"data": traces, "layout": {"xaxis": scale, "yaxis": labels, "showlegend": False}}
