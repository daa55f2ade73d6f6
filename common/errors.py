"""The one error and the one warning that users are meant to see."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Prices, settings or a set-up that cannot be used.

    The message names the cause and the fix, so it can be shown to a user as it is. The command
    line prints it without a traceback and exits with status 2.

    Example:
        try:
            prices = read_prices("prices.csv")
        except InputError as error:
            print(error)
    """


class RegimeWarning(UserWarning):
    """The run went on, but something happened that affects how to read its result.

    Examples are a dropped day, a likely unadjusted split and a fallback that a strategy took.

    Example:
        warnings.simplefilter("error", RegimeWarning)  # stop at the first one instead
    """


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    hint = f"Did you mean {by_lower[close[0]]!r}?" if close else f"Known: {', '.join(choices)}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")
