"""What a worker does with one task of a sweep."""

import threading
from collections.abc import Callable
from typing import Any

from ..common import InputError
from .store import code_version

# A backtest sets the BLAS threads and the warning filters of its whole process.
_ONE_AT_A_TIME = threading.Lock()


def attempt(version: str, work: Callable[..., Any], *arguments: Any) -> Any:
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
