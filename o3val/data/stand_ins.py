"""A mean that comes without samples gets deviations that stand in for them, so that all data have one form."""

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError
from o3val.types import Array


def has_mpmath_numbers(mean: ArrayLike) -> bool:
    return hasattr(np.ravel(mean)[0], "context")


def rounding(values: Array) -> Array:
    """Return the last digit of each number, if all were saved to the same significant digits, decimals or bits."""
    numbers = values.tolist()
    digits = next((n for n in range(3, 15) if all(float(f"{x:.{n}e}") == x for x in numbers)), 15)
    decimals = next((n for n in range(300) if all(round(x, n) == x for x in numbers)), 300)
    in_single_precision = not np.any(np.frexp(values)[0] * 2**24 % 1)
    relative = max(10.0**-digits, 2.0**-23 * in_single_precision)
    return np.maximum(relative * np.abs(values), 10.0**-decimals)


def with_all_digits(given: ArrayLike, values: Array) -> tuple[Array, Array]:
    """Return a noise-free mean, as mpmath's numbers or else as the floats `values`, and its rounding errors."""
    if not has_mpmath_numbers(given):
        return values, rounding(values)
    exact = np.asarray(given)
    return exact, max(10 * float(exact[0].context.eps), 1e-100) * np.abs(values)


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
