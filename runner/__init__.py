"""The command line, whose flags and files are its interface, and `compare` for Python."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import compare

__all__ = ["compare"]


def __getattr__(name: str) -> Any:
    if name != "compare":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .api import compare  # not before it is wanted: --help would wait for pandas

    return compare
