"""Lasting regime identities for states whose numbering changes from fit to fit."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Array
from ..moments import Gaussians
from .wasserstein import nearest


@dataclass(frozen=True, eq=False)
class States:
    """The K states of a fit, in feature space and as the next day's asset returns."""

    features: Gaussians
    assets: Gaussians


class Templates:
    """G regimes, ordered once from the calmest to the wildest, that follow their states slowly."""

    def __init__(self, calibration: States, smoothing: float) -> None:
        order = np.argsort(calibration.assets.variances.sum(axis=1), kind="stable")
        self.features = calibration.features.take(order)
        self.assets = calibration.assets.take(order)
        self._smoothing = smoothing

    def absorb(self, states: States, probabilities: Array) -> tuple[Array, Array]:
        """Match `states` to templates, then move each template toward the states it received.

        Returns the membership (G, K), with a single 1 in each column, and each state's W2
        distance to its template before the move. Several states may share a template.
        """
        matches, distances = nearest(states.features, self.features)
        membership = (np.arange(len(self.features.means))[:, None] == matches).astype(float)
        shares = membership * np.maximum(probabilities, 1e-300)
        totals = shares.sum(axis=1, keepdims=True)
        pull = self._smoothing * shares / np.where(totals > 0, totals, 1.0)
        weights = np.hstack([np.diag(1 - pull.sum(axis=1)), pull])
        self.features = Gaussians.joined([self.features, states.features]).mixed(weights)
        self.assets = Gaussians.joined([self.assets, states.assets]).mixed(weights)
        return membership, distances
