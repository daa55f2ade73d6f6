"""Commands and flags. Everything heavy is imported inside a command, so `--help` is instant."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from ...common import InputError
from ...common.files import printable
from ...common.workers import collect_seldom
from . import analyze, orders, regimes, risk, run, sweep  # noqa: F401  (each registers itself)
from .flags import app


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0 on success, 2 for bad input and 1 for anything else."""
    if arguments is None:  # the process is ours
        collect_seldom()
        # Arrow's own allocator reserves 1 GiB of addresses, which a memory cap counts.
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        # Our matrices are too small for BLAS threads, which spin while they wait for work.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0].startswith("-"):
        words.insert(0, "run")
    if isinstance(sys.stdout, io.TextIOWrapper):  # an asset's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _complain("Warning", message)
            app(words)
    except (InputError, OSError) as error:
        _complain("Error", error)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _complain("Error", "Out of memory. Use fewer --assets or --jobs, or a shorter history.")
        sys.exit(1)


def _complain(level: str, message: object) -> None:
    print(f"{level}: {printable(str(message))}", file=sys.stderr)
