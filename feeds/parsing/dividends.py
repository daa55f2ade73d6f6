"""Whether a close lacks the dividends that stand beside it, and the close with them reinvested."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.arrays import Array
from ...common.calendar import CALENDAR_DAYS
from ..settings import option
from .vocabulary import PAYOUTS

_EVIDENCE = 5.0  # a log likelihood ratio, which the wrong reading reaches in under 1% of files
_HIGHEST_YIELD = 1.0  # a year; more is a column of trailing dividends, or one in another unit


def payout_fields(values: Mapping[str, Array]) -> list[str]:
    """The fields that add up to what was paid. A total stands for the parts that it covers."""
    found = [field for field in PAYOUTS if field in values and field != "cumulative"]
    for total, kinds in ("gain", ("longgain", "shortgain")), ("distribution", PAYOUTS[1:]):
        parts = [field for field in found if field in kinds]
        if total in found and parts:
            whole = np.nan_to_num(values[total])
            paid = np.nansum([values[field] for field in parts], axis=0)
            # Gains beside short-term ones alone may be the long-term ones.
            if parts != ["shortgain"] and np.all(whole >= 0.98 * paid):
                found = [field for field in found if field not in parts]
    return found or [field for field in values if field == "cumulative"]


def paid_by_steps(so_far: Array, close: Array, times: pd.DatetimeIndex) -> Array:
    """Each row's payout, from the sum of those `so_far`. Tiny steps are rounding."""
    daily = pd.Series(so_far, times).groupby(level=0).last().dropna()
    steps = daily.diff().reindex(times).to_numpy()
    return np.where(np.abs(steps) > 3e-4 * close, steps, 0)


@dataclass(frozen=True)
class Verdict:
    words: str  # they complete "the dividends ..."
    reinvest: bool = False
    doubtful: bool = False


@dataclass(frozen=True, eq=False)
class Dividends:
    """The priced days of one asset in order, and what was paid since the close before each."""

    days: pd.DatetimeIndex
    close: Array
    paid: Array

    @classmethod
    def of(cls, close: Array, paid: Array, times: pd.DatetimeIndex) -> "Dividends":
        rows = pd.DataFrame({"close": np.where(close > 0, close, np.nan), "paid": paid}, times)
        daily = rows.groupby(level=0).last()
        so_far = daily["paid"].clip(lower=0).fillna(0).cumsum()[daily["close"].notna()]
        days = pd.DatetimeIndex(so_far.index)
        return cls(days, daily["close"].dropna().to_numpy(), so_far.diff().fillna(0).to_numpy())

    @property
    def gains(self) -> Array:
        """What reinvesting adds to each day's log return."""
        return np.log1p(self.paid / self.close)

    def decide(self, choice: str | None, *, is_nav: bool) -> Verdict:
        """What to do with the dividends.

        `choice` is the setting `dividends`. Without it, they are reinvested only where the close
        is known to lack them: it is a net asset value, or it drops by them on their days.
        """
        if choice == "ignore":
            return Verdict("are ignored, as dividends=ignore")
        if self._is_scaled_back():
            return Verdict("are not added, as the close's digits show that it has them")
        years = max((self.days[-1] - self.days[0]).days / CALENDAR_DAYS, 1)
        if self.gains.sum() > _HIGHEST_YIELD * years:
            return Verdict(
                "are too large for amounts paid on one share, and are left out", doubtful=True
            )
        evidence = self._evidence_of_drops()
        if choice == "reinvest" and evidence < -_EVIDENCE:
            doubt = "though the close does not drop by them, and may have them already"
            return Verdict(
                f"are reinvested, as dividends=reinvest, {doubt}", reinvest=True, doubtful=True
            )
        if choice == "reinvest":
            return Verdict("are reinvested, as dividends=reinvest", reinvest=True)
        if evidence > _EVIDENCE or (is_nav and evidence > -_EVIDENCE):
            reason = "a net asset value lacks them" if is_nav else "the close drops by them"
            undo = option("dividends", "ignore")
            return Verdict(
                f"are reinvested, as {reason}. For the price return, {undo}", reinvest=True
            )
        advice = f"If it is the traded price, {option('dividends', 'reinvest')}"
        return Verdict(
            f"are not added, as the close may have them already. {advice}", doubtful=True
        )

    def _is_scaled_back(self) -> bool:
        """Whether the closes have a quote's few decimals only since the last dividend."""
        *earlier, last = np.flatnonzero(self.paid)
        before = self.close[max(earlier, default=0) : last]
        for decimals in 2, 3, 4:
            if _rounded_share(self.close[last:], decimals) == 1 and len(self.close) - last > 4:
                return len(before) > 4 and _rounded_share(before, decimals) < 0.5
        return False

    def _evidence_of_drops(self) -> float:
        """The log likelihood ratio of a traded close to an adjusted one, for Laplace returns."""
        moves = np.diff(np.log(self.close))
        gains = self.gains[1:]
        scale = max(float(np.abs(moves).mean()), 1e-9)
        return float(np.sum(np.abs(moves) - np.abs(moves + gains)) / scale)


def _rounded_share(values: Array, decimals: int) -> float:
    return float(np.isclose(values, values.round(decimals), rtol=1.2e-7, atol=0).mean())
