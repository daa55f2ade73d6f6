"""The one error and the one warning that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Prices, settings or a set-up that we cannot use. The message names the cause and the fix."""


class RegimeWarning(UserWarning):
    """The run went on, but something happened that affects how to read its result."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f"Did you mean {by_lower[close[0]]!r}?" if close else f"Known: {', '.join(choices)}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")
