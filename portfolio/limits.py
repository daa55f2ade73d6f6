"""The linear limits on the weights, and which of them clash."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.arrays import Array, Mask
from ..common.errors import InputError, unknown
from ..common.result import Limit
from .settings import DUST, MOST, SLACK, OptimizerSettings


@dataclass(frozen=True, eq=False)
class Limits:
    """lowest <= w <= highest, floors <= groups @ w <= caps, and |w|_1 <= gross.

    The first group holds every asset, so its floor and cap bound the sum of the weights.
    """

    lowest: Array
    highest: Array
    groups: Array
    floors: Array
    caps: Array
    gross: float

    @classmethod
    def of(
        cls, assets: Sequence[str], settings: OptimizerSettings, without: Collection[str] = ()
    ) -> "Limits":
        """The limits before any scaling to a volatility target, less those named in `without`."""
        least = float(settings.min_weight)
        most = float(settings.highest_weight(len(assets)))
        lowest = np.full(len(assets), min(least, 0.0) if "min_weight" in without else least)
        highest = np.full(len(assets), MOST if "max_weight" in without else most)
        for name, (low, high) in (settings.bounds or {}).items():
            at = position(assets, name, "bounds")
            lowest[at] = min(low, 0.0) if "bounds" in without else low
            highest[at] = MOST if "bounds" in without else high
        named = {"invested": (assets, *settings.unscaled_range)}
        named |= {f"groups.{name}": tuple(group) for name, group in (settings.groups or {}).items()}
        groups = np.zeros((len(named), len(assets)))
        ranges = np.empty((2, len(named)))
        for row, (label, (names, low, high)) in enumerate(named.items()):
            groups[row, [position(assets, name, "groups") for name in names]] = 1.0
            ranges[:, row] = (-10 * MOST, 10 * MOST) if label in without else (low, high)
        gross = math.inf if "max_gross" in without else settings.unscaled_gross
        return cls(lowest, highest, groups, ranges[0], ranges[1], gross)

    @cached_property
    def shorts(self) -> bool:
        return bool(self.lowest.min() < 0)

    @cached_property
    def total(self) -> tuple[float, float]:
        """The range of the sum of the weights."""
        return float(self.floors[0]), float(self.caps[0])

    @cached_property
    def inside(self) -> tuple[float, float]:
        """The range in which no weight is at a bound, other than a bound of zero."""
        floor = self.lowest[self.lowest != 0].max(initial=-math.inf)
        cap = self.highest[self.highest != 0].min(initial=math.inf)
        return float(floor) + DUST, float(cap) - DUST

    def excess(self, weights: Array) -> float:
        """By how much `weights` break the limits, in all."""
        totals = self.groups @ weights
        gaps = [self.lowest - weights, weights - self.highest, self.floors - totals]
        gaps += [totals - self.caps, np.abs(weights).sum(keepdims=True) - self.gross]
        return float(np.concatenate(gaps).clip(0.0).sum())

    def with_total(self, low: float, high: float) -> "Limits":
        return replace(self, floors=np.r_[low, self.floors[1:]], caps=np.r_[high, self.caps[1:]])

    def among(self, members: Mask) -> "Limits":
        """The limits with non-members held at zero, and each group's range within its reach."""
        return self.fixing(~members, np.zeros(len(members)))

    def fixing(self, fixed: Mask, weights: Array) -> "Limits":
        """The limits with `fixed` assets held at `weights`, and every range within its reach."""
        lowest = np.where(fixed, weights, self.lowest)
        highest = np.where(fixed, weights, self.highest)
        least_gross = float(np.abs(np.clip(0.0, lowest, highest)).sum())
        floors = np.minimum(self.floors, self.groups @ highest)
        caps = np.maximum(self.caps, self.groups @ lowest)
        return Limits(lowest, highest, self.groups, floors, caps, max(self.gross, least_gross))

    def admitting(self, weights: Array) -> "Limits":
        """The limits, widened just enough for `weights` to meet them."""
        totals = self.groups @ weights
        return Limits(
            lowest=np.minimum(self.lowest, weights),
            highest=np.maximum(self.highest, weights),
            groups=self.groups,
            floors=np.minimum(self.floors, totals),
            caps=np.maximum(self.caps, totals),
            gross=max(self.gross, float(np.abs(weights).sum())),
        )


