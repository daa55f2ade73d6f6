"""The reference engine: hmmlearn works out the statistics of each EM step."""

from typing import Any

import numpy as np
from hmmlearn.hmm import GaussianHMM

from .model import Days, Filter, Model, Statistics


def to_hmmlearn(model: Model, **options: Any) -> Any:
    """`model` as a GaussianHMM with no priors, whose defaults depend on the data's scale."""
    states = len(model.means)
    twin = GaussianHMM(states, "full", covars_prior=0.0, init_params="", params="tmc", **options)
    twin.startprob_ = np.full(states, 1 / states)
    twin.transmat_ = model.transitions
    twin.means_ = model.means
    twin.covars_ = model.covariances
    return twin


def hmmlearn_statistics(current: Filter, days: Days) -> Statistics:
    # `fit` reports neither the days per state nor a singular result, so we call its first half.
    try:
        twin = to_hmmlearn(current.model, implementation="scaling")
        twin.startprob_ = current.prior[: current.model.order]
        twin._check()
        try:
            found, _ = twin._do_estep(days.features, None)
        except ValueError:  # the faster implementation underflows on a wild day
            twin.implementation = "log"
            found, _ = twin._do_estep(days.features, None)
    except ValueError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    products = found["obs*obs.T"][:, *np.triu_indices(days.features.shape[1])]
    return Statistics(np.column_stack([found["post"], found["obs"], products]), found["trans"])
