"""Weights from a user's allocator: read in any usual form, and held to the mandate."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..common.arrays import Array
from ..common.errors import InputError, unknown
from .settings import DUST, MOST, MandateSettings

ROUNDING = 1e-3  # by which rounded weights may miss a limit on their sum
SHORT_DUST = 1e-5  # a smaller short is a solver's error in a weight of zero


def read_weights(answer: Any, assets: Sequence[str], shown: Sequence[str]) -> Array:
    """A weight for each of `assets`, and zero for those that `answer` leaves out.

    A Series or a mapping is read by its labels. Plain numbers follow `shown`, the assets whose
    returns the allocator was given.
    """
    if isinstance(answer, pd.DataFrame):
        answer = _only_line(answer, assets)
    if isinstance(answer, pd.Series | Mapping):
        labels = list(answer.keys())
        values = _as_numbers([value for _, value in answer.items()])
        names = [str(label) for label in labels]
        if labels and set(labels) == set(range(len(shown))) and not set(names) <= set(assets):
            names = [shown[int(label)] for label in labels]
    else:
        values = _as_numbers(answer)
        names = list(shown)
    if len(values) != len(names):
        raise InputError(
            f"There are {len(values)} weight(s) for {len(names)} asset(s). Give one for each "
            "column of the returns, or name them in a Series or a dict."
        )
    columns = {asset: column for column, asset in enumerate(assets)}
    for name in names:
        if name not in columns:
            raise unknown("asset", name, assets)
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} has two weights. Give it one.")
    weights = np.zeros(len(assets))
    weights[[columns[name] for name in names]] = values
    return weights


def _only_line(frame: pd.DataFrame, assets: Sequence[str]) -> Any:
    """A frame of one cell is a column if an asset heads its row, as in Riskfolio's."""
    if len(frame) == 1 and (len(frame.columns) > 1 or str(frame.index[0]) not in assets):
        return frame.iloc[0]
    if len(frame.columns) == 1:
        return frame.iloc[:, 0]
    raise InputError(f"There are {len(frame):,} rows of weights. Give only today's: .iloc[-1].")


def _as_numbers(values: Any) -> Array:
    try:
        cells = np.asarray(values, dtype=object)
        numbers = np.where(pd.isna(cells), np.nan, cells).astype(float)
    except (TypeError, ValueError):
        raise InputError(
            "The weights are not numbers. Give a Series, a dict or an array of fractions of equity."
        ) from None
    return np.atleast_1d(numbers.squeeze())


def within_mandate(weights: Array, assets: Sequence[str], mandate: MandateSettings) -> Array:
    """Finite `weights` without a solver's dust and rounding. Any larger breach is refused."""
    largest = int(np.abs(weights).argmax())
    if abs(weights[largest]) > MOST:
        raise InputError(
            f"{assets[largest]} has a weight of {weights[largest]:g}. Give fractions of equity, "
            "such as 0.6 for 60%."
        )
    weights = np.where((weights > -SHORT_DUST) & (weights < DUST), 0.0, weights)
    low, high = mandate.invested
    total = float(weights.sum())
    excess = total - min(max(total, low), high)
    if abs(excess) > ROUNDING:
        raise InputError(
            f"The weights add up to {total:.6g}, outside invested={mandate.invested_text}. "
            "Scale them, or widen invested."
        )
    gross = float(np.abs(weights).sum())
    most_gross = mandate.max_gross or math.inf
    if gross > most_gross + ROUNDING:
        raise InputError(
            f"The longs and shorts add up to {gross:.6g}, over max_gross={most_gross:g}. "
            "Scale them, or raise max_gross."
        )
    if gross:
        weights = weights - excess * np.abs(weights) / gross
        weights *= min(most_gross / gross, 1.0)
    return weights
