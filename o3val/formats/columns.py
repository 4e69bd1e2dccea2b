"""What a table's columns hold, judged by their numbers."""

import numpy as np

from o3val.types import Array

FLAT = 0.1  # values that scatter by less than this share are no correlator over time
PLAIN = 6.0  # standard errors, from which on a mean is not zero


def whole(values: Array) -> Array:
    return np.all(values == np.round(values), axis=0)


def constant(values: Array) -> Array:
    return np.all(values == values[0], axis=0)


def counts(values: Array) -> Array:
    """Whole numbers, or numbers that go one way, as eight samples do once in 20,000 times.

    A long counter may turn back now and then, as it does if 1,000 is read with a decimal comma.
    """
    steps = np.diff(values, axis=0)
    turns = len(steps) - np.maximum((steps > 0).sum(axis=0), (steps < 0).sum(axis=0))
    return ~constant(values) & (whole(values) | (turns <= len(values) // 15) & (len(values) >= 8))


def signal(samples: Array) -> Array:
    """Whether each column's mean is plainly not zero."""
    with np.errstate(all="ignore"):
        return np.abs(samples.mean(axis=0)) * np.sqrt(len(samples)) > PLAIN * samples.std(axis=0)


def differ(first: Array, second: Array) -> bool:
    """Whether two sets of samples have plainly different means. A percent never counts: chains drift."""
    with np.errstate(all="ignore"):
        error = np.sqrt(first.var(axis=0, ddof=1) / len(first) + second.var(axis=0, ddof=1) / len(second))
        shift = np.abs(first.mean(axis=0) - second.mean(axis=0))
        return bool(np.mean(shift > PLAIN * error + 0.01 * np.abs(first.mean(axis=0))) > 0.25)


def explained(values: Array, index: Array) -> float:
    """The share of the variance in ln |values| that a column of whole numbers explains, beyond chance."""
    _, group, sizes = np.unique(index, return_inverse=True, return_counts=True)
    size = np.abs(values)
    log = np.log(size + 1e-300 + size[size > 0].min(initial=1))
    within = np.sum((log - (np.bincount(group, log) / sizes)[group]) ** 2) / max(1, log.size - sizes.size)
    return float(1 - within / (log.var() + 1e-300)) if 2 * sizes.size <= log.size + 1 and log.std() > FLAT else 0.0
