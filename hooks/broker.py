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


def fill_at_once(strategy: Any, feed: Any, shares: Any, price: float) -> Any:
    """A market order, which a `BackBroker` fills on this bar at `price`."""
    broker = strategy.broker
    send = broker.buy if shares > 0 else broker.sell
    if not isinstance(broker, bt.brokers.BackBroker):
        return send(strategy, feed, abs(shares))
    order = send(strategy, feed, abs(shares), _checksubmit=False)
    broker.pending.remove(order)
    broker._execute(order, ago=0, price=price)
    if order.alive():  # a filler left a part
        broker.pending.append(order)
    revalue(broker)
    return order
