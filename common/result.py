"""What a finished backtest hands to the reports: plain pandas, no Backtrader."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd


@dataclass(frozen=True, eq=False)
class Regimes:
    """A regime model's view. Every path is indexed by the day on whose close it was formed."""

    probabilities: pd.DataFrame  # one column per regime letter, "A" the calmest at calibration
    n_states: pd.Series  # the HMM's order K; an ensemble's median
    distance: pd.Series  # W2 from the likeliest state to its template, in standardised features
    disagreement: pd.Series | None  # ensembles: 0 when the chains agree on the regime, at most 1
    means: pd.DataFrame  # regime x asset: mean daily log return, as known at the end of the run
    volatilities: pd.DataFrame  # regime x asset: daily standard deviation, the same
    usual_volatility: pd.Series  # asset: daily standard deviation over the whole history
    names: Mapping[str, str] | None = None  # of the letters, where they are a ladder's rungs


class Cause(StrEnum):
    """Why a strategy did or did not trade on a day, as recorded when it decided."""

    REBALANCED = "rebalanced"
    ON_TARGET = "on target"  # the new target is what it already held
    TOO_SMALL = "too small"  # no order toward the new target was large enough to send
    CALENDAR = "calendar"  # no rebalance was due
    DRIFT_BAND = "drift band"
    FORECAST_UNCHANGED = "forecast unchanged"
    FAILED_SOLVE = "failed solve"
    NO_WEIGHTS = "no weights"  # a user's allocator gave None
    LOSS_LIMIT = "loss limit"  # it changed the exposure
    BROKER_BUSY = "broker busy"  # earlier orders were still open


class Limit(StrEnum):
    """What forbade a trade that the optimizer's forecast would have paid for."""

    TURNOVER = "turnover cap"
    BOUND = "bound"  # an asset's cap or floor, other than zero
    HALT = "halted asset"  # it had no close


@dataclass(frozen=True, eq=False)
class Decisions:
    """What a forecasting strategy saw and chose, indexed by the day on whose close it decided.

    Moving weight from asset i to asset j pays when `expected - risk_charge` is higher for j than
    for i by more than twice `hurdle`. All figures are daily.
    """

    held: pd.DataFrame  # weights before the decision
    target: pd.DataFrame  # weights asked for; equal to `held` on a day without a trade
    expected: pd.DataFrame  # forecast mean log return
    volatility: pd.DataFrame  # forecast standard deviation
    risk_charge: pd.DataFrame  # marginal cost of risk at `held`: 2 x risk aversion x cov @ held
    hurdle: pd.Series  # the trade penalty per unit of weight bought or sold
    portfolio_volatility: pd.Series  # forecast standard deviation of `target`
    log_score: pd.Series  # log density that the forecast gave the next returns; NaN until known
    bull: pd.DataFrame | None = None  # each asset's probability of bull, from models that have one
    cash: pd.Series | None = None  # the return expected on money that is not invested
    cause: pd.Series | None = None  # the value of each day's `Cause`
    limited_by: pd.Series | None = None  # the value of each day's `Limit`, or "" for none


@dataclass(frozen=True, eq=False)
class Limiting:
    """What a mandate's `loss_limit` did, indexed by the day on whose close it was decided."""

    shortfall: pd.Series  # forecast for the next month, at the exposure chosen
    scale: pd.Series  # the share of the strategy's own target that was held
    gross: pd.Series  # the sum of that target's weights, signs ignored
    changed: pd.Series  # whether the limit changed the exposure


@dataclass(frozen=True, eq=False)
class Result:
    """One strategy's backtest, indexed by the days whose return counts.

    A strategy that never traded has no days, and a line in `notes` that says why.
    """

    returns: pd.Series  # net, simple, deposits excluded
    turnover: pd.Series  # half of `traded`, the first purchase left out
    traded: pd.Series  # value bought plus value sold, over the previous day's equity
    costs: pd.Series  # commission over the previous day's equity
    weights: pd.DataFrame  # held over that day; what they lack of 1 is cash
    asset_returns: pd.DataFrame  # simple, close to close; the same columns
    rejected_orders: int = 0
    fallbacks: Mapping[str, int] = field(default_factory=dict)  # such as {"failed_fit": 2}
    notes: tuple[str, ...] = ()
    decisions: Decisions | None = None
    regimes: Regimes | None = None
    cash_asset: str | None = None  # the column of `weights` that is a cash fund
    simulated: bool = False  # the feeds came from `simulate_prices`
    policy: Mapping[str, float] | None = None  # the mix that the mandate measures it against
    ladder: Callable[[], pd.DataFrame] | None = None  # labels its market, as `label_regimes` does
    members: pd.DataFrame | None = None  # a changing universe: its members at the close before
    financing: pd.Series | None = None  # interest earned less paid, over the previous day's equity
    lead_in: "Result | None" = None  # of a user's strategy: the days before its first trade
    limits: Mapping[str, Any] = field(default_factory=dict)  # the mandate's, by their settings
    limiting: Limiting | None = None

    @property
    def n_eff(self) -> pd.Series:
        """The effective number of holdings, 1 / sum(w^2), of the invested part; NaN in cash."""
        weights = np.nan_to_num(self.weights.to_numpy(float))
        weights = weights[:, self.weights.columns != self.cash_asset]
        gross, squares = np.abs(weights).sum(axis=1), (weights**2).sum(axis=1)
        return pd.Series(gross**2 / np.where(squares > 0, squares, np.nan), self.weights.index)

    def known_before(self, path: pd.DataFrame) -> pd.DataFrame:
        """For each day, the last row of a decision-day `path` from strictly before that day."""
        rows = path.index.searchsorted(self.returns.index, side="left") - 1
        return path.reset_index(drop=True).reindex(rows).set_axis(self.returns.index)


@dataclass(frozen=True, eq=False)
class RunInfo:
    """What the results of one run have in common."""

    source: str = ""  # where the prices came from, in words
    simulated: bool = False
    notes: tuple[str, ...] = ()  # rules applied to the prices
    settings: Mapping[str, Any] = field(default_factory=dict)  # resolved, ready for JSON
    prices_hash: str | None = None
    cash_returns: pd.Series | None = None  # simple returns on cash, on the results' days
    seed: int = 0
    ladder: pd.DataFrame | None = None  # the market's regimes, as `label_regimes` gives them
    rivals: Mapping[str, Result] = field(default_factory=dict)  # run only to be compared with
    baseline: str | None = None  # the strategy that the others are measured against
    late_assets: Mapping[str, pd.Timestamp] = field(default_factory=dict)  # their first closes
    files_read: tuple[Path, ...] = ()  # pages show these without their folders


class Provenance(TypedDict):
    """What a stored summary says about how it was made."""

    versions: dict[str, str | None]
    source: str
    simulated: bool
    notes: Sequence[str]
    prices_hash: str | None
    settings: Mapping[str, Any]
