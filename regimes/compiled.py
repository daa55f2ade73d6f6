"""How our inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    options = {
        "nogil": True,
        "fastmath": {"reassoc", "contract", "nsz", "arcp"},
        "error_model": "numpy",
    }
    try:
        return cast(Kernel, _quick_to_load(numba.njit(cache=True, **options)(function)))
    except RuntimeError:  # no folder is writable: compile in every process instead
        return cast(Kernel, numba.njit(**options)(function))


def _quick_to_load(kernel: Any) -> Any:
    """Before it loads machine code, numba imports its whole compiler and SciPy; it needs neither.

    That is most of a second in every process. With a numba that is built otherwise, it is paid.
    """
    cache = getattr(kernel, "_cache", None)
    load = getattr(cache, "_load_overload", None)
    if cache is None or load is None:
        return kernel
    load_slowly = cache.load_overload

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            numba.core.runtime.rtsys.initialize(context)
            return load(signature, context)
        except Exception:
            return load_slowly(signature, context)

    cache.load_overload = load_overload
    return kernel
