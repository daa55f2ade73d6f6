"""Which package may import which."""

import ast
import tomllib
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CORE = {"common", "feeds", "regimes", "portfolio", "analyzers"}
MAY_IMPORT = {
    "common": set(),
    "feeds": {"common"},
    "regimes": {"common"},
    "portfolio": {"common"},
    "evidence": {"common"},
    "analyzers": {"common", "feeds"},
    "strategies": CORE,
    "reports": {"common", "evidence"},
    "sweeps": {*CORE, "strategies", "evidence", "reports"},
    "runner": {*CORE, "strategies", "evidence", "reports", "sweeps"},
}
FOLDERS = sorted({path.parent for name in MAY_IMPORT for path in (ROOT / name).rglob("*.py")})


def dotted(folder):
    return ".".join(["regimebt", *folder.relative_to(ROOT).parts])


def imported(path):
    """The full names of all that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), dotted(path.parent))
            yield from (f"{source}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_the_table_allows(package):
    names = {name for path in (ROOT / package).rglob("*.py") for name in imported(path)}
    ours = {name.split(".")[1] for name in names if name.startswith("regimebt.")}
    assert ours - {package} <= MAY_IMPORT[package]
    if package in ("common", "regimes", "portfolio", "evidence", "reports"):
        assert not [name for name in names if name.startswith("backtrader")]


def test_every_folder_of_source_is_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert sorted(project["tool"]["setuptools"]["packages"]) == sorted(map(dotted, FOLDERS))
