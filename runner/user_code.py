"""A user's forecaster or allocator, named on the command line as FILE.py:name or module:name."""

import ast
import functools
import hashlib
import importlib
import importlib.util
import inspect
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib import metadata
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.errors import InputError, unknown
from ..regimes.forecaster import Forecaster
from .arguments import is_tradable, with_arguments

IMPORTERS = ("import_module", "__import__")


@dataclass(frozen=True)
class UserCode:
    """Where the user's object is. A file is read once, so every worker runs the same source."""

    place: str  # an absolute path, or a module's name
    name: str  # of the class, instance, function or table
    folder: str  # from which it may import
    source: bytes | None = None  # None for a module
    digest: str = ""  # of all that we can tell decides its answers

    @classmethod
    def named(cls, text: str) -> "UserCode":
        place, _, name = (part.strip() for part in text.rpartition(":"))
        if not place or not name.isidentifier():
            raise InputError(
                f"Name your code as FILE.py:Class, FILE.py:function or module:Class, not {text!r}."
            )
        code = cls(place, name, str(Path.cwd()))
        if place.lower().endswith(".py"):
            path = Path(place).expanduser().absolute()
            try:
                code = cls(str(path), name, str(path.parent), path.read_bytes())
            except OSError as error:
                raise InputError(f"Cannot read {place}: {error.strerror}. Check it.") from None
        code.member()
        return replace(code, digest=code._digest())

    def member(self) -> Any:
        """The object of that name, as the user wrote it."""
        with self.blamed():
            members = vars(_load(self.place, self.folder, self.source))
        usable = [name for name, member in members.items() if _is_usable(name, member)]
        if self.name not in members and usable:
            raise unknown(f"name in {self.place}:", self.name, usable)
        if not is_tradable(members.get(self.name)):
            raise InputError(
                f"{self.place} has no class {self.name} that subclasses "
                "regimebt.regimes.Forecaster, and no function, estimator with fit() or DataFrame "
                "of weights of that name. Define one there."
            )
        return members[self.name]

    def make(self, arguments: Mapping[str, Any] | None = None) -> Any:
        """The instance, function or table to trade, with these arguments."""
        member = self.member()
        if self.source is None and self.digest != self._digest():
            raise InputError(f"{self.place} differs between processes. Restart the workers.")
        with self.blamed():
            return with_arguments(member, self.name, arguments or {})

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turn whatever the user's code raises into one message, with its line."""
        try:
            yield
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            file = getattr(sys.modules.get(self.place), "__file__", self.place)
            frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
            where = f" at {Path(file).name}, line {frames[-1].lineno}" if frames else ""
            hint = (
                "Correct it and run again."
                if frames or isinstance(error, SyntaxError)
                else "It must be importable and accept its arguments. A forecaster must also write "
                "forecast(), and call super() in any start() or update() of its own."
            )
            raise InputError(
                f"{self.name} of {self.place} raised {type(error).__name__}{where}: "
                f"{' '.join(str(error).split()).rstrip('.')}. {hint}"
            ) from error

    def _digest(self) -> str:
        """Covers its source, the local modules and library versions it imports, and any table."""
        module = _load(self.place, self.folder, self.source)
        own = self.source or b""
        sources: dict[str, bytes] = {}
        waiting = _imported_names(own, "") | _origins(module)
        if self.source is None:
            own = Path(module.__file__).read_bytes() if module.__file__ else b""
            waiting |= {self.place, *_imported_names(own, module.__package__ or "")}
        packages: set[str] = set()
        while waiting:
            name = waiting.pop()
            packages.add(name.partition(".")[0])
            for spec in _local_specs(name):
                if spec.name not in sources and spec.origin and Path(spec.origin).is_file():
                    sources[spec.name] = Path(spec.origin).read_bytes()
                    waiting |= _imported_names(sources[spec.name], spec.parent or "")
        ordered = [sources[name] for name in sorted(sources)]
        libraries = packages - {*sources, *sys.stdlib_module_names, "regimebt", "__main__"}
        ordered += [_version(name).encode() for name in sorted(libraries)]
        member = self.member()
        if isinstance(member, pd.DataFrame):  # it was probably read from another file
            ordered.append(member.to_csv().encode())
        return hashlib.sha256(b"\0".join([own, *ordered])).hexdigest()


@functools.cache
def _version(package: str) -> str:
    """The installed version of an imported package, or nothing if it is not installed."""
    try:
        return metadata.version(package)
    except (metadata.PackageNotFoundError, ValueError):  # it may be installed under another name
        names = metadata.packages_distributions().get(package, [])
        return " ".join(metadata.version(name) for name in sorted(names))


def _imported_names(source: bytes, package: str) -> set[str]:
    """All that may be a module in the imports of `source`, also in those that have yet to run."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # it is compiled, or importing it will report the error
        return set()
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import outside any package
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names.update(f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(IMPORTERS):
            literals = [word for word in node.args[:1] if isinstance(word, ast.Constant)]
            names.update(str(word.value) for word in literals)
    return names


def _origins(module: types.ModuleType) -> set[str]:
    """The modules of the members of `module`, which may have been imported by a computed name."""
    origins = (inspect.getmodule(member) for member in vars(module).values())
    return {origin.__name__ for origin in origins if origin and origin is not module}


def _local_specs(name: str) -> Iterator[ModuleSpec]:
    """The packages along a dotted name and its module, unless a library's. None of them is run."""
    first, *rest = name.split(".")
    if first in ("regimebt", "__main__"):
        return
    try:
        spec = importlib.util.find_spec(first)
    except (ImportError, ValueError):
        return
    while spec is not None and not _is_library(spec):
        yield spec
        if not rest or spec.submodule_search_locations is None:
            return
        inner = PathFinder.find_spec(rest[0], list(spec.submodule_search_locations))
        if inner is not None:
            inner.name = f"{spec.name}.{rest.pop(0)}"
        spec = inner


def _is_library(spec: ModuleSpec) -> bool:
    """Whether it is installed, or part of Python."""
    path = Path(spec.origin or "")
    installed = not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return installed or path.is_relative_to(sysconfig.get_path("stdlib"))


def _is_usable(name: str, member: Any) -> bool:
    return not name.startswith("_") and is_tradable(member) and member is not Forecaster


@functools.cache
def _load(place: str, folder: str, source: bytes | None) -> types.ModuleType:
    if folder not in sys.path:
        sys.path.append(folder)
    if source is None:
        return importlib.import_module(place)
    module = types.ModuleType(f"_forecaster_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = place
    sys.modules[module.__name__] = module  # dataclasses look there
    exec(compile(source, place, "exec"), vars(module))
    return module
