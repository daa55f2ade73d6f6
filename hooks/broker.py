"""What Backtrader's simulated broker keeps private."""

from typing import Any

import backtrader as bt

from .feeds import current_value


def revalue(broker: Any) -> None:
    """Bring a simulated broker's `getvalue()` up to date with its cash and positions."""
    broker._get_value()


def queued_cash(broker: Any) -> float:
    """What `add_cash` has asked a simulated broker to add on its next turn."""
    return float(sum(broker._cash_addition))


class CashAndSharesBroker(bt.brokers.BackBroker):
    """A simulated broker whose value is cash plus shares times closes, with no margin or fund."""

    cash: float

    def _get_value(self, datas: Any = None, lever: bool = False) -> float:
        invested = sum(
            position.size * current_value(feed, feed.Close)
            for feed, position in self.positions.items()
            if position.size
        )
        self._value: float = self.cash + invested
        return self._value
