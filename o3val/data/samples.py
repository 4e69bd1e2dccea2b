"""Faults in a table of samples that would give wrong errors without any sign."""

import textwrap
from collections.abc import Callable

import numpy as np

from o3val.autocorrelation import lagged_products, principal_components
from o3val.data.times import ranges
from o3val.errors import InputError, option, warn
from o3val.types import Array

CHANCE = 1e-6  # that two independent samples of a table are taken for copies
NEAR_ZERO = 0.1  # of the median size of a slice
SMALLEST = 1e-120  # of the largest number
ALIKE = 0.02  # copies differ on every slice by less than this fraction of its scatter
UNLIKE = 0.5  # the spread of ln(size) from which on rows are of very different size
UNCERTAIN = 0.15  # the relative error of the mean that such a spread must cause, to be no mere fluctuation


def refuse_tiny(values: Array) -> None:
    if 0 < (largest := np.abs(values).max(initial=0)) < SMALLEST:
        raise InputError(f"its numbers are at most {largest:.1e}, and their squares would underflow. Rescale them.")


def _far_from_zero(values: Array) -> bool:
    """Say whether values never come near zero, as those of a sparse tail do, and those that are rounded to it.

    If their sizes reached down to zero, the least of m distinct ones would exceed the fraction r of the largest with
    the chance (1 - r)^(m - 1).
    """
    sizes = np.unique(np.abs(values))
    chances = (1 - sizes[0] / sizes) ** np.arange(sizes.size)
    return bool(sizes[0] > NEAR_ZERO * np.median(np.abs(values)) and chances.min() < CHANCE / 100)


def holes(samples: Array) -> Array:
    """Mark the exact zeros that are no measurements: in a slice that stays far from zero, or in whole rows alone.

    A slice that is zero in most of the other rows is a sparse tail, which the screening drops.
    """
    empty = ~samples.any(axis=1)
    zero = samples == 0
    if not zero[~empty][:, samples.any(axis=0)].any():
        return zero & np.reshape(empty, (-1, 1)) & samples.any(axis=0)
    zero &= zero[~empty].mean(axis=0) <= 0.5
    for i in np.flatnonzero(zero.any(axis=0)):
        zero[:, i] &= _far_from_zero(samples[~zero[:, i], i])
    return zero


def refuse_holes(samples: Array, picking: Callable[[str], str] | None = None) -> None:
    """Refuse samples of which a part was never written. `picking` words the way to take a range of rows."""
    rows = np.flatnonzero(holes(samples).any(axis=1))
    if not rows.size:
        return
    ends = np.array([-1, *rows, len(samples)])
    longest = np.argmax(np.diff(ends))
    sound = f"{ends[longest] + 1}:{ends[longest + 1]}"
    way = f"; {picking(sound)} takes the longest stretch of sound rows" if picking and np.diff(ends).max() > 6 else ""
    raise InputError(
        f"{rows.size} of {len(samples)} samples have exact zeros where the others have none, as if they were never "
        f"written: the rows {textwrap.shorten(ranges(rows + 1), 120, placeholder=' …')}, counted from 1. Let their "
        f"jobs finish, or leave those rows out{way}."
    )


def refuse_transposed(samples: Array) -> None:
    """Refuse an array that looks transposed. Samples have one size, and time slices do not."""
    rows, columns = (np.log(size[size > 0]) for size in (np.abs(samples).mean(axis=axis) for axis in (1, 0)))
    if len(rows) > 2 and rows.std() > 0.3 + 3 * columns.std() and np.median(np.abs(np.diff(rows))) < rows.std():
        raise InputError(
            f"the {samples.shape[0]} x {samples.shape[1]} array looks transposed: it decays from row to row, but rows "
            f"must be samples and columns time slices. Transpose it ({option('transpose')})."
        )


def unlike_rows(samples: Array) -> str | None:
    """Say so if the rows are smooth curves of very different sizes, as channels or momenta are.

    Samples may scatter as widely, but then each is rough too. Many samples with one fluctuating factor, such as a
    weight, have a well-known mean and no gap between their sizes.
    """
    largest = samples[:, np.sort(np.argsort(np.abs(samples[:200]).mean(axis=0))[-4:])]
    if len(samples) < 4 or largest.shape[1] < 3 or not largest.all():
        return None
    logs = np.log(np.abs(largest))
    sizes = np.sort(logs.mean(axis=1))
    roughness = (logs - logs.mean(axis=1, keepdims=True)).std(axis=0).max()
    low, high = np.quantile(sizes, [0.16, 0.84])
    spread = (high - low) / 2
    relative = np.exp(sizes - sizes[-1])
    uncertain = spread > UNLIKE and relative.std() / relative.mean() / np.sqrt(len(sizes)) > UNCERTAIN
    rest = max(2, len(sizes) // 10)  # fewer rows than this beyond a gap are outliers
    gap = np.diff(sizes[rest - 1 : len(sizes) - rest + 1]).max()
    grouped = len(sizes) >= 12 and gap > max(np.log(2), 20 * np.median(np.diff(sizes)))
    if (uncertain and roughness < spread / 3) or (grouped and roughness < gap / 3):
        factor = np.exp(min(np.ptp(sizes), 300))
        return f"the rows are no samples of one correlator: their sizes differ by a factor of up to {factor:.3g}"
    return None


def _principal(samples: Array) -> Array:
    """Return up to eight uncorrelated combinations of the first slices that vary, each of unit variance."""
    varying = np.flatnonzero(np.ptp(samples[:, :100], axis=0) > 0)
    return principal_components(samples[:, varying[:12]])[:, :8]


def refuse_repeats(samples: Array) -> None:
    """Refuse samples that repeat others.

    Copies, also rounded ones, lie side by side when the samples are sorted along one combination.
    """
    z = _principal(samples)
    if not z.size:
        return
    order = np.argsort(z[:, 0], kind="stable")
    near = (CHANCE / len(z) ** 2) ** (1 / z.shape[1])
    close = np.flatnonzero(np.abs(np.diff(z[order], axis=0)).max(axis=1) <= max(near, 1e-12))
    pairs = np.sort([order[close], order[close + 1]], axis=0)
    scatter = samples.std(axis=0) if close.size else 0
    for first, second in pairs.T[np.argsort(pairs[1])]:
        if samples[first].any() and np.all(np.abs(samples[first] - samples[second]) <= ALIKE * scatter):
            raise InputError(
                f"sample {second + 1} repeats sample {first + 1}, which would shrink the errors. Remove the copies, "
                f"or keep them ({option('keep-repeats')}) if they are rejected updates."
            )


def disjoint_jackknife(rows: Array) -> Array:
    """Return jackknife rows that leave out disjoint blocks: all of them, or every d-th.

    If each row leaves out d samples and the next row starts one later, a sample that enters one
    difference of rows leaves the d-th next. That gives the differences a correlation of -1/2 at lag d.
    """
    count = len(rows)
    steps = np.diff(_principal(rows), axis=0)
    if not steps.size:
        return rows
    correlation = lagged_products(steps)[: max(2, count // 3)] / np.sum(steps**2)
    window = int(np.argmin(correlation))
    if window < 2 or correlation[1] < -0.25 or correlation[window] > -max(0.25, 5 / np.sqrt(steps.size + 1)):
        return rows
    warn(f"The jackknife rows leave out overlapping blocks of {window} samples, so one in {window} is used.")
    return rows[::window]
