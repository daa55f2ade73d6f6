"""The tables of a sweep that the terminal and the page share."""

from collections.abc import Mapping

from ..evidence.formats import TextTable, number, percent
from .facts import Figures, Summary
from .result import describe_point
from .summary import ranked
from .verdict import ratio_name

_SPREAD = {
    "Highest": "max",
    "Upper quartile": "q75",
    "Median": "median",
    "Lower quartile": "q25",
    "Lowest": "min",
}


def best_table(summary: Summary, most: int) -> TextTable:
    rows = {describe_point(cell["point"]): cell["figures"] for cell in ranked(summary)[:most]}
    title = "Best cells, net of costs"
    if summary["simulated"]:
        title += ", on SIMULATED prices"
    return _table(summary, title, rows, "A cell is one backtest, at one combination of settings.")


def spread_table(summary: Summary) -> TextTable:
    rows: dict[str, Figures] = {
        name: {column: figures[key] for column, figures in summary["spread"].items()}
        for name, key in _SPREAD.items()
    }
    if summary["equal"]["figures"]:
        rows["Equal weight"] = summary["equal"]["figures"]
    note = "Each column is ordered by itself, so a row is not one cell."
    return _table(summary, "Over all cells", rows, note)


def effect_table(summary: Summary, name: str, most: int) -> TextTable:
    """The means at each value of the setting `name`. With over `most` values it has no rows."""
    effect = summary["effects"][name]
    title = f"Mean by {name}"
    if len(summary["effects"]) > 1 and effect["explained"] is not None:
        title += f", which explains {percent(effect['explained'], 0)} of the variance in Sharpe"
    return _table(summary, title, effect["values"] if len(effect["values"]) <= most else {})


def _table(summary: Summary, title: str, rows: Mapping[str, Figures], note: str = "") -> TextTable:
    cells = [
        [
            name,
            number(figures[summary["ranked_by"]]),
            percent(figures["max_drawdown"]),
            percent(figures["turnover_mean"], 2),
        ]
        for name, figures in rows.items()
    ]
    return TextTable(
        title, ["", ratio_name(summary), "Max drawdown", "Daily turnover"], cells, note
    )
