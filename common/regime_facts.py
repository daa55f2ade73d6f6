"""What is known of the market's regimes, in the shape that regimes.json stores.

Dates are ISO text, and a figure that does not exist is None.
"""

from typing import TypedDict

from .result import Provenance

# "from" and "return" are keywords, which a class could not name.
Change = TypedDict("Change", {"what": str, "from": str | None, "to": str | None})
_MeanMonth = TypedDict("_MeanMonth", {"return": dict[str, float | None]})


class Driver(TypedDict):
    asset: str
    times_usual: float  # its volatility over its usual one


class Hedge(TypedDict):
    hedge: str | None
    hedge_since: str | None  # None if the state is older than the first label
    hedge_pair: list[str] | None
    suggested_pair: list[str] | None  # only if no pair was named


class Today(Hedge):
    """The regime at the last close. Every command and report shows this one record."""

    date: str
    regime: str
    name: str
    probability: float  # a score, and no calibrated chance
    since: str
    days: int
    previous: str | None
    call: str  # "firm" or "close"
    runner_up: str | None
    drivers: list[Driver]  # the highest first
    kind: str | None
    description: str | None


class Earlier(TypedDict):
    what: str  # "run" or "close"
    date: str


class Changes(TypedDict):
    changed: bool
    changes: list[Change]
    compared_with: Earlier | None


class TodayWithChanges(Today, Changes):
    pass


class Followed(_MeanMonth):
    """The month after a letter's closes, and how its finished spells went."""

    days: int
    share: float
    thin: bool
    risk: float | None  # the typical asset's annual volatility
    outcomes: dict[str, float | None]  # an equal-weight basket's middle 90%, and its worst
    spells: int
    usual_length: float | None
    leads_to: dict[str, float]  # the commonest first


class PastRegime(Followed):
    name: str
    description: str


class Informativeness(TypedDict):
    r_squared: float | None
    switches_a_year: float | None
    days: int


class RegimeSummary(TypedDict):
    start: str
    today: TodayWithChanges
    probabilities: dict[str, float]
    regimes: dict[str, PastRegime]
    informativeness: Informativeness
    bull: dict[str, float]
    bull_or_bear: dict[str, str]
    years: float


class PastEpisode(TypedDict):
    peak: str
    trough: str
    recovered: str | None
    depth: float
    highest: str | None  # letter
    hedge: str | None  # the commonest state
    hedge_shares: dict[str, float]
    returns: dict[str, float]  # by asset, the lowest first


class PastEpisodes(TypedDict):
    market: str
    found: list[PastEpisode]


class RegimesJSON(Provenance, RegimeSummary):
    format: int
    stale: str | None  # the warning
    episodes: PastEpisodes
