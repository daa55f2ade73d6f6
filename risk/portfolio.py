"""A portfolio's weights, and the daily returns that they would have had."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..common.calendar import LONGEST_CLOSURE
from ..common.errors import InputError
from ..common.notes import Kind, Note
from ..common.rates import is_rate
from ..common.risk_facts import Estimate
from ..common.words import some
from .forecast import curvature_of, forecast_losses, todays_shortfall
from .histories import Filled, Histories, overdue
from .settings import RiskSettings

QUORUM = 0.9  # the share of the fully priced weight that must have a close for a day to count


@dataclass(frozen=True, eq=False)
class Portfolio:
    weights: pd.Series  # of equity, by asset, none of them zero; the rest is cash
    asset_returns: pd.DataFrame  # simple, and estimated where a holding has none of its own
    histories: Histories
    filled: Filled

    @classmethod
    def on(cls, histories: Histories, weights: pd.Series, settings: RiskSettings) -> "Portfolio":
        """Refuses a portfolio whose history is too short, has ended, or never moves."""
        weights = weights[weights != 0]
        held = list(weights.index)
        _check_held(histories, held)
        filled = histories.filled(held, histories.first_day(held, settings.days_needed))
        priced = histories.closes.loc[filled.levels.index, filled.fully_priced].notna()
        sizes = weights.abs().reindex(priced.columns, fill_value=0.0)
        if sizes.any():
            counted = priced.to_numpy() @ sizes.to_numpy() >= QUORUM * sizes.sum()
        else:
            counted = priced.to_numpy().mean(axis=1) >= 0.5
        log_returns = filled.levels.loc[counted, held].diff().iloc[1:]
        portfolio = cls(weights, pd.DataFrame(np.expm1(log_returns)), histories, filled)
        _check_returns(portfolio.returns, settings)
        return portfolio

    @cached_property
    def returns(self) -> pd.Series:
        """With the weights restored each day. Cash earns nothing, and a loan costs nothing."""
        return self.asset_returns @ self.weights

    @property
    def today(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.asset_returns.index)[-1]

    @property
    def estimates(self) -> dict[str, Estimate]:
        return self.filled.estimates

    def forecast(self, horizon: int, level: float) -> pd.DataFrame:
        curvature = curvature_of(self.asset_returns.to_numpy(), self.weights.to_numpy())
        return forecast_losses(self.returns, horizon, level, curvature)

    def estimated_weight(self) -> pd.Series:
        """On each day, the share of the gross weight whose return is an estimate."""
        names = list(self.estimates)
        real = self.histories.real[names].notna()
        real = real[real.index.isin(self.returns.index) | (real.index < self.returns.index[0])]
        own = (real & real.shift(fill_value=False)).loc[self.returns.index]
        sizes = self.weights.abs() / self.weights.abs().sum()
        return pd.Series(~own.to_numpy(bool) @ sizes[names].to_numpy(), own.index)

    def notes(self) -> list[Note]:
        """Which prices are estimated, frozen or late, or have gaps that nothing could fill."""
        histories = self.histories
        held = list(self.weights.index)
        notes = []
        if self.estimates:
            message = f"Missing days are estimated from other assets: {some(self.estimates)}."
            notes.append(Note(message, Kind.PRICES))
        if frozen := overdue(histories.real[held]):
            message = (
                f"The price of {some(frozen)} has not moved for longer than is usual for it. If it "
                "is stale or halted, its value is out of date and its risk may be understated."
            )
            notes.append(Note.warning(message, Kind.STALE))
        first = self.filled.levels.index[0]
        own = [name for name in held if name not in self.estimates]
        if gapped := histories.with_faults(own, first):
            message = (
                f"The prices of {some(gapped)} have gaps, and the move over one counts as one "
                "day's return. To estimate those days, add an asset whose prices have none."
            )
            notes.append(Note.warning(message, Kind.CALENDAR))
        if self.today < histories.closes.index[-1]:
            message = f"Some holdings have no close after {self.today.date()}, so that day is used."
            notes.append(Note.warning(message, Kind.STALE))
        return notes


def shortfall_of(histories: Histories, weights: pd.Series, settings: RiskSettings) -> float:
    """Today's expected shortfall at the longest horizon, as a fraction of equity."""
    held = weights[weights != 0]
    if histories.real[held.index].nunique().le(1).all():  # all is cash
        return 0.0
    returns = Portfolio.on(histories, held, settings).asset_returns.to_numpy()
    return todays_shortfall(returns, held.to_numpy(), settings.longest, settings.level)


def _check_held(histories: Histories, held: list[str]) -> None:
    if not held:
        raise InputError("The portfolio is all cash, which has no market risk. Name an asset.")
    if rates := [name for name in held if is_rate(name)]:
        raise InputError(
            f"{rates[0]} is an interest rate, which cannot be held: a bond loses when it rises. "
            "Give a bond fund's prices or, if it is a price after all, rename its column."
        )
    if ended := overdue(histories.closes[held]):
        raise InputError(
            f"There is no close for {some(ended)} in the {LONGEST_CLOSURE} days to "
            f"{histories.closes.index[-1].date()}, so today's risk is unknown. Update the prices, "
            "give an earlier --end, or leave the position out."
        )


def _check_returns(returns: pd.Series, settings: RiskSettings) -> None:
    if len(returns) < settings.days_needed:
        raise InputError(
            f"A level of {100 * settings.level:g}% and a horizon of {settings.longest} days need "
            f"{settings.days_needed:,} days of returns, and the prices give {len(returns):,}. Add "
            "longer daily prices, of any similar asset or index, or lower --level or --horizons."
        )
    if returns.abs().max() < 1e-12:
        raise InputError(
            "The portfolio's value never moves, so it has no risk to forecast. Check the prices "
            "and the weights."
        )
