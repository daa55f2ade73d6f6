"""The figures of analysis.json. Each record's fields are its keys."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from ...common.calendar import latest_on
from ...common.frequency import Frequency
from ..bootstrap import Estimate, sharpe_difference
from ..statistics import Performance, performance
from .dependence import TUNINGS, RegimeTest, SittingOut
from .market import performance_by_state
from .rises import StressRises

SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class StateFigures:
    state: str
    name: str
    days: int  # or weeks, or months
    annual_mean: float
    volatility: float
    sharpe: float


@dataclass(frozen=True)
class SittingOutFigures:
    start: date
    staying_in: Performance
    sitting_out: Performance
    sharpe_gain: Estimate
    share_out: float
    switches: int
    letters_by_year: Mapping[int, list[str]]


@dataclass(frozen=True)
class SeriesFigures(Performance):
    read_as: str
    frequency: Frequency
    start: date
    end: date
    days: int  # or weeks, or months
    is_constant: bool
    test: RegimeTest
    hedge_test: RegimeTest
    by_regime: list[StateFigures]
    by_hedge: list[StateFigures]
    stress_rises: StressRises | None
    sitting_out: SittingOutFigures | None
    versus_baseline: Estimate | None


@dataclass(frozen=True)
class Findings:
    title: str | None
    warnings: list[str]
    over_cash: bool
    commission_bps: float
    baseline: str | None
    own_labels: bool  # whether the user's labels stand in for the letters
    regime_names: Mapping[str, str]
    series: Mapping[str, SeriesFigures]

    @property
    def threshold(self) -> float:
        """The p that a test needs, by Bonferroni's rule, so that many series give luck no help."""
        return SIGNIFICANCE / len(self.series)


def known_at_start(states: pd.Series, days: pd.DatetimeIndex) -> pd.Series:
    """For the return of each of `days`, the state at the close from which it is measured."""
    starts = (days[:1] - pd.Timedelta(days=1)).append(days[:-1])
    return latest_on(states, starts).set_axis(days)


def over_periods(returns: pd.Series, starts: pd.Series) -> pd.Series:
    """`returns` compounded from each of `starts` to its date. NaN beyond their own span."""
    growth = np.append(1.0, np.cumprod(1 + returns.to_numpy()))
    first, last = (returns.index.searchsorted(days, "right") for days in (starts, starts.index))
    slack = pd.Timedelta(days=4)  # a month's last close may come before its last day
    covered = (starts >= returns.index[0] - slack) & (starts.index <= returns.index[-1] + slack)
    return pd.Series(growth[last] / growth[first] - 1, starts.index).where(covered)


def by_state(
    returns: pd.Series, cash: pd.Series, states: pd.Series, names: Mapping[str, str]
) -> list[StateFigures]:
    """The figures of each state in `names` that occurs."""
    days = states.value_counts()
    seen = [state for state in names if state in days]
    figures = performance_by_state(returns.to_frame("returns"), states, seen, cash)
    return [
        StateFigures(state, names[state], int(days[state]), **figures[state]["returns"])
        for state in seen
    ]


def sitting_out_figures(
    returns: pd.Series, cash: pd.Series, sitting: SittingOut, frequency: Frequency, seed: int
) -> SittingOutFigures | None:
    days = sitting.returns.index
    if len(days) < TUNINGS[frequency].thin:
        return None
    staying = returns[days]
    cash = cash[days]
    return SittingOutFigures(
        start=days[0].date(),
        staying_in=performance(staying, cash),
        sitting_out=performance(sitting.returns, cash),
        sharpe_gain=sharpe_difference(sitting.returns - cash, staying - cash, seed),
        share_out=sitting.out.mean(),
        switches=sitting.switches,
        letters_by_year=sitting.letters_by_year,
    )
