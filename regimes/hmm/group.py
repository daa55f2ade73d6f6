"""HMM chains that are refitted together, at a cost that does not grow with the history.

A refit revisits only the last half year. Earlier days are settled: they count through the
statistics that they had when they were last visited. All days are visited again whenever the
history has grown by a fixed share, so those visits add up to a fixed multiple of its length.
"""

import os
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...common.arrays import Array
from ..settings import EnsembleSettings
from . import em
from .history import FeatureHistory
from .kernels import BLOCK
from .model import Days, Filter, Model, Statistics
from .outcomes import Outcomes

RECENT = 128  # the fewest days that a refit revisits
GROWTH = 1 + 1 / 16  # all days are revisited when the history has grown by this factor
# Each state's features get a prior worth this many average days. With the ridge, that defines even
# an empty state. A whole day would blur the states, whose volatility features are tightly spread.
PRIOR_DAYS = 0.01


class Member:
    """One chain of a group."""

    def __init__(self, model: Model, settings: EnsembleSettings) -> None:
        self.model = model
        self._settings = settings
        self._prior: Array | None = None  # for the first day that is not settled

    def restart(self, days: Days) -> None:
        """Forget what was settled. What stays is a conjugate prior, worth `PRIOR_DAYS`."""
        order = self.model.order
        sums = np.tile(days.total * PRIOR_DAYS / len(days), (order, 1))
        self._settled = Statistics(sums, np.zeros((order, order)))
        self._prior = None

    def refit(self, days: Days) -> Counter[str]:
        """`days` are all that are not settled. Returns the fallbacks taken."""
        fallbacks = Counter[str]()
        start = Filter.run(self.model, days, self._prior)
        self.fit = em.fit(start, days, self._settings, fallbacks, self._settled)
        self.model = self.fit.model
        return fallbacks

    def settle(self, old: Days) -> None:
        """Keep the statistics of the last fit's first days."""
        self._settled += self.fit.statistics(old)
        self._prior = self.fit.predicted(len(old))


class ChainGroup:
    """Chains on the same features, which differ in their start and in their number of states.

    The orders cycle from `max_states` down to `min_states`: they are averaged, not selected.
    """

    # The members' states side by side, from the last refit on.
    _coefficients: Array
    _transitions: Array
    _probabilities: Array

    def __init__(self, history: FeatureHistory, size: int, settings: EnsembleSettings) -> None:
        self.history = history
        self._settings = settings
        orders = range(settings.max_states, settings.min_states - 1, -1)
        self._waiting = {
            stream: orders[(stream - 1) % len(orders)] for stream in range(1, size + 1)
        }
        self.min_history = history.days_for(min(self._waiting.values()))
        self.members: list[Member] = []
        self._next_visit = 0.0
        self._first = 0  # the first day that is not settled
        self._day = 0  # the first day that is not filtered

    def refit(self) -> Counter[str]:
        """Refit every chain, and `outcomes` with them. Returns the fallbacks taken."""
        rows = self.history.features
        following = self.history.next_returns
        if self._start_waiting_chains() or len(rows) >= self._next_visit:
            self._first = 0
            self._next_visit = GROWTH * len(rows)
            days = Days(rows)
            for member in self.members:
                member.restart(days)
            self.orders = np.array([member.model.order for member in self.members])
            self.outcomes = Outcomes(following, self.orders)
            # A chain writes only to itself, so the number of threads cannot change the result.
            with ThreadPoolExecutor(self._settings.threads or os.cpu_count()) as pool:
                fallbacks = list(pool.map(lambda member: member.refit(days), self.members))
        else:  # too little work to be worth a thread
            days = Days(rows[self._first :])
            fallbacks = [member.refit(days) for member in self.members]
        self._join_and_settle(days, following[self._first :])
        return Counter(name for taken in fallbacks for name in taken.elements())

    def weights(self) -> Array:
        """Today's probability of every state of every chain, summing to 1.

        Between refits the chains are filtered as one, a day at a time.
        """
        rows = self.history.features
        firsts = self.outcomes.firsts
        orders = self.orders
        for day in range(self._day, len(rows)):
            logs = self._coefficients @ Days(rows[day : day + 1]).total
            logs -= np.maximum.reduceat(logs, firsts).repeat(orders)
            joint = self._probabilities @ self._transitions * np.exp(logs)
            self._probabilities = joint / np.add.reduceat(joint, firsts).repeat(orders)
        self._day = len(rows)
        return np.asarray(self._probabilities / len(orders))

    def _join_and_settle(self, days: Days, following: Array) -> None:
        """Join the refitted chains, and settle the days that are no longer recent."""
        # Unlike smoothed probabilities, filtered ones have not seen the return that they weight.
        filtered = np.concatenate([member.fit.filtered for member in self.members], axis=1)
        self._day = self._first + len(days)
        self._probabilities = filtered[-1]
        self._coefficients = np.concatenate([member.model.coefficients for member in self.members])
        self._transitions = np.zeros((len(self._probabilities),) * 2)
        for member, first in zip(self.members, self.outcomes.firsts.tolist(), strict=True):
            own = slice(first, first + member.model.order)
            self._transitions[own, own] = member.model.transitions
        count = max(len(days) - RECENT, 0) // BLOCK * BLOCK
        if count:
            old = Days(days.features[:count])
            self._first += count
            for member in self.members:
                member.settle(old)
            self.outcomes.settle(following[:count], filtered[:count])
        self.outcomes.estimate(following[count:], filtered[count:-1])

    def _start_waiting_chains(self) -> bool:
        """Start the chains whose order the history now supports. Returns whether there were any."""
        history = self.history
        days = len(self.history.features)
        before = len(self.members)
        for stream, order in list(self._waiting.items()):
            if days >= order * history.days_per_state:
                self.members.append(Member(history.cold_start(order, days, stream), self._settings))
                del self._waiting[stream]
        return len(self.members) > before
