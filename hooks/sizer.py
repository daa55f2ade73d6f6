"""What a sizer cannot do by Backtrader's public names: take `sizer=`, and see whole orders."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

import backtrader as bt

_backtraders_own = bt.Strategy._addsizer


def allow_sizer_keyword() -> None:
    """Backtrader calls its own argument `sizer`, so the keyword raises a `TypeError`.

    That happens before any code of the sizer runs. Calls without the keyword are left as they are.
    """
    bt.Strategy._addsizer = _add_sizer


def _add_sizer(strategy: Any, sizer_class: Any, /, *args: Any, **kwargs: Any) -> None:
    if "sizer" in kwargs:
        strategy.setsizer(sizer_class(*args, **kwargs))
    else:
        _backtraders_own(strategy, sizer_class, *args, **kwargs)


class RoutingSizer(bt.Sizer):
    """A sizer that is handed each `buy`, `sell`, `close` and `cancel` of its strategy.

    Backtrader tells a sizer neither the kind of an order, nor that `close` was called.
    """

    def set(self, strategy: Any, broker: Any) -> None:
        super().set(strategy, broker)
        _route_calls()

    def route(self, call: str, send: Callable[..., Any], arguments: dict[str, Any]) -> Any:
        """`call` names the strategy's method, and `send(**arguments)` is Backtrader's own."""
        raise NotImplementedError


@functools.cache
def _route_calls() -> None:
    """On the class, as a strategy may override these methods, or keep a line in `self.close`."""
    for name in ("buy", "sell", "close", "cancel"):
        setattr(bt.Strategy, name, _routed(getattr(bt.Strategy, name)))


def _routed(method: Callable[..., Any]) -> Callable[..., Any]:
    names = list(inspect.signature(method).parameters)[1:]

    @functools.wraps(method)
    def routed(strategy: Any, *args: Any, **kwargs: Any) -> Any:
        sizer = strategy._sizer
        if not isinstance(sizer, RoutingSizer):
            return method(strategy, *args, **kwargs)
        arguments = dict(zip(names, args, strict=False), **kwargs)
        return sizer.route(method.__name__, functools.partial(method, strategy), arguments)

    return routed
