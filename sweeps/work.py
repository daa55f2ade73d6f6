"""What a worker does: record a forecast once, and run cells on it."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from ..common import InputError
from ..common.arrays import Array
from ..regimes.forecaster import Forecast, Forecaster
from .result import Outcome
from .store import code_version

# A backtest sets the BLAS threads and the warning filters of its whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Tape:
    """A forecaster's answers on D consecutive days, for N assets."""

    min_history: int
    first: int  # the rows of returns that it had seen at the first answer
    means: Array  # (D, N)
    covariances: Array  # (D, N, N)
    holds: NDArray[np.bool_]  # (D,)
    fallbacks: Counter[str]  # over all D days

    @classmethod
    def of(cls, forecaster: Forecaster, close: pd.DataFrame, first_decision: Any) -> Self:
        with threadpool_limits(1):  # as in a backtest, so that every bit agrees
            forecasts = [forecast for _, forecast in forecaster.walk(close, first_decision)]
        return cls(
            forecaster.min_history,
            first=len(close) - len(forecasts),
            means=np.array([forecast.mean for forecast in forecasts]),
            covariances=np.array([forecast.covariance for forecast in forecasts]),
            holds=np.array([forecast.hold for forecast in forecasts]),
            fallbacks=forecaster.fallbacks,
        )

    def __deepcopy__(self, memo: object) -> Self:
        return self  # never written to


class Replay(Forecaster):
    """Gives each day the answer that was recorded on that day. No figure needs the regimes."""

    def __init__(self, tape: Tape) -> None:
        self._tape, self.min_history = tape, tape.min_history

    def forecast(self) -> Forecast:
        tape = self._tape
        day = len(self.returns) - tape.first
        self.fallbacks = tape.fallbacks
        return Forecast(tape.means[day], tape.covariances[day], hold=bool(tape.holds[day]))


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
