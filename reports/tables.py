"""The CSV files: each strategy's days, and the figures of summary.json as flat tables."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from ..common.files import csv_text
from ..common.result import Result
from ..evidence.regimes.letters import daily_regime

Row = dict[str, Any]

_PERFORMANCE = (
    *("days", "total_return", "annual_return", "volatility"),
    *("sharpe", "excess_sharpe", "sortino", "max_drawdown", "paper"),
)
_TURNOVER = ("turnover_mean", "turnover_q95", "turnover_above_1pct", "turnover_above_5pct")
_BY_REGIME = (
    *("description", "days", "thin", "annual_mean", "volatility", "sharpe", "hit_rate"),
    *("max_drawdown", "profit", "spells", "mean_length"),
)


def daily_csv(result: Result) -> str:
    """A row for each day. The regime columns hold what was known before that day's return."""
    first = {"return": result.returns, "turnover": result.turnover, "n_eff": result.n_eff}
    parts = [pd.DataFrame(first), result.weights.add_prefix("w_")]
    regimes = result.regimes
    if regimes is not None:
        parts += [
            daily_regime(result, regimes).to_frame(),
            result.known_before(regimes.n_states.to_frame("n_states")).convert_dtypes(),
            result.known_before(regimes.probabilities).add_prefix("p_"),
        ]
    table = pd.concat(parts, axis=1).astype(object)  # Python prints floats faster than NumPy
    return table.to_csv(index_label="date", lineterminator="\n")


def table_csvs(summary: Mapping[str, Any]) -> dict[str, str]:
    """File name to content, for every table that has a row."""
    tables: dict[str, list[Row]] = {}
    for name, figures in summary["strategies"].items():
        for table, rows in _rows(figures).items():
            tables.setdefault(table, []).extend({"strategy": name} | row for row in rows)
    tables["by_regime"] = [
        {"regime": letter, "name": regime["name"], "days": regime["days"], "kind": kind, "of": name}
        | figures
        for letter, regime in summary["backdrop"].get("regimes", {}).items()
        for kind, group in (("strategy", "strategies"), ("asset", "assets"))
        for name, figures in regime[group].items()
        if regime["days"]
    ]
    return {f"{table}.csv": _csv(rows) for table, rows in tables.items() if rows}


def _rows(figures: Mapping[str, Any]) -> dict[str, list[Row]]:
    if not figures["days"]:
        return {"performance": [_pick(figures, _PERFORMANCE)]}
    found = figures["evidence"]
    regimes = figures.get("regimes", {}).items()
    return {
        "performance": [_pick(figures, _PERFORMANCE)],
        "turnover": [_pick(figures, _TURNOVER)],
        "concentration": [_pick(figures, ("n_eff_mean", "n_eff_median"))],
        "allocation": [{"asset": asset} | row for asset, row in figures["allocation"].items()],
        "portfolio_by_regime": [{"regime": key} | _pick(row, _BY_REGIME) for key, row in regimes],
        "asset_sharpe_by_regime": [
            {"regime": key, "asset": asset, "sharpe": ratio} | _pick(row, ("days", "thin"))
            for key, row in regimes
            for asset, ratio in row["asset_sharpe"].items()
        ],
        "comparisons": [{"against": key} | row for key, row in found["versus"].items()],
        "costs": [found["costs"]],
        "policy": [found["policy"]] if "policy" in found else [],
        "universe": figures.get("universe", []),
        "years": [{"year": year} | row for year, row in found["years"].items()],
    }


def _pick(figures: Mapping[str, Any], keys: Iterable[str]) -> Row:
    return {key: figures[key] for key in keys if key in figures}


def _csv(rows: list[Row]) -> str:
    table = pd.json_normalize(rows, sep="_")
    safe = table.map(lambda cell: csv_text(cell) if isinstance(cell, str) else cell)
    return safe.to_csv(index=False, lineterminator="\n")
