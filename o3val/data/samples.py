"""Faults in a table of samples that would give wrong errors without any sign."""

import numpy as np

from o3val.errors import InputError, warn
from o3val.types import Array

CHANCE = 1e-6  # that two independent samples of a table are taken for copies
ALIKE = 0.02  # copies differ on every slice by less than this share of its scatter


def refuse_transposed(samples: Array) -> None:
    """Samples have one size, and time slices do not."""
    rows, columns = (np.log(size[size > 0]) for size in (np.abs(samples).mean(axis=axis) for axis in (1, 0)))
    if len(rows) > 2 and rows.std() > 0.3 + 3 * columns.std() and np.median(np.abs(np.diff(rows))) < rows.std():
        raise InputError(
            f"the {samples.shape[0]} x {samples.shape[1]} array looks transposed: it decays from row to row, "
            "but rows must be samples and columns time slices. Transpose it (--transpose)."
        )


def _principal(samples: Array) -> Array:
    """Up to eight uncorrelated combinations of the first slices that vary, each of unit variance."""
    part = samples[:, np.flatnonzero(np.ptp(samples[:, :100], axis=0) > 0)[:12]]
    part = (part - part.mean(axis=0)) / np.ptp(part, axis=0)
    values, vectors = np.linalg.eigh(part.T @ part / len(part))
    keep = np.flatnonzero(values > 1e-8 * values.max(initial=0))[::-1][:8]
    return part @ (vectors[:, keep] / np.sqrt(values[keep]))


def refuse_repeats(samples: Array) -> None:
    """Copies, also rounded ones, lie side by side when the samples are sorted along one combination."""
    z = _principal(samples)
    if not z.size:
        return
    order, near = np.argsort(z[:, 0], kind="stable"), (CHANCE / len(z) ** 2) ** (1 / z.shape[1])
    close = np.flatnonzero(np.abs(np.diff(z[order], axis=0)).max(axis=1) <= max(near, 1e-12))
    pairs = np.sort([order[close], order[close + 1]], axis=0)
    scatter = samples.std(axis=0) if close.size else 0
    for first, second in pairs.T[np.argsort(pairs[1])]:
        if samples[first].any() and np.all(np.abs(samples[first] - samples[second]) <= ALIKE * scatter):
            raise InputError(
                f"sample {second + 1} repeats sample {first + 1}, which would shrink the errors. "
                "Remove the copies, or keep them (--keep-repeats) if they are rejected updates."
            )


def disjoint_jackknife(rows: Array) -> Array:
    """Jackknife rows that leave out disjoint blocks: all of them, or every d-th.

    If each row leaves out d samples and the next row starts one later, a sample that enters one
    difference of rows leaves the d-th next. That gives the differences a correlation of -1/2 at lag d.
    """
    count, steps = len(rows), np.diff(_principal(rows), axis=0)
    power = (np.abs(np.fft.rfft(steps, 2 * count, axis=0)) ** 2).sum(axis=1)
    correlation = np.fft.irfft(power)[: max(2, count // 3)] / (np.sum(steps**2) + 1e-300)
    window = int(np.argmin(correlation))
    if window < 2 or correlation[1] < -0.25 or correlation[window] > -max(0.25, 5 / np.sqrt(steps.size + 1)):
        return rows
    warn(f"The jackknife rows leave out overlapping blocks of {window} samples, so one in {window} is used.")
    return rows[::window]
