"""The user's weights, checked, and the daily returns that they would have had."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..common.calendar import LONGEST_CLOSURE
from ..common.errors import InputError, unknown
from ..common.settings import is_number
from ..common.words import some
from .forecast import curvature_of, forecast_losses

LARGEST_GROSS = 5.0  # plain numbers that add up to more were meant as percent
QUORUM = 0.9  # the share of the gross weight that must have a close for a day to count


@dataclass(frozen=True, eq=False)
class Portfolio:
    weights: pd.Series  # of equity, by asset, none of them zero; the rest is cash
    asset_returns: pd.DataFrame  # simple, from the day on which the last of them listed

    @classmethod
    def on(cls, closes: pd.DataFrame, weights: pd.Series) -> "Portfolio":
        """`closes` may be NaN where an asset has no price."""
        weights = weights[weights != 0]
        if weights.empty:
            raise InputError("The portfolio is all cash, which has no market risk. Name an asset.")
        held = closes[weights.index]
        _refuse_ended(held)
        latest = held.ffill()
        priced = held.notna().to_numpy() @ weights.abs().to_numpy() / weights.abs().sum()
        counted = latest.notna().all(axis=1) & (priced >= QUORUM)
        prices = latest[counted]
        return cls(weights, (prices / prices.shift() - 1).iloc[1:])

    @property
    def returns(self) -> pd.Series:
        """With the weights restored each day. Cash earns nothing, and a loan costs nothing."""
        return self.asset_returns @ self.weights

    def forecast(self, horizon: int, level: float) -> pd.DataFrame:
        curvature = curvature_of(self.asset_returns.to_numpy(), self.weights.to_numpy())
        return forecast_losses(self.returns, horizon, level, curvature)


def checked_weights(given: Any, assets: Sequence[str]) -> pd.Series:
    """From a mapping, a Series or "SPX=0.6,BOND=40%". A weight of `cash` must be the rest."""
    weights: dict[str, float] = {}
    in_plain_numbers = 0.0
    for name, value in _pairs(given):
        if name in weights:
            raise InputError(f"The weights name {name} twice. Give it one weight.")
        if name not in assets and name.lower() != "cash":
            raise unknown("asset in the weights", name, assets)
        weights[name] = _fraction(name, value)
        if not str(value).endswith("%"):
            in_plain_numbers += abs(weights[name])
    if in_plain_numbers > LARGEST_GROSS:
        raise InputError(
            f"The weights add up to {in_plain_numbers:g} times the equity, so they look like "
            "percent. Write 60% as 0.6, or write any weight with its sign, as 60%."
        )
    total = sum(weights.values())
    if weights.keys() - set(assets) and not math.isclose(total, 1, abs_tol=1e-3):
        raise InputError(f"With cash, the weights add up to {total:g}, not 1. Leave cash out.")
    return pd.Series({name: weights[name] for name in weights if name in assets}, dtype=float)


def _pairs(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping | pd.Series):
        return [(str(name), value) for name, value in given.items()]
    if isinstance(given, str):
        parts = [part.rpartition("=") for part in given.split(",") if part.strip()]
        if parts and all(name.strip() for name, _, _ in parts):
            return [(name.strip(), value.strip()) for name, _, value in parts]
    raise InputError(f"Give the weights by name, such as SPX=0.6,BOND=0.4, not {given!r}.")


def _fraction(name: str, value: Any) -> float:
    number = value
    if isinstance(value, str):
        try:
            number = float(value[:-1]) / 100 if value.endswith("%") else float(value)
        except ValueError:
            number = None
    if not is_number(number):
        raise InputError(f"The weight of {name} must be a number such as 0.6, not {value!r}.")
    return float(number)


def _refuse_ended(held: pd.DataFrame) -> None:
    last_day = held.index[-1]
    recent = held.loc[last_day - pd.Timedelta(days=LONGEST_CLOSURE) :]
    silent = list(held.columns[recent.isna().all()])
    if silent:
        raise InputError(
            f"There is no close for {some(silent)} in the {LONGEST_CLOSURE} days to "
            f"{last_day.date()}, so today's risk is unknown. Update the prices, give an earlier "
            "--end, or leave the position out."
        )
