"""Which package may import which, and whose private names each may use."""

import ast
import tomllib
from functools import cache
from importlib.util import find_spec, resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
CORE = {"common", "hooks", "feeds", "regimes", "portfolio", "analyzers"}
MAY_IMPORT = {
    "common": set(),
    "hooks": {"common"},
    "regimes": {"common"},
    "portfolio": {"common"},
    "risk": {"common"},
    "evidence": {"common"},
    "feeds": {"common", "hooks"},
    "analyzers": {"common", "hooks", "feeds", "regimes", "evidence"},
    "strategies": {*CORE, "risk"},
    "reports": {"common", "evidence"},
    "sweeps": {*CORE, "strategies", "evidence", "reports"},
    "runner": {*CORE, "risk", "strategies", "evidence", "reports", "sweeps"},
}
FILES = {package: sorted((ROOT / package).rglob("*.py")) for package in MAY_IMPORT}
# These belong to hmmlearn, numba and `NamedTuple`, though we or Backtrader have namesakes.
OF_LIBRARIES = {"regimes": {"_check", "_cache"}, "feeds": {"_replace"}}
FOLDERS = sorted({path.parent for paths in FILES.values() for path in paths})


def dotted(folder):
    return ".".join(["regimebt", *folder.relative_to(ROOT).parts])


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imported(path):
    """The full names of all that a file imports, inside functions too."""
    for node in nodes(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), dotted(path.parent))
            yield from (f"{source}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_a_package_imports_only_what_the_table_allows(package):
    names = {name for path in FILES[package] for name in imported(path)}
    ours = {name.split(".")[1] for name in names if name.startswith("regimebt.")}
    assert ours - {package} <= MAY_IMPORT[package]
    if package in ("common", "regimes", "portfolio", "risk", "evidence", "reports"):
        assert not [name for name in names if name.startswith("backtrader")]


def test_every_folder_of_source_is_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert sorted(project["tool"]["setuptools"]["packages"]) == sorted(map(dotted, FOLDERS))


def test_no_two_files_import_each_other():
    imports = {}
    for path in (path for paths in FILES.values() for path in paths):
        module = f"{dotted(path.parent)}.{path.stem}".removesuffix(".__init__")
        imports[module] = set(imported(path))
    uses = {
        (module, name if name in imports else name.rpartition(".")[0])
        for module, names in imports.items()
        for name in names
    }
    assert not {(one, other) for one, other in uses if one < other and (other, one) in uses}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name != "_"


def private_names_defined(tree_nodes):
    """The underscored functions, classes, variables and attributes that are set in some code."""
    names = set()
    for node in tree_nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Name) and is_stored(node):
            names.add(node.id)
        elif isinstance(node, ast.Attribute) and is_stored(node) and is_own(node.value):
            names.add(node.attr)
    return set(filter(is_private, names))


def is_stored(node):
    return isinstance(node.ctx, ast.Store)


def is_own(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def private_names_reached(tree_nodes):
    """The underscored attributes that some code uses on other objects, by `getattr` too."""
    names = set()
    for node in tree_nodes:
        if isinstance(node, ast.Attribute) and is_private(node.attr) and not is_own(node.value):
            names.add(node.attr)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "").endswith("attr"):
            names.update(arg.value for arg in node.args[1:2] if isinstance(arg, ast.Constant))
    return set(filter(is_private, names))


def package_nodes(package):
    return [node for path in FILES[package] for node in nodes(path)]


@cache
def defined_by(package):
    return private_names_defined(package_nodes(package))


@cache
def backtrader_private_names():
    folder = Path(find_spec("backtrader").origin).parent
    paths = [*folder.glob("*.py"), *folder.glob("feeds/*.py"), folder / "brokers" / "bbroker.py"]
    found = [node for path in paths for node in nodes(path)]
    return private_names_defined(found) | private_names_reached(found)


@cache
def backtrader_subclasses():
    """Our classes that descend from one of Backtrader's."""
    everything = (node for package in FILES for node in package_nodes(package))
    classes = [node for node in everything if isinstance(node, ast.ClassDef)]
    found = set()
    while True:
        known = {node.name for node in found}
        children = {
            node
            for node in classes
            for base in map(ast.unparse, node.bases)
            if base.startswith("bt.") or base in known
        }
        if children == found:
            return found
        found = children


def backtrader_private_names_in(package):
    found = package_nodes(package)
    names = private_names_reached(found)
    for subclass in backtrader_subclasses().intersection(found):
        inside = list(ast.walk(subclass))
        names |= private_names_defined(inside)
        names |= {node.attr for node in inside if isinstance(node, ast.Attribute)}
    return (names & backtrader_private_names()) - OF_LIBRARIES.get(package, set())


@pytest.mark.filterwarnings("ignore:invalid escape sequence")  # in Backtrader's docstrings
def test_only_hooks_uses_backtraders_private_names():
    used = {package: backtrader_private_names_in(package) for package in FILES}
    assert {"_start", "_brokernotify", "_laststatus", "_nextforce"} <= used.pop("hooks")
    assert not {package: names for package, names in used.items() if names}


@pytest.mark.parametrize("package", [name for name in MAY_IMPORT if name != "hooks"])
def test_a_package_touches_no_underscored_name_of_another(package):
    found = package_nodes(package)
    theirs = set().union(*(defined_by(other) for other in FILES if other != package))
    attributes = {node.attr for node in found if isinstance(node, ast.Attribute)}
    used = attributes | private_names_reached(found)
    foreign = (used & theirs) - defined_by(package) - OF_LIBRARIES.get(package, set())
    assert not foreign
    for name in (name for path in FILES[package] for name in imported(path)):
        if name.startswith("regimebt.") and not name.startswith(f"regimebt.{package}."):
            assert not any(map(is_private, name.split("."))), name
