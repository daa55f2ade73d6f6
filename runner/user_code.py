"""A user's forecaster, named on the command line as FILE.py:Class or module:Class."""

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
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

from ..common.errors import InputError, unknown
from ..regimes.forecaster import Forecaster

IMPORTERS = ("import_module", "__import__")


@dataclass(frozen=True)
class UserCode:
    """Where a forecaster comes from. A file is read once, so every worker runs the same source."""

    place: str  # an absolute path, or a module's name
    name: str  # of the class
    folder: str  # from which it may import
    source: bytes | None = None  # None for a module
    digest: str = ""  # of its source, and of the local modules that it imports

    @classmethod
    def named(cls, text: str) -> "UserCode":
        place, _, name = (part.strip() for part in text.rpartition(":"))
        if not place or not name.isidentifier():
            raise InputError(f"Name a forecaster as FILE.py:Class or module:Class, not {text!r}.")
        code = cls(place, name, str(Path.cwd()))
        if place.lower().endswith(".py"):
            path = Path(place).expanduser().absolute()
            try:
                code = cls(str(path), name, str(path.parent), path.read_bytes())
            except OSError as error:
                raise InputError(f"Cannot read {place}: {error.strerror}. Check it.") from None
        code.make()
        return replace(code, digest=code._digest())

    def make(self) -> Forecaster:
        with self.blamed():
            members = vars(_load(self.place, self.folder, self.source))
            ours = [name for name, member in members.items() if _is_users_forecaster(member)]
            if self.name not in members and ours:
                raise unknown(f"class in {self.place}:", self.name, ours)
            kind = members.get(self.name)
            if not (inspect.isclass(kind) and issubclass(kind, Forecaster)):
                raise InputError(
                    f"{self.place} has no class {self.name} that subclasses "
                    "regimebt.regimes.Forecaster. Define it there, with a forecast() method."
                )
            if self.source is None and self.digest and self.digest != self._digest():
                raise InputError(f"{self.place} differs between processes. Restart the workers.")
            return kind()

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
                else "It must be importable, take no arguments, write forecast(), and call "
                "super() in any start() or update() of its own."
            )
            raise InputError(
                f"The forecaster {self.name} of {self.place} raised {type(error).__name__}{where}: "
                f"{' '.join(str(error).split()).rstrip('.')}. {hint}"
            ) from error

    def _digest(self) -> str:
        """Covers its own source, and every local module that it imports, however indirectly."""
        module = _load(self.place, self.folder, self.source)
        own = self.source or b""
        sources: dict[str, bytes] = {}
        waiting = _imported_names(own, "") | _origins(module)
        if self.source is None:
            own = Path(module.__file__).read_bytes() if module.__file__ else b""
            waiting |= {self.place, *_imported_names(own, module.__package__ or "")}
        while waiting:
            for spec in _local_specs(waiting.pop()):
                if spec.name not in sources and spec.origin and Path(spec.origin).is_file():
                    sources[spec.name] = Path(spec.origin).read_bytes()
                    waiting |= _imported_names(sources[spec.name], spec.parent or "")
        ordered = [sources[name] for name in sorted(sources)]
        return hashlib.sha256(b"\0".join([own, *ordered])).hexdigest()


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


def _is_users_forecaster(member: Any) -> bool:
    return inspect.isclass(member) and issubclass(member, Forecaster) and member is not Forecaster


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
