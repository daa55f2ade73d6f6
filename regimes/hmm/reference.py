"""The reference engine: each EM step is hmmlearn's."""

from typing import Any

import numpy as np
from hmmlearn.hmm import GaussianHMM

from ...common.arrays import Array
from .model import Filter, Model


def to_hmmlearn(model: Model, **options: Any) -> Any:
    """`model` as a GaussianHMM with no priors, whose defaults depend on the data's scale."""
    states = len(model.means)
    twin = GaussianHMM(states, "full", covars_prior=0.0, init_params="", params="tmc", **options)
    twin.startprob_ = np.full(states, 1 / states)
    twin.transmat_ = model.transitions
    twin.means_ = model.means
    twin.covars_ = model.covariances
    return twin


def hmmlearn_step(current: Filter, lifted: Array) -> tuple[Model, Array]:
    # `fit` reports neither the days per state nor a singular result, so we call its two halves.
    features = lifted[:, 1 : 1 + current.model.means.shape[1]]
    try:
        twin = to_hmmlearn(current.model, implementation="scaling")
        twin._check()
        try:
            statistics, _ = twin._do_estep(features, None)
        except ValueError:  # the faster implementation underflows on a wild day
            twin.implementation = "log"
            statistics, _ = twin._do_estep(features, None)
    except ValueError as error:
        raise np.linalg.LinAlgError(str(error)) from error
    with np.errstate(invalid="ignore", divide="ignore"):  # an empty state: the caller replaces it
        twin._do_mstep(statistics)
    return Model(twin.transmat_, twin.means_, twin.covars_), statistics["post"]
