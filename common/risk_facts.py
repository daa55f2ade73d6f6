"""The figures of risk.json, as `risk` finds them and as `evidence` and `reports` read them.

Weights, returns and losses are fractions of equity. A loss is positive, and a return has its sign.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from .regime_facts import Today


@dataclass(frozen=True)
class Loss:
    horizon: int
    level: float
    volatility: float
    var: float
    es: float
    money: Mapping[str, float] | None = None  # the same three


@dataclass(frozen=True)
class Usual:
    """Today's forecast volatility against that of all days `since`."""

    times_usual: float  # over their median
    calmer_days: float  # the share of them
    since: date


@dataclass(frozen=True)
class Contribution:
    asset: str
    weight: float
    share: float  # of the variance at the longest horizon
    es: float  # that share of the shortfall


@dataclass(frozen=True)
class Estimate:
    """Why some of an asset's days are estimated, and how well."""

    listed: date | None  # its first price, if the history begins earlier
    pricing: str  # "daily", "weekly", "monthly", "seldom" or "with gaps"
    filled: bool  # whether most of its prices only repeat the one before
    explained: float  # the share of its variance, on returns left out of the fit in turn


@dataclass(frozen=True)
class Shock:
    name: str
    given: Mapping[str, float]  # the others among `assets` are estimated
    assets: Mapping[str, float]
    return_: float
    money: float | None


@dataclass(frozen=True)
class Scenario:
    """Today's weights, bought at one past close and held until another."""

    peak: date
    trough: date
    return_: float  # NaN if nothing had prices to estimate a holding from
    money: float | None
    assets: Mapping[str, float]
    estimated: Mapping[str, float]  # for each holding that lacked prices, the share explained
    market_return: float
    asked: bool  # the user gave the dates; the others are the market's deepest drawdowns


@dataclass(frozen=True)
class RegimeOutcomes:
    """The returns that followed the closes of one letter. `low` to `high` is the middle 90%."""

    regime: str
    name: str
    days: int
    worst: float
    low: float
    median: float
    high: float


@dataclass(frozen=True)
class Miss:
    date: date  # of the forecast
    loss: float
    es: float


@dataclass(frozen=True)
class TrackRecord:
    horizon: int
    since: date
    forecasts: int  # those whose outcome is known
    breaches: int
    expected: float
    kupiec_p: float  # small if breaches were too many or too few
    christoffersen_p: float  # small if a breach made the next more likely, or less
    shortfall_ratio: float  # the mean loss on breaches over their mean forecast shortfall
    failures: tuple[str, ...]  # any of "too many", "too few" and "clustered"
    too_short: bool
    worst_miss: Miss | None  # the loss that passed its shortfall by most
    estimated_days: float = 0.0  # the share of its days on which some holding is estimated
    estimated_weight: float = 0.0  # the mean share of the gross weight that is, on those days


@dataclass(frozen=True)
class Trades:
    """One way back inside a limit. Each mapping is by holding, and a sale is negative."""

    weights: Mapping[str, float]
    money: Mapping[str, float] | None
    shares: Mapping[str, float] | None
    turnover: float
    es: float  # after them


@dataclass(frozen=True)
class LimitCheck:
    limit: float
    es: float
    exceeded: bool
    evenly: Trades | None = None
    least: Trades | None = None


@dataclass(frozen=True)
class EarlierRun:
    date: date
    weights: Mapping[str, float]
    equity: float | None
    currency: str
    losses: Sequence[Loss]


@dataclass(frozen=True)
class Change:
    """The shortfall now is `es_before`, plus the market's part, plus the holdings' part."""

    earlier: EarlierRun
    days: int  # trading days since
    es_before: float
    market_part: float
    holdings_part: float
    judged_days: int  # the first so many of `days`, which no forecast's horizon falls short of
    return_: float  # of the earlier holdings over those
    forecast: Loss  # the earlier one that covers them
    breached: bool


@dataclass(frozen=True)
class RiskFacts:
    title: str | None
    date: date
    level: float
    periods_per_year: int
    currency: str  # "" if nothing states it
    equity: float | None
    cash_weight: float
    left_out: Sequence[str]  # holdings without prices
    regime: Today | None
    regime_assets: Sequence[str]  # those that the letters are of
    losses: Sequence[Loss]
    usual: Usual
    contributions: Sequence[Contribution]
    currency_share: float | None  # of the risk, if any holding is foreign
    estimates: Mapping[str, Estimate]
    shocks: Sequence[Shock]
    market: str  # whose drawdowns the scenarios are
    scenarios: Sequence[Scenario]
    by_regime: Sequence[RegimeOutcomes]
    record: Sequence[TrackRecord]
    limit: LimitCheck | None
    since_last_run: Change | None = None

    @property
    def main_loss(self) -> Loss:
        """That of the longest horizon, at the level asked for."""
        asked = [loss for loss in self.losses if loss.level == self.level]
        return max(asked, key=lambda loss: loss.horizon)

    @property
    def weights(self) -> dict[str, float]:
        return {part.asset: part.weight for part in self.contributions}
