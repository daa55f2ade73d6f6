"""The kernels run where their compiled code cannot be stored."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SCRIPT = """
import numpy as np
from frozen.regimes.hmm import kernels
total = np.zeros(3)
kernels.pack(np.full((3, 1), 2.0), np.zeros((1, 2, kernels.BLOCK)), total)
print(total[2], kernels.pack.stats.cache_path)
"""


def test_a_read_only_install_compiles_in_memory(tmp_path):
    for package in ("common", "regimes"):
        copy = tmp_path / "frozen" / package
        shutil.copytree(
            Path(__file__).parents[2] / package, copy, ignore=lambda *_: ["__pycache__"]
        )
        for folder in {path.parent for path in copy.rglob("*.py")}:
            (folder / "__pycache__").touch()  # this stops root too, as permissions do not
    blocked = dict.fromkeys(
        ["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(copy / "__pycache__")
    )
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | blocked,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split() == ["12.0", "None"], done.stderr
