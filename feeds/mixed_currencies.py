"""Which currencies the prices are in, and the warning when they are not in one."""

from collections.abc import Mapping, Sequence

from ..common.notes import Kind, Note
from ..common.words import some
from .history import AssetHistory


def describe_mix(currencies: Mapping[str, str]) -> str:
    """Which assets are in which currency, unless all are known to be in one."""
    codes = dict.fromkeys(currencies.values())
    if len(codes) < 2 and "" not in codes:
        return ""
    return "; ".join(
        f"{some(name for name in currencies if currencies[name] == code)} in "
        f"{code or 'an unknown currency'}"
        for code in codes
    )


def mix_warnings(currencies: Mapping[str, str], flags: str = "--currency and --fx") -> list[Note]:
    """A warning unless all assets are known to be in one currency. `flags` convert them."""
    mix = describe_mix(currencies)
    is_known = all(currencies.values())
    state = "in several currencies" if is_known else "not known to be in one currency"
    message = (
        f"The prices are {state} ({mix}), so returns leave out exchange rates. To convert them, "
        f"give {flags}."
    )
    return [Note.warning(message, Kind.CURRENCY)] if mix else []


def stated_currencies(histories: Sequence[AssetHistory], notes: list[Note]) -> dict[str, str]:
    """The currencies that files state, with a warning unless they are one."""
    stated = {h.name: " and ".join(h.currencies) for h in histories if h.currencies}
    notes += mix_warnings(stated)
    for history in histories:
        if len(history.currencies) > 1:
            message = (
                f"{history} has rows in the currencies {stated[history.name]}, and a change of "
                "currency counts as a return. Convert them into one."
            )
            notes.append(Note.warning(message, Kind.CURRENCY))
    return stated
