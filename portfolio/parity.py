"""Equal risk contributions."""

import numpy as np

from ..common.arrays import Array

MOST_STEPS = 200


def equal_risk(covariance: Array) -> Array | None:
    """Long weights that sum to 1 and give each asset the same w[i] (covariance @ w)[i].

    They are proportional to the minimum of y' C y / 2 - sum(log y), which is convex (Spinu 2013),
    so damped Newton steps reach it from anywhere. Returns None if some long mix has no risk.
    """
    scale = np.sqrt(covariance.diagonal())
    if not scale.min() > 0:
        return None
    correlation = covariance / scale / scale[:, None]
    y = np.full(len(scale), np.sqrt(len(scale) / max(correlation.sum(), 1.0)))
    for _ in range(MOST_STEPS):
        gradient = correlation @ y - 1 / y
        try:
            step = np.linalg.solve(correlation + np.diag(y**-2), gradient)
        except np.linalg.LinAlgError:
            return None
        size = float(np.abs(step / y).max())
        y = y - (step if size < 0.3 else step / (1 + size))
        if size < 1e-7:  # convergence is quadratic, so what is left is rounding
            weights = y / scale
            return np.asarray(weights / weights.sum())
    return None
