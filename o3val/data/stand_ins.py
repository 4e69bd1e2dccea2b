"""A mean that comes without samples gets deviations that stand in for them, so that all data have one form."""

import numpy as np

from o3val.errors import InputError
from o3val.types import Array


def with_all_digits(given: Array, values: Array) -> tuple[Array, float]:
    """Return a noise-free mean, as mpmath's numbers or else as the floats `values`, and its relative rounding."""
    if context := getattr(given[0], "context", None):
        return given, max(10 * float(context.eps), 1e-100)
    for digits in range(3, 15):
        if all(float(f"{value:.{digits}e}") == value for value in values):
            return values, 10.0**-digits
    return values, 1e-15


def stand_ins(root: Array) -> Array:
    """Return deviations whose mean has exactly the covariance SᵀS, for `root` = S."""
    n = 2 * len(root)
    return np.vstack([root, -root]) * np.sqrt(n * (n - 1) / 2)


def gaussian_samples(root: Array, count: int) -> Array:
    """Make Gaussian deviations whose mean has exactly the covariance SᵀS, for `root` = S.

    There are `count` of them, but at least one more than S has rows, and at most fifty times as many. Gaussian ones
    are a random rotation of any others with that covariance.
    """
    n = np.clip(count, len(root) + 1, 50 * len(root))
    frame = np.random.default_rng(0).standard_normal((n, len(root)))
    return np.linalg.qr(frame - frame.mean(axis=0))[0] @ root * np.sqrt(n * (n - 1))


def square_root(covariance: Array, size: int) -> Array:
    """Return S with SᵀS = covariance, with as many rows as the rank."""
    if covariance.shape != (size, size):
        raise InputError(f"the covariance has shape {covariance.shape}, but the mean has {size} time slices.")
    scale = np.sqrt(np.abs(np.diag(covariance)))
    safe = np.where(scale > 0, scale, 1)
    correlation = covariance / safe / safe[:, None]
    values, vectors = np.linalg.eigh(correlation)
    if not np.allclose(correlation, correlation.T, atol=1e-5) or values[0] < -1e-5 * values[-1] or not scale.any():
        raise InputError("the covariance is not symmetric and positive. Check the matrix, or give it more digits.")
    keep = values > max(1e-13 * values[-1], -3 * values[0])  # rounding spreads zeros to both signs
    return (vectors[:, keep] * np.sqrt(values[keep])).T * scale
