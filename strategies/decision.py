"""One day's decision as a record, and the holdings that a decision can be given."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from ..common import InputError
from ..common.arrays import Array, Mask
from ..common.result import Cause, Limit
from ..portfolio.settings import MandateSettings
from ..portfolio.sizing import Costs, Holdings
from ..regimes.forecaster import Forecast


class Status(StrEnum):
    """Whether an asset can be traded today. Only a changing universe has any but `ACTIVE`."""

    ACTIVE = "active"
    NOT_LISTED = "not listed"
    NO_CLOSE = "no close today"
    TOO_YOUNG = "too young"


@dataclass(frozen=True, slots=True)
class Reason:
    """Why a decision trades or does not: a cause for programs, and a sentence for readers."""

    cause: Cause
    sentence: str


ON_TARGET = Reason(Cause.ON_TARGET, "The weights are on target.")
TOO_SMALL = Reason(
    Cause.TOO_SMALL,
    "The way to the target is less than a share or a lot, under min_order_value, or not worth "
    "the minimum fee.",
)
FORECAST_UNCHANGED = Reason(
    Cause.FORECAST_UNCHANGED, "The forecast has moved less than its triggers since the last solve."
)
FAILED_SOLVE = Reason(Cause.FAILED_SOLVE, "The solver found no weights, so the last target stands.")
BROKER_BUSY = Reason(Cause.BROKER_BUSY, "The broker has yet to confirm the last orders.")


@dataclass(frozen=True, eq=False, slots=True)
class Tradeoff:
    """What the optimizer weighed besides the forecast. The figures are daily."""

    policy: Array  # the weights from which risk is measured
    hurdle: float  # the penalty per unit of weight bought or sold
    cash_return: float


@dataclass(frozen=True, eq=False, slots=True)
class Decision:
    """What a strategy held, expected and ordered at one close.

    Arrays follow `assets`. A cash fund comes last there, and has no place in `forecast` or in
    `members`.
    """

    date: datetime.date
    assets: tuple[str, ...]
    holdings: Holdings  # shares, prices, cash and weights, before the orders
    listed: Mask
    has_close: Mask
    members: Mask
    forecast: Forecast | None
    periods_per_year: int  # turns the forecast's daily figures into annual ones
    mandate: MandateSettings
    tradeoff: Tradeoff | None  # only from strategies that optimise
    rebalanced: bool  # whether `target` was set today
    target: Array  # the weights being worked toward; those held, before any target is set
    orders: Array  # signed share counts
    cost_model: Costs
    reason: Reason
    limited_by: Limit | None = None  # what held the optimizer back from a better target

    @property
    def prices(self) -> Array:
        """The closes on which the orders were sized."""
        return self.holdings.prices

    @property
    def costs(self) -> Array:
        """The expected commission and slippage of each order, in money."""
        costs = np.zeros(len(self.assets))
        for column in np.flatnonzero(self.orders).tolist():
            shares = self.orders[column]
            price = self.prices[column]
            outlay = self.cost_model.outlay(column, shares, price, self.holdings.shares[column])
            costs[column] = outlay - shares * price
        return costs

    @property
    def statuses(self) -> tuple[Status, ...]:
        return tuple(self._status(column) for column in range(len(self.assets)))

    def _status(self, column: int) -> Status:
        if not self.listed[column]:
            return Status.NOT_LISTED
        if not self.has_close[column]:
            return Status.NO_CLOSE
        if column < len(self.members) and not self.members[column]:
            return Status.TOO_YOUNG
        return Status.ACTIVE


@dataclass(frozen=True)
class GivenHoldings:
    """A real account, on which the decision at the close of `date` is made.

    The broker's own positions do not change, so `date` should be the last day of the run.
    """

    date: datetime.date
    shares: Mapping[str, float]
    cash: float

    def in_place_of(self, replayed: Holdings, assets: tuple[str, ...], listed: Mask) -> Holdings:
        """These holdings, at the prices of the `replayed` ones."""
        shares = np.array([self.shares.get(asset, 0.0) for asset in assets])
        # An asset that has ended cannot be sold, and a short in it is still owed.
        ended = ~listed
        owed = np.minimum(shares, 0.0)[ended] @ replayed.prices[ended]
        holdings = replace(replayed, shares=np.where(ended, 0.0, shares), cash=self.cash + owed)
        if holdings.capital <= 0:
            raise InputError("The holdings and cash add up to nothing to invest. Check the file.")
        return holdings
