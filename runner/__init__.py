"""The command line, whose flags and files are its interface, and its functions for Python."""

from typing import TYPE_CHECKING

from ..common.lazy import lazy_names

if TYPE_CHECKING:
    from .answers.analysis import analyze
    from .answers.comparison import compare
    from .answers.risk import assess_risk

__all__ = ["analyze", "assess_risk", "compare"]

# --help need not wait for pandas.
__getattr__, __dir__ = lazy_names(
    __name__,
    analyze=".answers.analysis",
    assess_risk=".answers.risk",
    compare=".answers.comparison",
)
