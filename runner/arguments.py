"""A user's forecaster or allocator, and the arguments that `Mine.window=63` can give it."""

import copy
import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from ..common import InputError
from ..regimes.forecaster import Forecaster

_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


def is_forecaster(source: Any) -> bool:
    """Whether it is a `Forecaster`, or a class of them."""
    return issubclass(_class_of(source), Forecaster)


def is_tradable(source: Any) -> bool:
    """Whether it is a forecaster, an estimator, a function or a table, or a class of those."""
    if isinstance(source, pd.DataFrame) or is_forecaster(source) or hasattr(source, "fit"):
        return True
    bases = _class_of(source).__mro__
    if any(base.__module__.startswith("backtrader.") for base in bases):
        return False  # its strategies can be called too, but give no weights
    return any("__call__" in vars(base) for base in bases)


def name_of(source: Any) -> str:
    """What to call it, when the user gave it no name."""
    if isinstance(source, pd.DataFrame):
        return "table"
    if isinstance(source, partial):
        return name_of(source.func)
    name = str(getattr(source, "__name__", type(source).__name__))
    return name if name.isidentifier() else "allocator"  # a lambda has no name


def argument_names(source: Any) -> list[str]:
    if _has_set_params(source):
        return list(source.get_params())
    return [spec.name for spec in _parameters(source) if spec.kind in _BY_NAME]


def takes_any_name(source: Any) -> bool:
    return any(spec.kind is spec.VAR_KEYWORD for spec in _parameters(source))


def with_arguments(source: Any, name: str, arguments: Mapping[str, Any]) -> Any:
    """What a strategy is given: an instance, a function or a table. `source` stays as it is."""
    if inspect.isclass(source) or _is_function(source):
        _require_arguments(source, name, arguments)
    if inspect.isclass(source):
        return source(**arguments)
    if not arguments:
        return source
    if _is_function(source):
        return partial(source, **arguments)
    if _has_set_params(source):
        changed = copy.deepcopy(source)
        changed.set_params(**arguments)
        return changed
    return type(source)(**{**_first_arguments(source, name), **arguments})


def _class_of(source: Any) -> type:
    return source if inspect.isclass(source) else type(source)


def _is_function(source: Any) -> bool:
    """A decorator such as `functools.cache` makes an object that stands for a function."""
    return (
        inspect.isroutine(source) or isinstance(source, partial) or hasattr(source, "__wrapped__")
    )


def _has_set_params(source: Any) -> bool:
    """Whether it is an instance that follows scikit-learn's rules."""
    follows = hasattr(source, "get_params") and hasattr(source, "set_params")
    return follows and not inspect.isclass(source)


def _parameters(source: Any) -> list[inspect.Parameter]:
    """Those of a function after the returns, or those of the class."""
    if isinstance(source, pd.DataFrame):
        return []
    try:
        if _is_function(source):
            return list(inspect.signature(source).parameters.values())[1:]
        return list(inspect.signature(_class_of(source)).parameters.values())
    except ValueError:  # compiled code may have no signature
        return []


def _require_arguments(source: Any, name: str, arguments: Mapping[str, Any]) -> None:
    for spec in _parameters(source):
        if spec.kind in _BY_NAME and spec.default is spec.empty and spec.name not in arguments:
            raise InputError(
                f"{name} needs its argument {spec.name}. Give it a default, or a value with --set "
                f"{name}.{spec.name}=VALUE (in Python, {name}={{{spec.name!r}: VALUE}})."
            )


def _first_arguments(instance: Any, name: str) -> dict[str, Any]:
    """The arguments that `instance` was made with, proved by making its equal from them."""
    import joblib

    kept = {
        key: getattr(instance, key) for key in argument_names(instance) if hasattr(instance, key)
    }
    refusal = InputError(
        f"{name} is an instance whose attributes do not tell the arguments it was made with, so it "
        f"cannot be given others. Pass the class {type(instance).__name__} itself."
    )
    try:
        is_equal = joblib.hash(vars(type(instance)(**kept))) == joblib.hash(vars(instance))
    except Exception as error:  # the user's own `__init__` runs here
        raise refusal from error
    if not is_equal:
        raise refusal
    return kept
