"""Weights that need no forecast."""

from collections.abc import Mapping

import numpy as np

from ...common.result import Cause
from ...portfolio.policy import among_members, policy_weights
from ...portfolio.sizing import Holdings
from ..daily.bars import DailyBars
from ..decision import Reason
from ..resolution import ResolvedParams
from .allocator import Allocator, Proposal

TO_FIXED_WEIGHTS = Reason(Cause.REBALANCED, "The orders restore the fixed weights.")
TO_POLICY = Reason(Cause.REBALANCED, "The orders restore the policy mix.")


class EqualAllocator(Allocator):
    """The same weight in every member."""

    def __init__(self, resolved: ResolvedParams, bars: DailyBars) -> None:
        super().__init__(resolved, bars)
        resolved.check_policy(self._assets)
        self._total = resolved.mandate.passive_total

    def propose(self, holdings: Holdings) -> Proposal:
        members = self._bars.members
        return Proposal(members * (self._total / np.count_nonzero(members)), TO_FIXED_WEIGHTS)


class MixAllocator(Allocator):
    """A fixed mix. Its members share the weight of the others, and with no member it is cash."""

    def __init__(
        self,
        resolved: ResolvedParams,
        bars: DailyBars,
        mix: Mapping[str, float] | None,
        reason: Reason,
    ) -> None:
        super().__init__(resolved, bars)
        self._mix = policy_weights(self._assets, mix)
        self._reason = reason

    def propose(self, holdings: Holdings) -> Proposal:
        target = among_members(self._mix, self._bars.members, self._fallbacks)
        return Proposal(target, self._reason)
