"""Whether a sweep's best cell is more than the luckiest: the statistics of the grid as a whole."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..evidence.bootstrap import MIN_DAYS
from ..evidence.overfitting import (
    BLOCKS,
    REVIEW_EVERY,
    WARM_UP_DAYS,
    CrossValidation,
    cross_validate,
    deflated_sharpe,
    lead_over,
    ratios,
    walk_forward,
)
from ..evidence.statistics import over_cash, performance, year_length
from .facts import DeflatedSharpe, GridStatistics
from .result import Outcome, Trial

LEVEL = 0.95  # the deflated Sharpe from which a cell is called significant
WALK_DAYS = WARM_UP_DAYS + MIN_DAYS


@dataclass(frozen=True, eq=False)
class Evidence:
    facts: GridStatistics
    splits: CrossValidation | None = None
    paths: pd.DataFrame | None = None  # returns of walk-forward choice and of its benchmarks


def weigh(trials: Sequence[Trial], benchmark: Trial, cash: pd.Series | None) -> Evidence:
    """The grid's statistics. Cells are numbered from 1, and identical returns count once."""
    distinct: dict[bytes, tuple[int, Outcome]] = {}
    for number, trial in enumerate(trials, start=1):
        if isinstance(trial.outcome, Outcome):
            distinct.setdefault(trial.outcome.returns.to_numpy().tobytes(), (number, trial.outcome))
    outcomes = dict(distinct.values())
    facts = GridStatistics(
        distinct=len(outcomes),
        best=None,
        deflated=None,
        versus_equal=None,
        overfitting=None,
        walk_forward=None,
    )
    if not outcomes:
        return Evidence(facts)
    returns = pd.DataFrame({number: outcome.returns for number, outcome in outcomes.items()})
    excess = returns.apply(over_cash, cash_returns=cash).to_numpy()
    best = int(ratios(excess).argmax())
    root = math.sqrt(year_length(returns))
    best_cell = list(outcomes)[best]
    facts["best"] = best_cell
    if len(returns) < MIN_DAYS:
        return Evidence(facts)

    facts["deflated"] = _deflated(excess, best, root)
    equal = benchmark.outcome.returns if isinstance(benchmark.outcome, Outcome) else None
    if equal is not None:
        lead = lead_over(excess, over_cash(equal, cash).to_numpy())
        facts["versus_equal"] = _deflated(lead, best, root * lead[:, best].std(ddof=1))
    if len(outcomes) < 2:
        return Evidence(facts)

    splits = cross_validate(excess)
    facts["overfitting"] = {
        "probability": splits.overfitting,
        "blocks": BLOCKS,
        "splits": len(splits.ranks),
        "sharpe_inside": root * splits.inside.mean(),
        "sharpe_outside": root * splits.outside.mean(),
        "probability_of_loss": (splits.outside < 0).mean(),
    }
    if len(returns) < WALK_DAYS:
        return Evidence(facts, splits)

    choices = {day: list(outcomes)[column] for day, column in walk_forward(excess).items()}
    earned, cost = _follow(choices, outcomes, trials)
    later = returns.iloc[WARM_UP_DAYS:]
    paths = pd.DataFrame({"chosen": earned, "best": later[best_cell], "mix": later.mean(axis=1)})
    if equal is not None:
        paths["equal"] = equal
    facts["walk_forward"] = {
        "start": str(later.index[0].date()),
        "days": len(later),
        "warm_up_days": WARM_UP_DAYS,
        "review_every": REVIEW_EVERY,
        "switches": int(np.count_nonzero(np.diff(list(choices.values())))),
        "switching_cost": cost,
        "choices": {str(returns.index[day].date()): cell for day, cell in choices.items()},
        "paths": {str(name): asdict(performance(path, cash)) for name, path in paths.items()},
    }
    return Evidence(facts, splits, paths)


def _deflated(returns: Array, best: int, scale: float) -> DeflatedSharpe:
    """`scale` turns a daily ratio into points of annual Sharpe."""
    test = deflated_sharpe(returns, best)
    return DeflatedSharpe(
        sharpe=test.sharpe * scale,
        hurdle=test.hurdle * scale,
        undeflated=test.undeflated,
        probability=test.probability,
        significant=test.probability >= LEVEL,
    )


def _follow(
    choices: dict[int, int], outcomes: dict[int, Outcome], trials: Sequence[Trial]
) -> tuple[pd.Series, float]:
    """The chosen cells' returns end to end, less what moving between their holdings costs."""
    pieces = []
    total = 0.0
    held = outcomes[choices[WARM_UP_DAYS]]
    for review, (day, number) in enumerate(choices.items()):
        new = outcomes[number]
        moved = new.weights.iloc[review].sub(held.weights.iloc[review], fill_value=0.0)
        cost = moved.abs().sum() * trials[number - 1].cost_rate
        piece = new.returns.iloc[day : day + REVIEW_EVERY].copy()
        piece.iloc[0] -= cost
        pieces.append(piece)
        total += cost
        held = new
    return pd.concat(pieces), total
