"""The forecasters' settings. docs/parameters.md explains each."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..common import InputError
from ..common.rungs import NAMES
from ..common.settings import Settings, checked, choice, flag, integer, is_names, number

MAX_STATES = 26  # regimes are lettered A to Z


@dataclass(frozen=True, kw_only=True)
class LadderSettings(Settings):
    """What the market's regimes depend on."""

    regime_assets: Sequence[str] | None = checked(None, "a list of asset names", is_names)
    templates: int = integer(len(NAMES), high=MAX_STATES)
    hedge_pair: Sequence[str] | None = checked(
        None,
        "two different names, the equities and then their hedge",
        lambda value: is_names(value) and len(value) == 2,
    )


@dataclass(frozen=True, kw_only=True)
class FeatureSettings(Settings):
    """How returns become the features that a model sees. Windows are in trading days."""

    volatility_window: int = integer(60, low=2)
    mean_window: int = integer(20)
    log_volatility: bool = flag(False)
    regime_assets: Sequence[str] | None = checked(None, "a list of asset names", is_names)
    factors: int | None = integer(None, low=0)


@dataclass(frozen=True, kw_only=True)
class KNNSettings(FeatureSettings):
    """The settings of `NearestNeighbors`. A bad value raises `InputError`.

    Args:
        neighbors: how many similar past days are averaged.
        lookback: how many recent trading days are searched; None searches all.
        skip_days: how many days before today may not be neighbours.
        standardize: whether each feature is divided by its standard deviation.
        mean_trigger: hold until the daily mean has moved this far, in Euclidean distance.
        covariance_trigger: hold until the covariance has moved by this fraction of its norm.

    docs/parameters.md describes the feature settings that it shares with the HMMs.

    Example:
        >>> model = NearestNeighbors(KNNSettings(neighbors=30, lookback=756))
    """

    neighbors: int = integer(50, low=3)
    lookback: int | None = integer(None)
    skip_days: int = integer(0, low=0)
    standardize: bool = flag(True)
    mean_trigger: float | None = number(None)
    covariance_trigger: float | None = number(None)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lookback is not None and self.lookback < self.neighbors:
            raise InputError(
                f"A lookback of {self.lookback} days cannot hold {self.neighbors} neighbors. "
                "Raise lookback or lower neighbors."
            )


@dataclass(frozen=True, kw_only=True)
class PublishedKNNSettings(KNNSettings):
    """The constants of the paper's author, which give its published figures."""

    neighbors: int = integer(40, low=3)
    skip_days: int = integer(1, low=0)
    standardize: bool = flag(False)


@dataclass(frozen=True, kw_only=True)
class ChainSettings(FeatureSettings):
    """What the paper's HMM and the ensemble have in common."""

    seed: int = integer(0, low=0)
    engine: str = choice("fast", "hmmlearn")
    min_states: int = integer(2, high=MAX_STATES)
    max_states: int = integer(6, high=MAX_STATES)
    refit_every: int = integer(1)
    tolerance: float = number(0.01)
    max_iterations: int = integer(100)
    ridge: float = number(1e-3, low=1e-9)
    transition_floor: float = number(1e-4, low=1e-12, high=0.01)
    templates: int = integer(6, high=MAX_STATES)
    template_smoothing: float = number(0.05, high=1.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_states > self.max_states:
            raise InputError(
                f"min_states ({self.min_states}) is above max_states ({self.max_states}). "
                "Lower the first or raise the second."
            )


@dataclass(frozen=True, kw_only=True)
class HMMSettings(ChainSettings):
    """The settings of `WassersteinHMM`. A bad value raises `InputError`.

    Args:
        min_states, max_states: the range from which the number of states is chosen.
        refit_every, select_every: trading days between refits, and between those choices.
        validation_days: the latest trading days, on which each number of states is scored.
        order_penalty: the log likelihood that each state must earn on those days.
        fit_on_validation: whether the candidates are also fitted on those days.
        templates: the number of lettered regimes.
        seed: fixes the random starts.

    docs/parameters.md describes the settings of the features and of EM.

    Example:
        >>> model = WassersteinHMM(HMMSettings(max_states=4, seed=1))
    """

    select_every: int = integer(5)
    validation_days: int = integer(252)
    order_penalty: float = number(1.0)
    fit_on_validation: bool = flag(False)


@dataclass(frozen=True, kw_only=True)
class EnsembleSettings(ChainSettings):
    """The settings of `HMMEnsemble`. A bad value raises `InputError`.

    Args:
        chains: the number of chains on returns, rolling volatilities and rolling means.
        quick_chains: the number of chains on returns alone.
        min_states, max_states: the range of the chains' numbers of states.
        refit_every: trading days between refits.
        shrink_means: whether each state's mean is pulled toward the long-run mean.
        threads: for the full refits; None uses every core. It never changes a result.
        seed: fixes the random starts.

    docs/parameters.md describes the settings of the features and of EM.

    Example:
        >>> model = HMMEnsemble(EnsembleSettings(chains=4, quick_chains=2))
    """

    refit_every: int = integer(5)
    tolerance: float = number(0.1)
    log_volatility: bool = flag(True)
    chains: int = integer(10)
    quick_chains: int = integer(5, low=0)
    threads: int | None = integer(None)
    shrink_means: bool = flag(True)


@dataclass(frozen=True, kw_only=True)
class BlendSettings(Settings):
    """Whether a preset wraps its forecaster in `VolatilityBlend`, and with what warm-up."""

    fast_risk: bool = flag(True)
    rehearsal_days: int = integer(252, low=0)
