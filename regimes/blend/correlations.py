"""The EWMA mixture of correlations: among the assets themselves, or among their factors."""

import numpy as np

from ...common.arrays import Array
from ..rows import Rows
from .mixture import ANCHOR, JITTER, TINY, EwmaMixture, add_products, correlations

FACTOR_DAYS = 1260  # the window in which factors are found
NEW_FACTORS_EVERY = 63  # days, counted from the first
MOST_FACTORS = 32
LEAST_OWN_SHARE = 0.02  # of an asset's variance, so that no two assets seem a perfect hedge


class AssetCorrelations:
    """Candidates are whole correlation matrices."""

    def __init__(self, assets: int) -> None:
        self._products, self._table = np.zeros((2, ANCHOR + 1, assets, assets))
        self._mixture = EwmaMixture()
        self._seen = 0

    def add(self, standardised: Array) -> None:
        """Take in days of returns, each over its volatility."""
        add_products(standardised, self._seen, self._products)
        self._seen += len(standardised)

    def covariance(self, anchor: Array, volatilities: Array) -> Array:
        """Tomorrow's covariance, given the anchor's and these volatilities."""
        self._products[ANCHOR] = anchor
        correlations(self._products, np.empty(len(anchor)), self._table)
        return self._mixture.mix(self._table) * (volatilities * volatilities[:, None])

    def score(self, standardised: Array) -> None:
        """Score the candidates of the last `covariance` on the day that followed."""
        self._mixture.score_covariances(self._table, standardised)


class FactorCorrelations:
    """Candidates are covariances of the leading principal components. The rest is each asset's own.

    Among hundreds of assets the other components are mostly noise, and cost the most.
    """

    def __init__(self, assets: int) -> None:
        self._rows = Rows(assets)
        self._mixture = EwmaMixture()
        self._period = -1

    def add(self, standardised: Array) -> None:
        self._rows.extend(standardised)

    def covariance(self, anchor: Array, volatilities: Array) -> Array:
        rows = self._rows.array
        period = len(rows) // NEW_FACTORS_EVERY
        if period != self._period:
            self._period = period
            self._first = max(len(rows) - FACTOR_DAYS, 0)
            self._find_factors(rows[self._first :])
        new = rows[self._first + self._seen :]
        basis = self._basis
        # One more series has the assets' mean square, to bring factors to a correlation's scale.
        level = np.sqrt((new**2).mean(axis=1, keepdims=True))
        add_products(np.hstack([new @ basis, level]), self._seen, self._products)
        self._seen += len(new)
        self._table = self._products[:, :-1, :-1] / (self._products[:, -1:, -1:] + TINY)
        portfolios = basis / np.sqrt(anchor.diagonal() + TINY)[:, None]
        self._table[ANCHOR] = portfolios.T @ anchor @ portfolios
        self._table += JITTER * np.eye(basis.shape[1])
        variances, axes = np.linalg.eigh(self._mixture.mix(self._table))
        loadings = basis @ axes * np.sqrt(np.maximum(variances, 0.0))
        own = self._own_shares * max(len(basis) - variances.sum(), LEAST_OWN_SHARE * len(basis))
        loadings *= (volatilities / np.sqrt((loadings**2).sum(axis=1) + own))[:, None]
        covariance = loadings @ loadings.T
        np.fill_diagonal(covariance, volatilities**2)
        return np.asarray(covariance)

    def score(self, standardised: Array) -> None:
        self._mixture.score_covariances(self._table, standardised @ self._basis)

    def _find_factors(self, rows: Array) -> None:
        """Keep the components that noise would not give, by the law of Marchenko and Pastur."""
        days, assets = rows.shape
        unit = rows / np.maximum(np.linalg.norm(rows, axis=0), TINY)
        values, vectors = np.linalg.eigh(unit.T @ unit)
        count = int(np.clip((values > (1 + np.sqrt(assets / days)) ** 2).sum(), 1, MOST_FACTORS))
        self._basis = np.ascontiguousarray(vectors[:, -count:])
        own = np.maximum(1 - self._basis**2 @ values[-count:], LEAST_OWN_SHARE)
        self._own_shares = own / own.sum()
        self._products = np.zeros((ANCHOR + 1, count + 1, count + 1))
        self._seen = 0
