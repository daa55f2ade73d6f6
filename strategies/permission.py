"""When a strategy may decide: its `next()` has asked, and a trading day's close is at hand."""

from enum import Enum, auto


class Phase(Enum):
    """Where the run stands within a bar."""

    BETWEEN_CLOSES = auto()  # before the broker's turn, or on a holiday
    AT_CLOSE = auto()  # a trading day's close, with nothing left to decide
    READY = auto()  # a trading day's close, and its decision is still to be made


class Request(Enum):
    """What the strategy's `next()` has asked for."""

    NONE = auto()
    ON_TIME = auto()  # it asked at the last trading day's close
    DEFERRED = auto()  # it asked when no decision could be made, so one is due at the next close


class Permission:
    """Holds the two states and all their transitions."""

    def __init__(self) -> None:
        self._phase = Phase.BETWEEN_CLOSES
        self._request = Request.NONE

    def reach_close(self, *, ready: bool) -> None:
        """A trading day is complete. It is `ready` if there is enough history to decide."""
        self._phase = Phase.READY if ready else Phase.AT_CLOSE
        if self._request is Request.ON_TIME:
            self._request = Request.NONE

    def ask(self, *, begun: bool) -> bool:
        """`next()` was called. Returns whether to decide now."""
        if self._phase is Phase.READY:
            self._phase = Phase.AT_CLOSE
            self._request = Request.ON_TIME
            return True
        if self._phase is Phase.AT_CLOSE:
            if self._request is Request.NONE or not begun:
                self._request = Request.ON_TIME
        elif self._request is Request.NONE:
            # A caller that also asked on the last trading day will ask again if it wants to.
            self._request = Request.DEFERRED
        return False

    def defer(self) -> None:
        """The broker was busy, so decide again at the next close."""
        self._request = Request.DEFERRED

    def end_bar(self, *, begun: bool) -> bool:
        """`next()` has had its chance. Returns whether a deferred decision is to be made now."""
        phase = self._phase
        self._phase = Phase.BETWEEN_CLOSES
        if self._request is not Request.DEFERRED or phase is Phase.BETWEEN_CLOSES:
            return False
        # A request from before the first possible decision lapses.
        if phase is Phase.READY or not begun:
            self._request = Request.NONE
        return phase is Phase.READY
