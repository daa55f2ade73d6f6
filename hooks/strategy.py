"""A strategy that reports the moments of a run, whatever its subclasses override."""

from collections.abc import Iterator
from typing import Any, Protocol

import backtrader as bt


class StrategyCallbacks(Protocol):
    """What a `HookedStrategy` calls, in the order of a run."""

    def before_start(self) -> None:
        """The feeds and the broker have started. The analyzers and `start()` have not."""

    def after_start(self) -> None:
        """The strategy's own `start()` has returned."""

    def at_open(self) -> None:
        """Under cheat-on-open, a bar has come and the broker has yet to see it."""

    def after_next(self) -> None:
        """The strategy's `next()` or `prenext()` has returned, and the analyzers are next."""

    def before_stop(self) -> None:
        """The last bar is over, and the strategy's own `stop()` is next."""

    def after_stop(self) -> None:
        """The strategy and its analyzers have stopped."""


class HookedStrategy(bt.Strategy):
    """Calls the callbacks given to `connect`, and leaves every public method to subclasses."""

    __callbacks: StrategyCallbacks

    def _start(self) -> None:
        self.__callbacks.before_start()
        super()._start()
        self.__callbacks.after_start()

    def _next_open(self) -> None:
        self.__callbacks.at_open()
        super()._next_open()

    def _oncepost_open(self) -> None:
        self.__callbacks.at_open()
        super()._oncepost_open()

    def _getminperstatus(self) -> int:
        """Negative once every feed has warmed up. That lasts, so they need not be asked again."""
        status: int = self._minperstatus
        if status >= 0:
            status = super()._getminperstatus()
        return status

    def _next_analyzers(self, minperstatus: int, once: bool = False) -> None:
        self.__callbacks.after_next()
        super()._next_analyzers(minperstatus, once)

    def _stop(self) -> None:
        self.__callbacks.before_stop()
        super()._stop()
        self.__callbacks.after_stop()


_CALLBACKS = "_HookedStrategy__callbacks"


def connect(strategy: HookedStrategy, callbacks: StrategyCallbacks) -> None:
    """Give a new strategy its callbacks, under a name that no subclass will use."""
    setattr(strategy, _CALLBACKS, callbacks)


def callbacks_of(strategy: Any) -> Any:
    """What was given to `connect`, or None for a strategy that is not hooked."""
    return vars(strategy).get(_CALLBACKS)


def add_hidden_analyzer(strategy: Any, analyzer_class: Any) -> Any:
    """Attach an analyzer that does not show in `strategy.analyzers`, and return it."""
    return strategy._addanalyzer_slave(analyzer_class)


def feeds_warming_up(strategy: Any) -> Iterator[Any]:
    """The feeds that have fewer bars than the strategy's indicators need."""
    for feed, period in zip(strategy.datas, strategy._minperiods, strict=True):
        if len(feed) < period:
            yield feed
