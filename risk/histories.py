"""Which prices are real, and estimates of the days that a young or seldom priced asset lacks.

Its log returns from one real price to the next are regressed on those of the fully priced assets
over the same spans. A day's return is the fitted part, and what is left over of a span is booked on
the day that ends it. Before it listed those leftovers are repeated, so that its own risk is kept:
larger where the market was more volatile, and with random signs, so that they do not cancel.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..common.arrays import Array
from ..common.calendar import LONGEST_CLOSURE, periods_per_year
from ..common.errors import InputError
from ..common.risk_facts import Estimate
from ..common.words import count, some

STILL = 1e-12  # a smaller log return is a repeated price
CASH_MOVE = 5e-4  # the daily volatility under which an asset is a money fund, and may stand still
LONGEST_SILENCE = 8  # days without a new price that holidays can explain
FEWEST_DAYS_A_YEAR = 200  # of a calendar that counts as daily
STRETCH = 126  # days in any run of which a fully priced asset has...
MOST_MISSING = 0.18  # ...at most this share without a price,
MOST_SILENT = 0.5  # and at most this share without a new one
FEWEST_RETURNS = 10  # of its own, to estimate an asset from
FIRST_YEAR = 252  # of its returns are fitted at least, if it has them
UNREST_HALF_LIFE = 21
LONG_HISTORY = 1000  # days; if no holding has so many, the history is the market's
_HOLIDAYS = pd.Timedelta(days=LONGEST_CLOSURE)

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Filled:
    """Log prices on every day from some first one, of the fully priced assets and some others."""

    levels: pd.DataFrame
    expected: pd.DataFrame  # the same without repeated leftovers: the best guess of a past move
    fully_priced: list[str]
    estimates: dict[str, Estimate]  # of the others


class Histories:
    """Each asset's own closes, which are NaN where it has none.

    `quoted` are the same in each asset's own currency, in which a repeated price shows. The series
    that are `aside` can be shocked, but nothing is estimated from them.
    """

    def __init__(
        self, closes: pd.DataFrame, quoted: pd.DataFrame | None = None, aside: Sequence[str] = ()
    ) -> None:
        self.closes = closes
        self._priced = closes.notna()
        news = _news(closes if quoted is None else quoted) & self._priced
        self.real = closes.where(news)
        listed = self._priced.cummax()
        self._listings: pd.Series = pd.to_datetime(self._priced.idxmax())
        missing = listed & ~self._priced
        silent = listed & ~news
        self._faults = (
            (_recent(missing, STRETCH) > MOST_MISSING * STRETCH)
            | (_recent(silent, STRETCH) > MOST_SILENT * STRETCH)
            | (_recent(silent, LONGEST_SILENCE + 1) > LONGEST_SILENCE)
        )
        days = listed.sum()
        self.is_daily = (  # on the whole, and up to the last day
            (missing.sum() < MOST_MISSING * days)
            & (silent.sum() < MOST_SILENT * days)
            & self._priced.loc[closes.index[-1] - _HOLIDAYS :].any()
            & ~closes.columns.isin(aside)
            & (periods_per_year(closes.index) >= FEWEST_DAYS_A_YEAR)
        )

    def first_day(self, held: Sequence[str], days_needed: int) -> pd.Timestamp:
        """The first close of the oldest daily holding or, if that is young, of the market."""
        listings = self._listings[self.is_daily].sort_values()
        if listings.empty:
            raise InputError(
                f"No asset has daily prices up to the last day, so the days that {some(held)} "
                "lack cannot be estimated. Add the daily prices of a similar asset or an index."
            )
        days = self.closes.index
        latest = days[max(len(days) - 1 - max(days_needed, LONG_HISTORY), 0)]
        old = listings[listings <= max(latest, listings.iloc[0] + _HOLIDAYS)]
        own = old[old.index.isin(held)]
        first: pd.Timestamp = own.iloc[0] if len(own) else old.iloc[(len(old) - 1) // 2]
        # Exchanges differ in their holidays, so prices that begin together may be days apart.
        together = listings[listings.index.isin(held) & (listings <= first + _HOLIDAYS)]
        return max([first, *together])

    def fully_priced(self, first: pd.Timestamp) -> list[str]:
        """The assets with daily prices from `first` on. Failing any, those with a few gaps."""
        daily = self.is_daily & (self._listings <= first)
        flawless = daily & ~self._faults.loc[first:].any()
        return list(self.closes.columns[flawless if flawless.any() else daily])

    def filled(self, names: Sequence[str], first: pd.Timestamp) -> Filled:
        """`names` and the fully priced assets from `first` on. There must be some of those."""
        fully_priced = self.fully_priced(first)
        known = pd.DataFrame(np.log(self.closes[fully_priced].ffill().loc[first:]))
        regressors = known.to_numpy()
        levels = {}
        expected = {}
        estimates = {}
        lacking = [name for name in names if name not in known]
        unrest = _unrest(known) if lacking else np.empty(0)
        for name in lacking:
            levels[name], expected[name], estimates[name] = self._fill(
                name, first, regressors, unrest
            )
        return Filled(
            known.join(pd.DataFrame(levels, known.index)),
            known.join(pd.DataFrame(expected, known.index)),
            fully_priced,
            estimates,
        )

    def _fill(
        self, name: str, first: pd.Timestamp, regressors: Array, unrest: Array
    ) -> tuple[Array, Array, Estimate]:
        """One asset's log prices with and without repeated leftovers, and their description."""
        own = np.log(self.real[name].loc[first:].to_numpy())
        rows = np.flatnonzero(~np.isnan(own))
        if len(rows) <= FEWEST_RETURNS:
            raise InputError(
                f"{name} has {count(len(rows), 'new price')} since {first.date()}, and estimating "
                f"its other days needs {FEWEST_RETURNS + 1}. Add more of its prices, or let a "
                f"similar asset stand in, for holdings by --alias {name}=ASSET."
            )
        faults = np.flatnonzero(self._faults[name].loc[first:])
        # The fit ends with the need for it, so that later prices leave the older forecasts alone.
        needed = int(rows.searchsorted(faults.max(initial=0)))
        used = rows[: max(needed, FIRST_YEAR) + 1]
        slopes, errors, explained = _regression(regressors[used], own[used], np.diff(used))
        fitted = regressors @ slopes
        expected = fitted + pd.Series(own - fitted).ffill().bfill().to_numpy()

        levels = expected.copy()
        levels[: rows[0]] -= _repeated(errors, used, unrest)[::-1].cumsum()[::-1]
        is_late = self._listings[name] > first and rows[0] > np.median(np.diff(rows)) + 1
        listed = self._listings[name].date() if is_late else None
        filled = bool(2 * len(rows) < self._priced[name].loc[first:].sum())
        pricing = _pricing(rows, has_faults=len(faults) > 0)
        estimate = Estimate(listed, pricing, filled, explained)
        return levels, expected, estimate

    def with_faults(self, names: list[str], first: pd.Timestamp) -> list[str]:
        """Those of `names` that lack more new prices from `first` on than holidays explain."""
        faulty = self._faults.loc[first:, names].any()
        return list(faulty.index[faulty])