def binding_limit(
    weights: Array, gains: Array, penalty: float, limits: Limits, halted: Mask | None
) -> Limit | None:
    """The halt or the bound that forbids a swap with a free asset, though it would pay.

    `gains` is the objective's gradient at `weights`. A limit of zero counts as no bound.
    """
    best = -math.inf  # the highest gain among assets that may be bought
    worst = math.inf  # the lowest gain among those that may be sold
    stopped_buys: list[tuple[float, Limit]] = []
    stopped_sales: list[tuple[float, Limit]] = []
    columns = (weights.tolist(), gains.tolist(), limits.lowest.tolist(), limits.highest.tolist())
    for asset, (weight, gain, lowest, highest) in enumerate(zip(*columns, strict=True)):
        is_halted = halted is not None and halted[asset]
        if weight > highest - DUST:
            if highest:
                stopped_buys.append((gain, Limit.BOUND))
        elif is_halted:
            stopped_buys.append((gain, Limit.HALT))
        elif gain > best:
            best = gain
        if weight < lowest + DUST:
            if lowest:
                stopped_sales.append((gain, Limit.BOUND))
        elif is_halted:
            stopped_sales.append((gain, Limit.HALT))
        elif gain < worst:
            worst = gain
    swaps = [(gain - worst, limit) for gain, limit in stopped_buys]
    swaps += [(best - gain, limit) for gain, limit in stopped_sales]
    profit, limit = max(swaps, default=(0.0, None))
    return limit if profit > 2 * penalty else None


def position(assets: Sequence[str], name: str, setting: str) -> int:
    if name not in assets:
        raise unknown(f"asset in {setting}", name, assets)
    return assets.index(name)


def _in_words(settings: OptimizerSettings, count: int) -> dict[str, str]:
    """The limits that are set, by the names that `Limits.of` can leave out."""
    words = {
        "max_weight": f"max_weight={settings.highest_weight(count):g}",
        "min_weight": f"min_weight={settings.min_weight:g}",
        "invested": f"invested={settings.invested_text}",
    }
    if settings.unscaled_range != tuple(settings.invested):
        words["invested"] = "the fully invested mix that volatility_target scales"
    if settings.max_gross is not None:
        words["max_gross"] = f"max_gross={settings.max_gross:g}"
    for name in ("bounds", "constraints"):
        if getattr(settings, name):
            words[name] = name
    for group in settings.groups or {}:
        words[f"groups.{group}"] = f"groups.{group}"
    return words


def limits_barring(weights: Array, assets: Sequence[str], settings: OptimizerSettings) -> str:
    """The limit that `weights` break the most, in words; empty if they break none."""
    words = _in_words(settings, len(assets))
    if Limits.of(assets, settings).excess(weights) < 1e-6:
        return ""
    return words[min(words, key=lambda name: Limits.of(assets, settings, [name]).excess(weights))]


def refuse_clashes(
    assets: Sequence[str], settings: OptimizerSettings, can_meet: Callable[[Limits, bool], bool]
) -> None:
    """Name the fewest limits that cannot hold together, if there are any.

    `can_meet` says whether weights exist within some limits, with or without `constraints`.
    """
    limits = Limits.of(assets, settings)
    low, high = limits.total
    count = len(assets)
    words = _in_words(settings, count)
    largest, smallest, invested = words["max_weight"], words["min_weight"], words["invested"]
    if (limits.lowest > limits.highest).any():
        raise InputError(f"{smallest} and {largest} cannot hold together. Lower min_weight.")
    if limits.highest.sum() < low - SLACK:
        raise InputError(
            f"{'bounds' if settings.bounds else largest} and {invested} cannot hold together: "
            f"{count} asset(s) can hold only {limits.highest.sum():.0%} of the portfolio. Raise "
            f"max_weight (or bounds) to at least {np.ceil(1e3 * low / count) / 1e3:g}, or add "
            "assets."
        )
    if limits.lowest.sum() > high + SLACK:
        raise InputError(
            f"{'bounds' if settings.bounds else smallest} and {invested} cannot hold together: "
            f"the lowest weights add up to {limits.lowest.sum():.0%}. Lower min_weight (or "
            "bounds), or raise invested."
        )
    if not (settings.groups or settings.max_gross or settings.constraints):
        return
    if can_meet(limits, True):
        return
    blameless: set[str] = set()  # The other limits clash even without these.
    for name in words:
        trial = blameless | {name}
        if not can_meet(Limits.of(assets, settings, trial), "constraints" not in trial):
            blameless = trial
    clashing = [text for name, text in words.items() if name not in blameless]
    if len(clashing) == 1:  # It clashes with the floor or cap on single weights.
        clashing.insert(0, smallest if "min_weight" in blameless else largest)
    *firsts, last = clashing
    raise InputError(f"{', '.join(firsts)} and {last} cannot hold together. Loosen one of them.")
