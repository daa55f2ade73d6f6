"""From the plain strategy's order to ours. All shares are signed."""

from collections.abc import Callable
from typing import Any

from .plain import DUST, Shares

Entry = Callable[[Any, Any], Any]  # our entry, given the plain one and the shares that we hold


def our_order(entry: Entry, order: Any, plain: Any, real: Any) -> Any:
    """Our order from the `real` position, for an `order` from the `plain` one."""
    if not order:
        return 0
    if order * plain >= 0:
        return entry(order, real)
    after = plain + order
    if abs(after) <= DUST * abs(plain):
        return -real
    if after * plain < 0:
        other_side = entry(after, 0)
        is_unscaled = (real, other_side) == (plain, after)
        return order if is_unscaled else other_side - real
    # A partial exit is never shrunk, and is a share of a position that we enlarged.
    if abs(real) > abs(plain):
        share = order * real / plain
        return round(share) if isinstance(real, int) else share
    return order if abs(order) < abs(real) else -real


def by_both_readings(entry: Entry, side: int, plain: Any, blind: Any, held: Shares) -> Shares:
    """Our order, where the plain one is `plain` by one reading and `blind` by the other.

    The first sets its size. We take no more than the second allows, so we are flat wherever
    either is.
    """
    real = our_order(entry, plain, held.plain, held.real)
    is_on_this_side = (held.blind + blind) * side > 0
    if held.blind * side < 0:  # an exit or a reversal, by the blind reading
        other = our_order(entry, blind, held.blind, held.real)
        if (held.real + real) * (held.real + other) <= 0:
            real = -held.real
        elif abs(held.real + other) < abs(held.real + real):
            real = other
        if not is_on_this_side and (held.plain + plain) * side > 0:
            plain = -held.plain  # that entry is not made, so it must not be followed
    if not is_on_this_side and (held.real + real) * side > 0:
        real = -held.real
    return Shares(real, plain, blind)


def may_be_a_lost_entry(entry: Entry, side: int, order: Shares, plain: Any, held: Shares) -> bool:
    """Whether an order that is taken for an exit would open a position by another reading."""
    if held.blind * side >= 0 or (held.real + order.real) * side > 0:
        return False
    if not held.real:
        return bool(entry(order.blind, 0))
    return bool((held.real + our_order(entry, plain, held.plain, held.real)) * side > 0)


def of_own_size(order: Any, held: Shares) -> Shares:
    """An order that bypasses the sizer takes the same share of the plain position as of ours."""
    if held.real == held.plain == held.blind or order * held.blind >= 0:
        return Shares(order, order, order)
    if abs(order) < abs(held.real):
        return Shares(order, order * held.plain / held.real, order * held.blind / held.real)
    after = held.real + order
    return Shares(order, after - held.plain, after - held.blind)


def overshoots(order: Any, held: Shares) -> bool:
    """Whether it passes from our position to the other side, and would not from the plain one."""
    beyond = abs(order) - abs(held.real)
    return bool(
        order * held.blind < 0 and DUST * abs(order) < beyond and abs(order) <= abs(held.blind)
    )
