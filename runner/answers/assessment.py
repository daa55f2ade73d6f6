"""The answer of `risk` and `assess_risk`: its tables, its files and its page."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
from rich.console import Console

from ...common import InputError
from ...common.notes import Kind, Note
from ...common.result import RunInfo
from ...common.risk_facts import RiskFacts
from ...evidence.statistics import plain
from ...reports.folder import MAIN_FILES
from ...reports.one_screen import OneScreen
from ...reports.risk import print_risk
from ...reports.summary import provenance
from ...risk.change import change_since, run_to_compare
from ...risk.portfolio import Portfolio

FORMAT = 1  # of both data files
TABLE = "risk.csv"


@dataclass(frozen=True, eq=False, repr=False)
class RiskAssessment(OneScreen):
    """What `assess_risk` found. In a notebook it displays as risk.html."""

    command = "risk"
    page_name = "risk.html"

    facts: RiskFacts
    forecasts: Mapping[int, pd.DataFrame]  # by horizon: volatility, var, es and what followed
    info: RunInfo
    portfolio: Portfolio
    compared: bool = False  # with the result that its folder held

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of risk.json."""
        notes = [note for note in self.info.notes if isinstance(note, Note)]
        warnings = [note.message for note in notes if note.is_warning]
        summary = plain({"format": FORMAT, **provenance(self.info), "warnings": warnings})
        summary |= plain(self.facts)
        for record in (*summary["shocks"], *summary["scenarios"], summary["since_last_run"]):
            if record:
                record["return"] = record.pop("return_")
        return dict(summary)

    @property
    def history(self) -> pd.DataFrame:
        """As risk.csv: `var_H` and `es_H` for each horizon H, by the close at which it is known."""
        columns = {
            f"{measure}_{horizon}": frame[measure]
            for horizon, frame in self.forecasts.items()
            for measure in ("var", "es")
        }
        return pd.DataFrame(columns).rename_axis("date")

    @property
    def contributions(self) -> pd.DataFrame:
        """Each asset's `weight`, its `share` of the risk, and that share of the longest `es`."""
        return pd.DataFrame(self.summary["contributions"]).set_index("asset")

    @property
    def scenarios(self) -> pd.DataFrame:
        """A row for each past drawdown and then each episode, with today's weights' `return`."""
        columns = ["peak", "trough", "market_return", "return", "money", "estimated"]
        table = pd.DataFrame(self.summary["scenarios"], columns=columns)
        return table.astype({"peak": "datetime64[s]", "trough": "datetime64[s]", "return": float})

    @property
    def shocks(self) -> pd.DataFrame:
        """A row for each shock, with the return of each asset and of the `portfolio`."""
        shocks = self.facts.shocks
        table = pd.DataFrame([shock.assets for shock in shocks], [shock.name for shock in shocks])
        return table.assign(portfolio=[shock.return_ for shock in shocks]).rename_axis("shock")

    @property
    def trades(self) -> pd.DataFrame:
        """Changes of weight that meet the limit, `evenly` and with the `least` turnover."""
        table = pd.DataFrame(0.0, self.portfolio.weights.index, ["evenly", "least"])
        limit = self.facts.limit
        if limit and limit.evenly and limit.least:
            table["evenly"] = pd.Series(limit.evenly.weights)
            table["least"] = pd.Series(limit.least.weights)
        return table.rename_axis("asset")

    def compared_with(self, folder: str | PathLike[str]) -> Self:
        """This assessment with what has changed since the result in `folder`, if there is one."""
        path = Path(folder, MAIN_FILES[self.command])
        if self.compared or not path.is_file():
            return self
        try:
            stored = json.loads(path.read_bytes())
            earlier = run_to_compare(stored, self.facts)
            if stored["simulated"] != self.info.simulated:
                raise InputError("Only one of the two is on simulated prices.")
            change = change_since(earlier, self.portfolio, self.facts) if earlier else None
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            reason = error if isinstance(error, InputError) else f"{path.name} cannot be read."
            note = Note(f"The last run is not compared with this one. {reason}", Kind.FILE)
            info = replace(self.info, notes=(*self.info.notes, note))
            return replace(self, info=info, compared=True)
        return replace(self, facts=replace(self.facts, since_last_run=change), compared=True)

    def write(self, folder: str | PathLike[str], *, html: bool = True) -> None:
        """Write risk.csv, risk.json and, with `html`, risk.html."""
        OneScreen.write(self.compared_with(folder), folder, html=html)

    def csv_files(self) -> dict[str, str]:
        return {TABLE: self.history.to_csv(lineterminator="\n")}

    def page(self) -> str:
        from ...reports.pages.risk import page  # Jinja is slow to import

        estimated = self.portfolio.estimated_weight()
        return page(self.facts, self.forecasts, estimated, self.info, self.summary["warnings"])

    def show(self, console: Console) -> None:
        print_risk(self.facts, console, simulated=self.info.simulated)
