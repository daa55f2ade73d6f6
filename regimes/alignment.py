"""Labelled pandas objects and dicts, put in the order of the assets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..common.errors import InputError


def is_labelled(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame | dict)


def in_order(values: Any, assets: Sequence[str]) -> Any:
    """A Series, or both axes of a DataFrame, in the order of `assets`. Anything else stays."""
    if isinstance(values, dict):
        is_nested = all(is_labelled(row) for row in values.values())
        values = pd.DataFrame(values) if is_nested else pd.Series(values)
    if isinstance(values, pd.Series):
        return values.iloc[_places(values.index, assets)]
    if isinstance(values, pd.DataFrame):
        return values.iloc[_places(values.index, assets)].iloc[:, _places(values.columns, assets)]
    return values


def _places(axis: pd.Index, assets: Sequence[str]) -> Any:
    """Where each asset is on `axis`. Labels that name no asset are read by position."""
    labels = axis.get_level_values(-1)  # a rolling covariance has its date as a first level
    names = [str(label) for label in labels]
    places = {name: place for place, name in enumerate(names)}
    if places.keys().isdisjoint(assets):
        column_numbers = set(labels) == set(range(len(labels)))
        return np.argsort(labels) if column_numbers else np.arange(len(labels))
    for asset in assets:
        if asset not in places:
            raise InputError(
                f"the forecast has no label {asset!r}. Label it with every name in self.assets."
            )
    if len(places) < len(names):
        raise InputError("the forecast repeats a label. Label it with each of self.assets once.")
    return [places[asset] for asset in assets]
