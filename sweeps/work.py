"""What a worker does: record a forecast once, and run cells on it."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..common import InputError
from ..regimes.forecaster import Forecast
from .result import Outcome
from .store import code_version

# A backtest sets the BLAS threads and the warning filters of its whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(eq=False)
class Tape:
    """The forecast that a strategy obtained on each day. No figure needs the regimes."""

    forecasts: dict[int, Forecast] = field(default_factory=dict)  # by the day's ordinal
    fallbacks: Counter[str] = field(default_factory=Counter)  # over all those days

    def recorder(self, strategy: Any) -> Any:
        """`strategy`, except that it fills this tape and never trades."""

        def record(running: Any) -> Forecast:
            forecast: Forecast = strategy._todays_forecast(running)
            self.forecasts[running._bars.days[-1]] = Forecast(
                forecast.mean.copy(), forecast.covariance.copy(), hold=forecast.hold
            )
            self.fallbacks = running._forecaster.fallbacks
            return forecast

        return _with(strategy, _todays_forecast=record, _decide=lambda *_: None)

    def player(self, strategy: Any) -> Any:
        """`strategy`, except that its forecasts come from this tape."""

        def play(running: Any) -> Forecast:
            running._forecaster.fallbacks = Counter(self.fallbacks)
            return self.forecasts[running._bars.days[-1]]

        return _with(strategy, _todays_forecast=play)


def _with(strategy: Any, **methods: Any) -> Any:
    return type(strategy)(strategy.__name__, (strategy,), methods)


def attempt(version: str, work: Callable[..., Tape | Outcome], *arguments: Any) -> Any:
    """The answer of `work`, or why it failed. `version` is the code version of the client."""
    if version != code_version():
        raise InputError(
            "A worker's regime-bt, or a numerical library under it, differs from this one, so its "
            "results could too. Install the same versions everywhere and restart the workers."
        )
    try:
        with _ONE_AT_A_TIME:
            return work(*arguments)
    except InputError as error:
        return str(error)
    except Exception as error:  # one cell's failure must not end the sweep
        return f"{type(error).__name__}: {error}"
