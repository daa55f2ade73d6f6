"""Every built-in strategy, described once for the commands, the evidence and the pages.

A description names its Backtrader class, which declares the settings and builds the forecaster.
It does not import that class, so reports and the `regimes` command never load Backtrader.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

HMM = "hmm"
KNN = "knn"
KNN_PUBLISHED = "knn_published"
ROBUST = "robust"
CONTROL = "control"
EQUAL = "equal"
SPX = "spx"
MIX = "mix"
PARITY = "parity"
JUMP = "jump"
TREND = "trend"
UNTIMED = "untimed"


class Role(Enum):
    """The part that a strategy plays in a comparison."""

    MODEL = auto()
    CONTROL = auto()  # a model without the feature under test
    BENCHMARK = auto()  # needs no forecast of returns


@dataclass(frozen=True)
class Description:
    name: str  # on the command line and in stored files
    label: str  # for readers
    class_name: str  # in `regimebt.strategies`
    params: Mapping[str, Any] = field(default_factory=dict)  # make that class this strategy
    role: Role = Role.MODEL
    colour: str | None = None  # of its line, in every report
    in_prose: str | None = None  # its name inside a sentence, where that is not the label
    lacks: str | None = None  # for a control: what it does without
    rivals: tuple[str, ...] = ()  # the controls that it must answer to
    brings_rivals: bool = False  # whether they are run even if the user did not choose them
    seeded: bool = False  # whether its forecasts come from random starts, which are slow


_DESCRIPTIONS = (
    Description(
        HMM,
        "HMM",
        "WassersteinHMMStrategy",
        params={"preset": "paper"},
        colour="#1a4fd0",
        rivals=(CONTROL,),
        seeded=True,
    ),
    Description(KNN, "KNN", "KNNStrategy", colour="#b0307a", rivals=(CONTROL,)),
    Description(
        KNN_PUBLISHED,
        "Published KNN",
        "KNNStrategy",
        params={"preset": "published"},
        colour="#d9548f",
        rivals=(CONTROL,),
    ),
    Description(
        EQUAL,
        "Equal weight",
        "EqualWeight",
        role=Role.BENCHMARK,
        colour="#2b303a",
        in_prose="equal weight",
    ),
    Description(SPX, "Buy and hold", "SPXHold", role=Role.BENCHMARK, colour="#8d97a5"),
    Description(
        ROBUST,
        "Robust HMM",
        "WassersteinHMMStrategy",
        params={"preset": "robust"},
        colour="#00796b",
        rivals=(CONTROL,),
        seeded=True,
    ),
    Description(
        CONTROL,
        "Control",
        "ControlStrategy",
        role=Role.CONTROL,
        colour="#b8620a",
        lacks="no regimes",
    ),
    Description(
        MIX,
        "Policy mix",
        "FixedMix",
        role=Role.BENCHMARK,
        colour="#8a2b2b",
        in_prose="the policy mix",
    ),
    Description(
        PARITY,
        "Risk parity",
        "RiskParity",
        role=Role.BENCHMARK,
        colour="#71801c",
        in_prose="risk parity",
    ),
    Description(
        JUMP,
        "Jump",
        "JumpStrategy",
        colour="#6a3fb5",
        rivals=(TREND, UNTIMED),
        brings_rivals=True,
    ),
    Description(
        TREND,
        "Trend",
        "TrendStrategy",
        role=Role.CONTROL,
        colour="#0b8fc0",
        lacks="no regimes",
        rivals=(UNTIMED,),
    ),
    Description(
        UNTIMED,
        "Untimed",
        "TrendStrategy",
        params={"tilt": 0.0},
        role=Role.CONTROL,
        colour="#a8895f",
        lacks="no timing",
    ),
)

CATALOG = {description.name: description for description in _DESCRIPTIONS}
CHOICES = tuple(name for name in CATALOG if name != UNTIMED)  # `untimed` runs only as a rival
DEFAULT_STRATEGIES = (HMM, KNN, EQUAL, SPX, ROBUST, CONTROL)


def describe(name: str) -> Description:
    """The description of a built-in strategy, or that of a user's forecaster called `name`."""
    if name in CATALOG:
        return CATALOG[name]
    return Description(name, name, "ForecastStrategy", rivals=(CONTROL,), brings_rivals=True)


def describe_allocator(name: str) -> Description:
    """The description of a user's function, estimator or table. No control is like it."""
    return Description(name, name, "TargetWeights")


def names_with_role(role: Role) -> tuple[str, ...]:
    return tuple(name for name, description in CATALOG.items() if description.role is role)
