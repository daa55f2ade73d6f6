"""A user's forecaster, named on the command line as FILE.py:Class or module:Class."""

import functools
import hashlib
import importlib
import inspect
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..common.errors import InputError, unknown
from ..regimes.forecaster import Forecaster


@dataclass(frozen=True)
class UserCode:
    """Where a forecaster comes from. A file is read once, so every worker runs the same source."""

    place: str  # an absolute path, or a module's name
    name: str  # of the class
    folder: str  # from which it may import
    source: bytes | None = None  # None for a module
    digest: str = ""  # of its source, and of what it imports from beside it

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
        """Covers the modules, classes and functions that it imports from its own folder."""
        module = _load(self.place, self.folder, self.source)
        sources, waiting = [self.source or b""], [module]
        seen: set[Path] = set()
        home = Path(module.__file__ or "").parent
        while waiting:
            module = waiting.pop()
            file = Path(getattr(module, "__file__", None) or "")
            if file in seen or not file.is_relative_to(home) or file.suffix != ".py":
                continue
            if seen or self.source is None:
                sources.append(file.read_bytes())
            seen.add(file)
            for member in vars(module).values():
                origin = member if inspect.ismodule(member) else inspect.getmodule(member)
                if origin and not _is_library(origin, home):
                    waiting.append(origin)
        return hashlib.sha256(b"\0".join(sources)).hexdigest()


def _is_library(module: types.ModuleType, home: Path) -> bool:
    """Whether it is ours, or lies in a virtual environment inside the user's folder."""
    inside = str(getattr(module, "__file__", "")).removeprefix(str(home))
    return module.__name__.startswith("regimebt.") or "site-packages" in inside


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
