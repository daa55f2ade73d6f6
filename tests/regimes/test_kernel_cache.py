"""The kernels run where their compiled code cannot be stored, or loaded by our shortcut."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core import caching, dispatcher

from regimebt.regimes import compiled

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


def double(value):
    return 2 * value


@pytest.mark.parametrize("name", ["_load_overload", "load_overload"])
def test_a_numba_without_a_name_that_we_patch_is_left_unpatched(monkeypatch, name):
    assert "load_overload" in vars(compiled.compiled(double)._cache)
    with monkeypatch.context() as removal:
        for owner in caching.FunctionCache.__mro__:
            if name in vars(owner):
                removal.delattr(owner, name)
        kernel = compiled.compiled(double)
    assert "load_overload" not in vars(kernel._cache)
    assert kernel(2.0) == 4.0


def test_a_numba_without_the_cache_attribute_is_left_unpatched(monkeypatch):
    monkeypatch.setattr(
        dispatcher.Dispatcher, "enable_caching", lambda self: vars(self).pop("_cache")
    )
    assert not hasattr(compiled.compiled(double), "_cache")


def test_a_numba_without_the_runtime_that_we_start_loads_the_slow_way(monkeypatch):
    kernel = compiled.compiled(double)
    monkeypatch.setattr(compiled, "numba", None)
    assert kernel(2.0) == 4.0
