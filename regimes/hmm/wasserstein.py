"""The 2-Wasserstein distance between Gaussians."""

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Array
from ..moments import Gaussians


def distances(first: Gaussians, second: Gaussians) -> Array:
    """W2 between the Gaussians at equal positions; `second` must be positive definite.

    W2^2 = |m1 - m2|^2 + tr S1 + tr S2 - 2 tr (S2^1/2 S1 S2^1/2)^1/2. With S2 = L L', the matrix
    L' S1 L has the same eigenvalues as the one under the root, so no square root is formed.
    """
    roots = np.linalg.cholesky(second.covariances)
    eigenvalues = np.linalg.eigvalsh(roots.transpose(0, 2, 1) @ first.covariances @ roots)
    squared = (first.means - second.means) ** 2 + first.variances + second.variances
    squared -= 2 * np.sqrt(np.maximum(eigenvalues, 0.0))
    return np.asarray(np.sqrt(np.maximum(squared.sum(axis=1), 0.0)))


def nearest(states: Gaussians, templates: Gaussians) -> tuple[NDArray[np.intp], Array]:
    """Each state's nearest template, and its distance.

    Matching each coordinate alone costs no more than matching them jointly. That lower bound
    rules out most pairs without an eigendecomposition, and never the nearest one.
    """
    gaps = (states.means[:, None] - templates.means) ** 2
    gaps += (np.sqrt(states.variances)[:, None] - np.sqrt(templates.variances)) ** 2
    bounds = np.sqrt(gaps.sum(axis=2))
    each = np.arange(len(bounds))
    guess = bounds.argmin(axis=1)
    exact = np.full_like(bounds, np.inf)
    exact[each, guess] = distances(states, templates.take(guess))
    rows, columns = np.nonzero((bounds < exact[each, guess][:, None]) & np.isinf(exact))
    if len(rows):
        exact[rows, columns] = distances(states.take(rows), templates.take(columns))
    return exact.argmin(axis=1), exact.min(axis=1)
