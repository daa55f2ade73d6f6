"""How our inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile `function` with numba, and keep the machine code on disk where that is possible."""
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
    """Make `kernel` load its cached machine code without importing numba's compiler and SciPy.

    Those imports take most of a second in every process. The shortcut uses numba's private
    names, so the kernel is left unpatched if any of them is missing.
    """
    try:
        cache = kernel._cache
        load = cache._load_overload
        load_slowly = cache.load_overload
    except AttributeError:
        return kernel

    def load_overload(signature: Any, context: Any) -> Any:
        try:
            numba.core.runtime.rtsys.initialize(context)
            return load(signature, context)
        except Exception:
            return load_slowly(signature, context)

    cache.load_overload = load_overload
    return kernel
