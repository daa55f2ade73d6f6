"""The plain position: what a strategy would hold if we did not resize its entries.

An entry that was blocked and comes again has two readings. A strategy that tests its position is
trying the same entry anew, and one that does not is adding to it. So both are followed.
"""

import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import backtrader as bt

DUST = 1e-9  # of the shares involved; a smaller position is rounding


class Shares(NamedTuple):
    """A signed position or order in one feed: ours, and the plain one by each reading."""

    real: Any
    plain: Any  # where a blocked entry that comes again counts once
    blind: Any  # where every order counts


@dataclass(eq=False)
class Followed:
    order: Any  # at the real broker, or at a private one if it was blocked
    shares: Shares

    @property
    def is_filled(self) -> bool:
        """Rounding can leave a change of side `Partial` when it is full."""
        return bool(abs(self.order.executed.remsize) <= DUST * abs(self.order.size))

    @property
    def is_open(self) -> bool:
        return self.order.alive() and not self.is_filled

    @property
    def is_on_its_way(self) -> bool:
        """Whether it will fill whatever the price does."""
        return self.order.exectype in (bt.Order.Market, bt.Order.Close) and not self.order.parent


class PlainPosition:
    """One feed's. It is kept as a gap to the real position, so other trades move both alike."""

    def __init__(self, broker: Any, data: Any) -> None:
        self._broker = broker
        self._data = data
        self._plain_gap: Any = 0
        self._blind_gap: Any = 0
        self.dust = 0.0  # 0 until an order is resized, so that a scale of 1 changes nothing
        self._open: list[Followed] = []

    def follow(self, order: Any, shares: Shares) -> None:
        self._open.append(Followed(order, shares))
        if len(set(shares)) > 1:
            self.dust = max(self.dust, DUST * max(map(abs, shares)))

    def shares_of(self, order: Any) -> Shares | None:
        return next((own.shares for own in self._open if own.order.ref == order.ref), None)

    def settle(self) -> list[Followed]:
        """Book the orders that have ended, and return those that filled."""
        ended = [own for own in self._open if not own.is_open]
        for own in ended:
            filled = _filled(own)
            self._plain_gap += filled.plain - filled.real
            self._blind_gap += filled.blind - filled.real
            self._open.remove(own)
        return [own for own in ended if own.order.executed.size]

    def held(self, *, pending: bool = False) -> Shares:
        """With `pending`, as it will be once the market orders have filled."""
        real = self._broker.getposition(self._data).size
        parts = [Shares(real, real + self._plain_gap, real + self._blind_gap)]
        for own in self._open:
            filled = _filled(own)
            counted = own.shares if pending and own.is_on_its_way and own.is_open else filled
            parts.append(Shares(*(shares - filled.real for shares in counted)))
        totals = map(sum, zip(*parts, strict=True))
        return Shares(*(total if abs(total) > self.dust else 0 for total in totals))

    def forget_blocked(self, *, blind_too: bool) -> None:
        """The strategy tries an entry anew, so the earlier try never happened."""
        for own in self._open:
            if not own.shares.real:
                own.shares = Shares(0, 0, 0 if blind_too else own.shares.blind)
        held = self.held(pending=True)
        self._plain_gap -= held.plain
        if blind_too:
            self._blind_gap -= held.blind

    def agree(self) -> None:
        """Go on from the blind reading in both."""
        held = self.held(pending=True)
        self._plain_gap += held.blind - held.plain


def _filled(own: Followed) -> Shares:
    order = own.order
    if own.is_filled:
        return own.shares
    if not order.executed.size:
        return Shares(0, 0, 0)
    return Shares(*(shares * order.executed.size / order.size for shares in own.shares))


class _View:
    """An object as it is, but for what a subclass defines."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("_real"), name)  # it is unset while it is unpickled


class BrokerView(_View):
    """The broker with the positions in `sizes`, and the cash that those would leave."""

    def __init__(self, real: Any) -> None:
        super().__init__(real)
        self.sizes: dict[Any, Any] = {}

    def getposition(self, data: Any, *args: Any, **kwargs: Any) -> Any:
        position = self._real.getposition(data, *args, **kwargs)
        size = self.sizes.get(data, position.size)
        if size == position.size:
            return position
        return bt.Position(size, position.price or data.close[0])

    def getcash(self) -> float:
        cash: float = self._real.getcash()
        spent = 0.0
        for data, size in self.sizes.items():
            real = self._real.getposition(data).size
            if real and size != real:  # a blocked entry must not starve those in other feeds
                value = self._real.getcommissioninfo(data).getvaluesize
                spent += value(size, data.close[0]) - value(real, data.close[0])
        return max(cash - spent, min(cash, 0.0))

    get_cash = getcash


class StrategyView(_View):
    """The strategy, with the positions of a `BrokerView`."""

    def __init__(self, real: Any, broker: BrokerView) -> None:
        super().__init__(real)
        self.broker = broker

    def __len__(self) -> int:
        return len(self._real)

    def getposition(self, data: Any = None, broker: Any = None) -> Any:
        return self.broker.getposition(self._real.datas[0] if data is None else data)

    position = property(getposition)


def own_copy(sizer: Any) -> Any:
    """A sizer for one strategy. A deep copy would cut it off from the feeds that it reads."""
    twin = copy.copy(sizer)
    for name, value in vars(sizer).items():
        if isinstance(value, list | dict | set):
            setattr(twin, name, copy.copy(value))
    return twin
