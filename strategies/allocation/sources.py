"""What `weights=` may be: a function, an estimator or a dated table, each in a checked form."""

import copy
import inspect
import traceback
from collections import Counter
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from ...common import InputError
from ...common.settings import Settings, integer

USUAL_HISTORY = 21  # rows of returns before the first call, unless more is asked for
DATE_KINDS = ("datetime64", "datetime", "date", "string")  # as pandas infers them for an index


@dataclass(frozen=True, kw_only=True)
class HistorySettings(Settings):
    """How many rows of returns a function or an estimator is given."""

    min_history: int | None = integer(None)
    max_history: int | None = integer(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_history and self.max_history and self.min_history > self.max_history:
            raise InputError(
                f"min_history={self.min_history} is over max_history={self.max_history}. "
                "Lower the first, or raise the second."
            )


@dataclass(frozen=True, eq=False)
class WeightRule:
    """A function or an estimator, which turns the simple returns so far into weights."""

    rule: Any
    name: str
    min_history: int
    max_history: int | None
    history_is_guessed: bool  # nobody said how much it needs

    @classmethod
    def of(cls, rule: Any, params: Any) -> Self:
        """The history comes from `params`, or else from the rule's own `min_history`."""
        inner = rule.func if isinstance(rule, partial) else rule
        given = HistorySettings.pick(params)
        own = HistorySettings.pick({"min_history": getattr(inner, "min_history", None)})
        stated = given.min_history or own.min_history or given.max_history
        least = stated or USUAL_HISTORY
        history = HistorySettings(min_history=least, max_history=given.max_history)
        name = getattr(inner, "__name__", type(inner).__name__)
        return cls(rule, name, least, history.max_history, history_is_guessed=stated is None)

    def for_one_run(self) -> Self:
        """A copy, so that nothing that one run learns can reach another."""
        try:
            return copy.deepcopy(self)
        except (TypeError, copy.Error) as error:
            raise InputError(
                f"Each run needs its own copy of {self.name}, and copying failed: {error}. "
                "Build it inside a function of the returns, and pass that function."
            ) from error

    def __call__(self, returns: pd.DataFrame, held: dict[str, float]) -> Any:
        """The rule's answer, unchecked. Whatever it raises becomes an `InputError`.

        The weights `held` are for an estimator that asks for them, as skfolio's do.
        """
        columns = list(returns.columns)  # the rule may change the frame
        is_estimator = hasattr(self.rule, "fit")
        try:
            if not is_estimator:
                return self.rule(returns)
            if any(held.values()):  # else it keeps those that it was made with
                _give_previous_weights(self.rule, held)
            self.rule.fit(returns)
        except Exception as error:
            raise InputError(
                f"It raised {type(error).__name__}{_place(error)}: "
                f"{' '.join(str(error).split()).rstrip('.')}. Correct it or, if it needs more "
                "history, raise min_history."
            ) from error
        return _fitted_weights(self.rule, columns)


def _give_previous_weights(model: Any, held: dict[str, float]) -> None:
    """To the estimator that chooses the weights, which may end a Pipeline or be searched over."""
    while not hasattr(model, "needs_previous_weights"):
        if hasattr(model, "steps"):
            model = model.steps[-1][1]
        elif hasattr(model, "estimator"):
            model = model.estimator
        else:
            return
    if model.needs_previous_weights and hasattr(model, "set_params"):
        model.set_params(previous_weights=held)
    elif model.needs_previous_weights:
        model.previous_weights = held


def _place(error: Exception) -> str:
    """The last line that ran in the file of the rule."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""


def _fitted_weights(model: Any, columns: list[str]) -> Any:
    """The `weights_` of an estimator, or of the one inside a Pipeline or a grid search."""
    while not hasattr(model, "weights_"):
        if hasattr(model, "best_estimator_"):
            model = model.best_estimator_
        elif hasattr(model, "steps"):
            model = model.steps[-1][1]
        else:
            raise InputError(
                f"{type(model).__name__} has no weights_ after fit. Set them there, or pass a "
                "function that returns the weights."
            )
    weights = model.weights_
    if not isinstance(weights, np.ndarray) or weights.ndim != 1:
        return weights
    names = getattr(model, "feature_names_in_", columns)  # an earlier step may have dropped some
    if len(names) != len(weights):
        raise InputError(
            f"There are {len(weights)} weights_ for {len(names)} asset(s). Give one for each. "
            'A Pipeline that drops assets needs set_output(transform="pandas").'
        )
    return pd.Series(weights, names)


@dataclass(frozen=True, eq=False)
class WeightTable:
    """Rows of weights, in the order of their dates."""

    rows: pd.DataFrame
    days: list[int]  # the ordinal of each row's date, in the table's own time zone

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        if table.empty:
            raise InputError("The table of weights is empty. Give it a row for each date.")
        days = _ordinals(table.index)
        day, rows = Counter(days).most_common(1)[0]
        if rows > 1:
            repeated = date.fromordinal(day)
            raise InputError(f"The table of weights has two rows for {repeated}. Keep one.")
        return cls(table.iloc[np.argsort(days)].copy(), sorted(days))


def _ordinals(index: pd.Index) -> list[int]:
    refusal = InputError(
        "The table of weights needs a date for every row, as its index, with the assets across. "
        'Use set_index("date"), and write dates as YYYY-MM-DD.'
    )
    if index.inferred_type not in DATE_KINDS or index.hasnans:
        raise refusal
    try:
        # One at a time, as a file's offsets from UTC change with the seasons.
        return [pd.to_datetime(day, format="ISO8601").toordinal() for day in index]
    except ValueError:
        raise refusal from None


def weight_source(params: Any) -> WeightRule | WeightTable:
    """The checked form of the param `weights`."""
    weights = params.get("weights")
    if isinstance(weights, pd.DataFrame):
        return WeightTable.of(weights)
    if inspect.isclass(weights):
        raise InputError(f"weights is a class. Pass an instance: {weights.__name__}().")
    if hasattr(weights, "fit") or callable(weights):
        return WeightRule.of(weights, params)
    raise InputError(
        "weights must be a function of the returns, an estimator with fit and weights_, or a "
        f"DataFrame of weights by date, not {type(weights).__name__}. For one fixed mix, use "
        "FixedMix(policy=)."
    )
