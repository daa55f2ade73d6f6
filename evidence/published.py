"""Our figures beside those that the paper prints for its KNN."""

from collections.abc import Mapping
from typing import Any

from ..common.catalog import KNN_PUBLISHED
from .formats import TextTable, day, number, percent

FIRST_DAY = "2023-06-01"
LAST_DAY = "2026-02-19"
PRINTED = ("1.81", "-12.52%", "0.5665", "2.07")


def beside_the_paper(summary: Mapping[str, Any]) -> TextTable | None:
    """None unless `knn_published` ran on real prices, from the paper's first day."""
    figures = summary["strategies"].get(KNN_PUBLISHED, {})
    if summary["simulated"] or figures.get("start") != FIRST_DAY:
        return None
    ours = [
        number(figures["paper"]["sharpe"]),
        percent(figures["paper"]["max_drawdown"], 2),
        number(figures["paper"]["turnover"], ".4f"),
        number(figures["n_eff_mean"]),
    ]
    note = (
        "Log returns before costs, with the drawdown of their sum. The paper traded the S&P 500, "
        f"IEF, GLD, USO and UUP from {day(FIRST_DAY)} to {day(LAST_DAY)}."
    )
    header = ["", "Paper's Sharpe", "Drawdown", "Daily turnover", "N_eff"]
    rows = [["This run", *ours], ["Published", *PRINTED]]
    return TextTable("The paper's KNN, in the paper's convention", header, rows, note)
