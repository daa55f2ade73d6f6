"""Run the regime-bt command line from a checkout; `regimebt` is the installed name."""

import sys

try:
    from regimebt.runner.cli import main
except ModuleNotFoundError as error:
    sys.exit(f"{error}: install the project first, with `pip install -e .` in this folder.")

if __name__ == "__main__":
    main()
