"""What every rule for choosing weights has in common."""

from collections import Counter
from dataclasses import dataclass

from ...common.arrays import Array
from ...common.calendar import TRADING_DAYS
from ...common.notes import Note
from ...common.result import Decisions, Limit, Regimes
from ...portfolio.sizing import Costs, Holdings
from ...regimes.forecaster import Forecast
from ..daily.bars import DailyBars
from ..decision import Decision, Reason, Tradeoff
from ..resolution import ResolvedParams


@dataclass(frozen=True, eq=False, slots=True)
class Proposal:
    """Target weights for the assets, or None to leave the last target standing."""

    target: Array | None
    reason: Reason
    scale: float = 1.0  # from a volatility target; bounds and groups apply before it
    limited_by: Limit | None = None
    uncapped: Array | None = None  # the target without `max_turnover`, where that held it back


class Allocator:
    """Learns from each trading day, and proposes weights on a day when a rebalance is due."""

    forecast: Forecast | None = None  # the latest, if the rule uses any
    tradeoff: Tradeoff | None = None  # today's, if the rule optimises
    periods_per_year: int = TRADING_DAYS
    follows_calendar = True  # if not, it is asked every day, and keeps its own dates

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        self._bars = bars
        self._assets = bars.names[: bars.count]
        self._fallbacks: Counter[str] = Counter()

    def learn(self, returns: Array) -> None:
        """Take in new rows of log returns: the assets', then those of the watched series."""

    def prepare(self) -> bool:
        """Form today's view. Returns whether there was enough history."""
        return True

    def assess(self, holdings: Holdings, costs: Costs) -> None:
        """Look at the account before every decision, whether or not a rebalance is due."""

    def propose(self, holdings: Holdings) -> Proposal:
        raise NotImplementedError

    def amend(self, holdings: Holdings) -> Proposal | None:
        """A target in place of one whose orders a halt has stopped, or None to keep to it."""
        return None

    def record(self, decision: Decision) -> None:
        """Take note of the decision that was made."""

    def missing_history(self) -> str | None:
        """What history is missing, in words."""
        return None

    def fallbacks(self) -> Counter[str]:
        return self._fallbacks

    def notes(self) -> tuple[Note, ...]:
        return ()

    def decisions(self) -> Decisions | None:
        return None

    def regimes(self) -> Regimes | None:
        return None
