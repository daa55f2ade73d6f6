"""The shape of sweep.json. Cells are numbered from 1, and a missing figure is None."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from ..common.result import Provenance

Figures = Mapping[str, Any]  # a strategy's main fields in summary.json


class DeflatedSharpe(TypedDict):
    sharpe: float | None  # annual, as is the hurdle
    hurdle: float | None
    undeflated: float | None
    probability: float | None
    significant: bool


class Overfitting(TypedDict):
    probability: float
    blocks: int
    splits: int
    sharpe_inside: float
    sharpe_outside: float
    probability_of_loss: float


class WalkForward(TypedDict):
    start: str
    days: int
    warm_up_days: int
    review_every: int
    switches: int
    switching_cost: float
    choices: dict[str, int]  # the cell that is followed from each date
    paths: dict[str, dict[str, float | None]]  # the fields of a `Performance`


class GridStatistics(TypedDict):
    """Each is None if the grid has too few days or trials for it."""

    distinct: int  # trials
    best: int | None
    deflated: DeflatedSharpe | None
    versus_equal: DeflatedSharpe | None
    overfitting: Overfitting | None
    walk_forward: WalkForward | None


class Effect(TypedDict):
    explained: float | None  # the share of the Sharpe's variance between a setting's values
    values: dict[str, Figures]  # the means at each


class FinishedCell(TypedDict):
    cell: NotRequired[int]  # equal weight has no number
    point: Mapping[str, str]
    figures: Figures
    error: None
    file: str | None


class FailedCell(TypedDict):
    cell: NotRequired[int]
    point: Mapping[str, str]
    figures: None
    error: str
    file: str | None


Cell = FinishedCell | FailedCell


class Verdict(TypedDict):
    headline: str
    findings: dict[str, str]
    caveats: list[str]
    incidents: list[str]


class Summary(Provenance, GridStatistics):
    format: int
    grid: dict[str, list[str]]
    ranked_by: str
    finished: int
    spread: dict[str, dict[str, float | None]]
    effects: dict[str, Effect]
    equal: Cell
    cells: list[Cell]
    verdict: Verdict
