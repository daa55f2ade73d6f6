"""What the user asks about, checked: weights, shocks, episodes and a limit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..common.calendar import as_day
from ..common.errors import InputError, unknown
from ..common.rates import is_rate
from ..common.settings import is_number
from .settings import RiskSettings

LARGEST_GROSS = 5.0  # plain numbers that add up to more were meant as percent
LARGEST_RISE = 2.0  # and so was a plain shock that is larger

Span = tuple[pd.Timestamp, pd.Timestamp]


@dataclass(frozen=True)
class Questions:
    """All but the weights. Only the names in a shock are left to check, against the prices."""

    settings: RiskSettings
    shocks: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    episodes: Sequence[Span] = ()
    limit: float | None = None
    title: str | None = None

    @classmethod
    def of(
        cls, settings: RiskSettings, shocks: Any, episodes: Any, limit: Any, title: str | None
    ) -> "Questions":
        """From the flags' texts, or from the arguments of `assess_risk`."""
        return cls(settings, _shocks(shocks), _episodes(episodes), _limit(limit), title)


def checked_weights(given: Any, assets: Sequence[str]) -> pd.Series:
    """From a mapping, a Series or "SPX=0.6,BOND=40%". A weight of `cash` must be the rest."""
    weights: dict[str, float] = {}
    in_plain_numbers = 0.0
    for name, value in _pairs(given, "the weights by name, such as SPX=0.6,BOND=0.4"):
        if name in weights:
            raise InputError(f"The weights name {name} twice. Give it one weight.")
        if name not in assets and name.lower() != "cash":
            raise unknown("asset in the weights", name, assets)
        weights[name] = _fraction(value, f"The weight of {name} must be a number such as 0.6")
        if not _is_percent(value):
            in_plain_numbers += abs(weights[name])
    if in_plain_numbers > LARGEST_GROSS:
        raise InputError(
            f"The weights add up to {in_plain_numbers:g} times the equity, so they look like "
            "percent. Write 60% as 0.6, or write any weight with its sign, as 60%."
        )
    total = sum(weights.values())
    if weights.keys() - set(assets) and not math.isclose(total, 1, abs_tol=1e-3):
        raise InputError(f"With cash, the weights add up to {total:g}, not 1. Leave cash out.")
    return pd.Series({name: weights[name] for name in weights if name in assets}, dtype=float)


def _shocks(given: Any) -> dict[str, dict[str, float]]:
    """From names to moves, or from one or more sets of moves, which then name themselves."""
    if given is None:
        return {}
    if isinstance(given, Mapping) and all(_is_moves(value) for value in given.values()):
        return {str(name): _moves(moves) for name, moves in given.items()}
    unnamed = [_moves(moves) for moves in (given if isinstance(given, list | tuple) else [given])]
    return {shock_name(moves): moves for moves in unnamed}


def shock_name(moves: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {100 * move:+g}%" for name, move in moves.items())


def _is_moves(value: Any) -> bool:
    return isinstance(value, Mapping | pd.Series) or (isinstance(value, str) and "=" in value)


def _moves(given: Any) -> dict[str, float]:
    moves: dict[str, float] = {}
    for name, value in _pairs(given, "a shock by name, such as SPX=-20%,OIL=+30%"):
        move = _fraction(value, f"The shock to {name} must be a number such as -20%")
        if is_rate(name):
            raise InputError(f"{name} is an interest rate, not a price. Shock a bond fund instead.")
        if not _is_percent(value) and not -1 <= move <= LARGEST_RISE:
            raise InputError(
                f"The shock to {name} is {move:+.0%}, and a price cannot fall by over 100% and "
                f"seldom triples. If {value} is in percent, write '{value}%'."
            )
        if move < -1:
            raise InputError(f"{name} cannot fall by over 100%. Give a smaller fall than {value}.")
        if moves.setdefault(name, move) != move:
            raise InputError(
                f"One shock moves {name} by both {moves[name]:+.0%} and {move:+.0%}. Keep one, or "
                "give each in a shock of its own."
            )
    if not moves:
        raise InputError("A shock names no asset. Give one, such as SPX=-20%.")
    return moves


def _episodes(given: Any) -> list[Span]:
    """From one or more of "2022-01-03:2022-10-14" or a pair of dates."""
    if given is None:
        return []
    episodes = list(given.values()) if isinstance(given, Mapping) else _as_list(given)
    if len(episodes) == 2 and all(len(_ends(episode)) == 1 for episode in episodes):
        episodes = [episodes]
    spans = []
    for episode in episodes:
        ends = [as_day("An episode's first or last day", end) for end in _ends(episode)]
        if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[0] >= ends[1]:
            raise InputError(
                "An episode is two dates, the earlier first, such as 2022-01-03:2022-10-14, not "
                f"{episode!r}."
            )
        spans.append((ends[0], ends[1]))
    return list(dict.fromkeys(spans))


def _ends(episode: Any) -> list[Any]:
    return episode.split(":") if isinstance(episode, str) else _as_list(episode)


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _limit(given: Any) -> float | None:
    if given is None:
        return None
    limit = _fraction(given, "The limit must be a share of equity such as 5%")
    if limit <= 0:
        raise InputError(f"The limit is a loss above zero, such as 5%, not {given}.")
    if limit >= 1 and not _is_percent(given):
        raise InputError(
            f"A limit of {given} is {limit:,.0%} of the equity. It is a share of equity, not a sum "
            "of money: for five percent, write 5% or 0.05."
        )
    return limit


def _pairs(given: Any, wanted: str) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping | pd.Series):
        return [(str(name), value) for name, value in given.items()]
    if isinstance(given, str):
        parts = [part.rpartition("=") for part in given.split(",") if part.strip()]
        if parts and all(name.strip() for name, _, _ in parts):
            return [(name.strip(), value.strip()) for name, _, value in parts]
    raise InputError(f"Give {wanted}, not {given!r}.")


def _is_percent(value: Any) -> bool:
    return isinstance(value, str) and value.endswith("%")


def _fraction(value: Any, demand: str) -> float:
    number = value
    if isinstance(value, str):
        try:
            number = float(value[:-1]) / 100 if _is_percent(value) else float(value)
        except ValueError:
            number = None
    if not is_number(number):
        raise InputError(f"{demand}, not {value!r}.")
    return float(number)
