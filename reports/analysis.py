"""What `analyze` found: as tables, as JSON, as a page and in the terminal."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from rich.console import Console

from ..common.result import RunInfo
from ..evidence.regimes import analysis_text
from ..evidence.regimes.analysis import Findings
from ..evidence.statistics import plain
from .one_screen import OneScreen
from .summary import provenance
from .terminal import safe_text, text_table

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(OneScreen):
    """What `analyze` found. In a notebook it displays as analysis.html."""

    command = "analyze"
    page_name = "analysis.html"

    findings: Findings
    paths: Mapping[str, pd.DataFrame]  # by series: each period's returns, regime and sitting_out
    info: RunInfo

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of analysis.json."""
        return dict(plain({"format": FORMAT, **provenance(self.info), **plain(self.findings)}))

    @property
    def table(self) -> pd.DataFrame:
        """`days`, `annual_mean`, `volatility` and `sharpe` by letter, and by series if several.

        For weekly or monthly returns, `days` counts weeks or months.
        """
        return self._by("by_regime", "regime")

    @property
    def hedge_table(self) -> pd.DataFrame:
        """The same by hedge state. It is empty without a hedge pair."""
        return self._by("by_hedge", "hedge").drop(columns="name")

    @property
    def p_value(self) -> "float | pd.Series":
        """The chance of such differences by luck: a float, or a Series for several series."""
        found = {name: own.test.p_value for name, own in self.findings.series.items()}
        values = pd.Series(found, dtype=float, name="p_value")
        return float(values.iloc[0]) if len(values) == 1 else values

    def page(self) -> str:
        from .pages.analysis import page  # Jinja is slow to import

        return page(self.findings, self.paths, self.info)

    def show(self, console: Console) -> None:
        found = self.findings
        label = "SIMULATED prices. " if self.info.simulated else ""
        console.print()
        console.print(safe_text(label + analysis_text.headline(found), "bold"))
        if found.own_labels:
            console.print(safe_text(analysis_text.CANNOT_VOUCH, "yellow"))
        if ranking := analysis_text.ranking_table(found):
            console.print("", text_table(ranking))
            console.print("The page and the JSON have each series by regime.")
        for name in () if ranking else found.series:
            console.print("", text_table(analysis_text.state_table(found, name)), "")
            for text in analysis_text.sentences(found, name):
                console.print(safe_text(text))
            if sitting_out := analysis_text.sitting_out_table(found, name):
                console.print("", text_table(sitting_out))
        console.print(safe_text(" ".join(analysis_text.caveats(found)), "dim"))

    def _by(self, key: str, index: str) -> pd.DataFrame:
        columns = ["state", "name", "days", "annual_mean", "volatility", "sharpe"]
        tables: dict[str, pd.DataFrame] = {
            name: pd.DataFrame(own[key], columns=columns).set_index("state").rename_axis(index)
            for name, own in self.summary["series"].items()
        }
        if len(tables) == 1:
            return next(iter(tables.values()))
        return pd.concat(tables, names=["series"])
