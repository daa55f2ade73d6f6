"""Today's regime, from the last row of the labels."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...common.arrays import Array
from ...common.regime_facts import Hedge, Today
from ...common.rungs import RETURN, TIMES_USUAL
from ..statistics import json_ready
from .descriptions import describe_days, suggested_pair
from .letters import spells

FIRM = 4.0  # a call is firm if its score is this many times the runner-up's
RAISED = 1.5  # times an asset's usual volatility, from which it counts as driving the stress
QUIET = 1.2  # times their usual volatility, below which equities have no part in the stress
UNANIMOUS = 0.8  # a bull score that needs all three of the model's voters

_STRESS_KINDS = {
    "hedging": "a flight to safety",
    "unrelated": "stress with no shelter to count on",
    "together": "stress with no shelter",
}
_MARKETS = {
    "calm": "a quiet market",
    "steady": "a quiet market",
    "normal": "an ordinary market",
    "unsettled": "a restless market",
}
_HEDGES = {
    "hedging": "with a working hedge",
    "unrelated": "with no hedge to count on",
    "together": "with no hedge",
}


def regime_today(labels: pd.DataFrame, asset_returns: pd.DataFrame | None = None) -> Today:
    """The last row of `label_regimes(..., explain=True)` with its reasons, ready for JSON.

    Labels that were made without `explain` have no drivers, and then the simple `asset_returns`
    describe the spell.
    """
    last = labels.iloc[-1]
    letter = last["regime"]
    runs = spells(labels["regime"])
    since = runs["first"].iloc[-1]
    scores = columns_of(labels, "p_").iloc[-1]
    others = scores.drop(letter)
    times_usual = columns_of(labels, TIMES_USUAL).iloc[-1].dropna()
    times_usual = times_usual.sort_values(ascending=False, kind="stable")
    returns = columns_of(labels, RETURN)
    if returns.empty and asset_returns is not None:
        returns = asset_returns.loc[: labels.index[-1]]
    hedge = _hedge(labels, returns)
    pair = hedge["hedge_pair"] or ()
    equities = times_usual.get(pair[0]) if pair else None
    today: Today = {
        "date": str(labels.index[-1].date()),
        "regime": letter,
        "name": last["name"],
        "probability": scores[letter],
        "since": str(since.date()),
        "days": runs["days"].iloc[-1],
        "previous": runs["regime"].iloc[-2] if len(runs) > 1 else None,
        "call": calls(scores.to_numpy()[None])[0],
        "runner_up": str(others.idxmax()) if len(others) else None,
        "drivers": [
            {"asset": str(name), "times_usual": times} for name, times in times_usual.items()
        ],
        **hedge,
        "kind": kind_of_market(last["name"], hedge["hedge"], equities),
        "description": describe_days(returns, since, pair),
    }
    return json_ready(today)


def columns_of(labels: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The columns that begin with `prefix`, named without it."""
    names = [name for name in labels.columns if str(name).startswith(prefix)]
    return labels[names].set_axis([name.removeprefix(prefix) for name in names], axis=1)


def calls(scores: Array) -> NDArray[np.str_]:
    """For each row of the rungs' `scores`, whether its best is a "firm" or a "close" call."""
    ranked = np.sort(scores, axis=1)
    runner_up = ranked[:, :-1].max(axis=1, initial=0.0)
    return np.where(ranked[:, -1] >= FIRM * runner_up, "firm", "close")


def bull_or_bear(score: float) -> str:
    """An asset's bull score in a word. It is mixed while the model's voters disagree."""
    if score >= UNANIMOUS:
        return "bull"
    return "bear" if score <= 1 - UNANIMOUS else "mixed"


def kind_of_market(name: str, hedge: str | None, equities: float | None = None) -> str | None:
    """A rung's `name` and the hedge state in plain words, or None without a hedge state.

    `equities` is their volatility in times the usual. Nobody flees from equities that are quiet.
    """
    if hedge not in _HEDGES:
        return None
    market = _MARKETS.get(name.split()[0])
    if market is not None:
        return f"{market} {_HEDGES[hedge]}"
    if equities is not None and equities < QUIET:
        return f"stress outside equities, {_HEDGES[hedge]}"
    return _STRESS_KINDS[hedge]


def _hedge(labels: pd.DataFrame, returns: pd.DataFrame) -> Hedge:
    """The hedge state and its pair or, if no pair was named, one that might serve."""
    found = Hedge(hedge=None, hedge_since=None, hedge_pair=None, suggested_pair=None)
    if "hedge" not in labels:
        found["suggested_pair"] = suggested_pair(returns)
        return found
    found["hedge_pair"] = labels.attrs.get("hedge_pair")
    states = labels["hedge"]
    if pd.notna(states.iloc[-1]):
        found["hedge"] = states.iloc[-1]
        runs = spells(states.fillna(""))
        if len(runs) > 1:  # or else it began before the first label
            found["hedge_since"] = str(runs["first"].iloc[-1].date())
    return found
