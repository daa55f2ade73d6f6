"""The command line, whose flags and files are its interface, and its functions for Python."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .answers.analysis import analyze
    from .answers.comparison import compare
    from .answers.risk import assess_risk

__all__ = ["analyze", "assess_risk", "compare"]

_HOMES = {
    "analyze": ".answers.analysis",
    "assess_risk": ".answers.risk",
    "compare": ".answers.comparison",
}


def __getattr__(name: str) -> Any:
    """Each name loads on first use, so that --help need not wait for pandas."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