def overdue(prices: pd.DataFrame) -> list[str]:
    """The assets whose last of `prices` is older than holidays or their usual gap explain."""
    recent = prices.loc[prices.index[-1] - _HOLIDAYS :].notna().any()
    late = []
    for name in prices.columns[~recent]:
        days = prices[name].dropna().index.to_series()
        if len(days) < 2 or prices.index[-1] - days.iloc[-1] > 3 * days.diff().median():
            late.append(name)
    return late


def _news(quoted: pd.DataFrame) -> pd.DataFrame:
    """Where a price is more than a repeat of the last. Every price of a money fund is."""
    moves = pd.DataFrame(np.log(quoted.ffill())).diff()
    is_money_fund = (moves**2).mean() < CASH_MOVE**2
    return ~(moves.abs() < STILL) | is_money_fund


def _recent(flags: pd.DataFrame, days: int) -> pd.DataFrame:
    """How many of the last `days` are flagged."""
    totals = flags.cumsum()
    return totals - totals.shift(days, fill_value=0)


def _unrest(levels: pd.DataFrame) -> Array:
    """For each day, the geometric mean of the assets' recent volatilities."""
    variances = (levels.diff() ** 2).ewm(halflife=UNREST_HALF_LIFE).mean().bfill()
    return np.asarray(np.exp(np.log(variances + CASH_MOVE**2).mean(axis=1) / 2))


def _repeated(errors: Array, rows: Rows, unrest: Array) -> Array:
    """An asset's own part of each return up to the first of `rows`, from their `errors`."""
    leftovers = np.zeros(rows[-1] - rows[0])
    leftovers[rows[1:] - rows[0] - 1] = errors - errors.mean()
    days = rows[0]
    sizes = unrest[1 : days + 1] / np.sqrt(np.mean(unrest[rows] ** 2))
    signs = np.random.default_rng(0).choice([-1, 1], days)  # the same in every run
    return np.asarray(np.resize(leftovers[::-1], days)[::-1] * sizes * signs)


def _pricing(rows: Rows, *, has_faults: bool) -> str:
    gaps = np.diff(rows)
    usual = np.median(gaps)
    if 4 <= usual <= 6:
        return "weekly"
    if 18 <= usual <= 24:
        return "monthly"
    if np.mean(gaps > 1) > MOST_MISSING:
        return "seldom"
    return "with gaps" if has_faults else "daily"


def _regression(others: Array, own: Array, days: Rows) -> tuple[Array, Array, float]:
    """Slopes of the changes in `own` on those in `others` (prices, assets), `days` apart.

    Also each change's error in a fit that leaves it out, and the share of variance so explained.
    With many assets and few prices, the errors of the fit itself would be far too small.
    """
    root_days = np.sqrt(days)
    moves = np.diff(others, axis=0) / root_days[:, None]
    target = np.diff(own) / root_days
    spans, assets = moves.shape
    sizes = np.maximum(np.linalg.norm(moves, axis=0), CASH_MOVE * spans**0.5)
    moves /= sizes
    ridge = min(assets / spans, 1.0)
    if assets <= spans:
        projection = np.linalg.solve(moves.T @ moves + ridge * np.eye(assets), moves.T)
    else:  # the same, from the smaller system
        projection = np.linalg.solve(moves @ moves.T + ridge * np.eye(spans), moves).T
    slopes = projection @ target
    errors = (target - moves @ slopes) / (1 - np.einsum("ij,ji->i", moves, projection))
    explained = 1 - errors @ errors / (target @ target) if target.any() else 1.0
    return slopes / sizes, errors * root_days, max(float(explained), 0.0)
