"""Which assets of a changing universe exist today, from nothing but the closes so far."""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Mask
from ...common.calendar import LONGEST_CLOSURE

Days = NDArray[np.int64]


class Membership:
    """An asset lives from a close until it has been silent for longer than a holiday.

    It is a member from its `seasoning`-th close in that life, or at once if it was there on the
    first day. `priced` is always the day of each asset's last close, or 0.
    """

    def __init__(self, count: int, seasoning: int) -> None:
        self._seasoning = seasoning
        self._closes: Days | None = None
        self.living: Mask = np.zeros(count, dtype=bool)
        self.members: Mask = self.living

    def awaited(self, day: int, priced: Days) -> Mask:
        """The living assets that have no close for `day`."""
        return (priced < day) & _alive(day, priced)

    def is_trading_day(self, day: int, priced: Days) -> bool:
        """Whether at least half of the living members have a close."""
        voters = _alive(day, priced)
        seasoned = voters & self.members
        if seasoned.any():
            voters = seasoned
        return bool(0 < voters.sum() <= 2 * (priced[voters] == day).sum())

    def advance(self, day: int, priced: Days) -> Mask:
        """Move on to a trading day. Returns the assets that have a return for it."""
        before = self.living
        self.living = _alive(day, priced)
        closes = self._seasoning if self._closes is None else self._closes + (priced == day)
        self._closes = closes * self.living.astype(np.int64)
        self.members = self._closes >= self._seasoning
        return before & self.living


def _alive(day: int, priced: Days) -> Mask:
    return priced >= day - LONGEST_CLOSURE
