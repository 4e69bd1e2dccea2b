"""Deciding what a correlator can support: its usable slices, and its threshold."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from o3val.data.basis import Basis
from o3val.data.correlator import Correlator
from o3val.data.symmetry import SIGNIFICANT, log_differences
from o3val.data.times import ranges
from o3val.errors import InputError, option, warn
from o3val.types import Array

MOST_SLICES = 2000
OUTLYING = 10.0  # in robust standard deviations; the sample must also carry half of its slice's variance
TAIL_SHARE = 0.25  # from its start on, a sparse tail never has a smaller fraction of rare slices
THRESHOLD_POWER = 4.0  # ρ ∝ (ω - E)^(n - 1) lifts the effective mass by n/t; phase space has n = 5/2 at most


def _carriers(deviations: Array) -> Array:
    """Return how many samples carry each slice's variance: a third of all, if they are Gaussian."""
    squares = (deviations / (np.abs(deviations).max(axis=0) + 1e-300)) ** 2
    return squares.sum(axis=0) ** 2 / (np.einsum("ij,ij->j", squares, squares) + 1e-300)


def _hardly_sampled(data: Correlator) -> Array:
    """Mark the slices whose variance rests on rare samples, as a cluster estimator's far tail does."""
    carriers = _carriers(data.deviations)
    fewest = min(50, np.median(carriers[: 1 + carriers.size // 4]) / 8)
    tied = (data.deviations[1:] == data.deviations[:-1]).any(axis=0)  # neighbours are equal if most samples are
    tied[tied] = (data.deviations[:, tied] == np.median(data.deviations[:, tied], axis=0)).mean(axis=0) > 0.5
    rare = tied | (carriers < fewest)
    for start in np.flatnonzero(rare):
        shares = np.cumsum(rare[start:]) / np.arange(1, rare.size - start + 1)
        if shares[-1] > 0.5 and shares.min() >= TAIL_SHARE and start > 0:
            rare[start:] = True
            break
        # Before the tail, a slice that is sound without its most extreme sample has an outlier, and stays.
        trimmed = np.sort(data.deviations[:, [start]], axis=0)[1:-1]
        rare[start] = tied[start] or _carriers(trimmed - trimmed.mean())[0] < fewest
    return rare


def outliers(data: Correlator) -> dict[int, Array]:
    """Return the rows, counted from one, that dominate some slices' variance, with those times."""
    if data.noise != "chain":
        return {}
    size = np.abs(data.deviations)
    rows = size.argmax(axis=0)
    largest = size.max(axis=0)
    found = np.zeros(data.times.size, bool)
    for i in np.flatnonzero(2 * largest**2 > np.einsum("ij,ij->j", size, size)):
        distance = np.abs(data.deviations[:, i] - np.median(data.deviations[:, i]))
        found[i] = distance.max() > OUTLYING * 1.4826 * np.median(distance) > 0
    return {int(row) + 1: data.times[found & (rows == row)] for row in np.unique(rows[found])}


def drop_unsupported(data: Correlator) -> Correlator:
    """Remove slices without variance and those that are hardly sampled, and name the outliers in the rest."""
    varies = np.asarray(data.deviations.any(axis=0))
    if not varies.all():
        warn(f"Dropped τ = {ranges(data.times[~varies])}: zero variance, so nothing is known of the error there.")
        data = data.select(varies)
    if data.noise == "chain" and varies.any() and (rare := _hardly_sampled(data)).any():
        warn(f"Dropped τ = {ranges(data.times[rare])}: hardly sampled, a few samples carry all the variance.")
        data = data.select(~rare)
    if not 2 <= data.times.size <= MOST_SLICES:
        raise InputError(
            f"{data.times.size} usable time slices are left, and 2 to {MOST_SLICES} are needed. Change "
            f"{option('tmin')}, {option('tmax')} or {option('slices')}, or collect more samples."
        )
    for row, times in list(outliers(data).items())[:5]:
        warn(f"Row {row} of the samples is an outlier at τ = {ranges(times)}. It is kept; check that sample.")
    return data


class Decay(NamedTuple):
    """Effective masses between pairs of slices, with an entry for each pair."""

    early: Array
    late: Array
    mass: Array
    upper: Array
    """the mass if the ratio were larger by `sigmas` errors"""


def ratio_deviations(data: Correlator, gap: int) -> Array:
    """Give each sample's relative change of the ratios of slices that lie `gap` apart."""
    with np.errstate(all="ignore"):
        relative = data.deviations / data.values
        return relative[:, gap:] - relative[:, :-gap]


def effective_masses(data: Correlator, basis: Basis, *, gap: int = 1, sigmas: float | Array = 1.0) -> Decay:
    """Find the energy of the one state that would give each ratio of slices `gap` apart, or zero if none does.

    The result also holds the two times of each ratio, and the energy that lies `sigmas` errors higher.
    """
    mean = data.values
    with np.errstate(all="ignore"):
        fall = np.log(np.abs(mean[:-gap] / mean[gap:]))
        margin = sigmas * data.error(ratio_deviations(data, gap))
    early = data.times[:-gap]
    late = data.times[gap:]
    energies = np.geomspace(1e-4, 30, 150)
    # Each slice's leading exponential is taken out, or late slices would underflow.
    [terms] = basis.at(data.times).branches
    rest = np.log(np.abs(sum(s * np.exp(-np.outer(energies, rate - data.times)) for s, rate in terms)) + 1e-300)
    falls = np.outer(energies, late - early) + rest[:, :-gap] - rest[:, gap:]
    masses = [np.interp([x, x + e], f, energies, left=0) for x, e, f in zip(fall, margin, falls.T, strict=True)]
    return Decay(early, late, *np.reshape(masses, (-1, 2)).T)


def _measured_decays(data: Correlator, basis: Basis) -> Iterator[tuple[Correlator, Basis]]:
    """Yield each branch's last run of well-measured slices of one sign, where the lightest state shows best."""
    for part, simple in basis.decays(data):
        mean = part.values
        signs = np.where(np.abs(mean) > SIGNIFICANT * part.error(), np.sign(mean), 0)
        if signs.any():
            last = np.flatnonzero(signs)[-1]
            start = np.flatnonzero(signs[:last] == -signs[last]).max(initial=-1)
            yield part.select((signs != 0) & (np.arange(signs.size) > start)), simple


class Gap(NamedTuple):
    energy: float
    """below every state that the data show"""
    reach: int
    """the last slice with a signal"""


def safe_gap(data: Correlator, basis: Basis) -> Gap:
    """Estimate the lowest energy from below.

    The effective mass lies above the lowest energy, so take a margin below the least one.
    The margin covers the slow approach of a continuum. It also holds a lighter state that is still
    hidden to a small fraction of the last slices.
    """
    gaps = []
    for part, simple in _measured_decays(data, basis) if basis.gapped else ():
        if part.times.size < 3:
            return Gap(0.0, 0)
        decay = effective_masses(part, simple, gap=max(2, part.times.size // 8 * 2), sigmas=3)
        energies = 2 * decay.mass - decay.upper - THRESHOLD_POWER / decay.late
        # Later pairs have smaller margins, and count as long as they show no heavier state than the best.
        gaps.append(Gap(max(0.0, energies[decay.mass <= decay.upper.min()].max()), part.last))
    return min(gaps, default=Gap(0.0, 0))


def state_below(data: Correlator, basis: Basis, threshold: float) -> str | None:
    """Says so if the correlator falls more slowly than any density of one sign above `threshold` can."""
    if threshold == 0:
        return None
    for part, simple in basis.decays(data):
        part = part.significant(SIGNIFICANT)
        if part.times.size < 3:
            continue
        decay = effective_masses(part, simple, gap=2, sigmas=SIGNIFICANT)  # an oscillating state does not count
        slow = decay.upper < 0.995 * threshold
        # One sign never lets the effective mass rise. Where it does, states cancel, and show nothing of E0.
        slow &= np.maximum.accumulate((2 * decay.mass - decay.upper)[::-1])[::-1] <= decay.upper
        # Two branches can cancel on early slices, so there only the last pair counts.
        if slow.any() and (len(basis.branches) == 1 or slow[-1]):
            i = np.flatnonzero(slow)[-1]
            return (
                f"E0 = {threshold / data.spacing:g} lies above the lowest state, unless the density changes sign: "
                f"from τ = {decay.early[i]} to {decay.late[i]} the effective mass is only "
                f"{decay.mass[i] / data.spacing:.3g}. The result is unreliable; lower {option('e0')}, or use "
                f"{option('e0', 'auto')}."
            )
    return None


def _alternations(values: Array, errors: Array, length: int) -> list[int]:
    """Return where `length` values in a row are significant, alternate in sign, and change steadily in size."""
    if values.size < length:
        return []
    runs, bars = (sliding_window_view(each, length) for each in (values, SIGNIFICANT * errors + 1e-6))
    size = np.log(np.abs(runs) + 1e-300)
    steady = np.abs(size[:, 4:] - 2 * size[:, 2:-2] + size[:, :-4]) < 0.3
    conditions = np.hstack([abs(runs) > bars, runs[:, 1:] * runs[:, :-1] < 0, steady])
    return list(np.flatnonzero(conditions.all(axis=1)))


def oscillation(data: Correlator, basis: Basis) -> str | None:
    """Says so if C, or a difference of ln C, alternates in sign from slice to slice."""
    good = data.significant(SIGNIFICANT)
    good = good.select(good.times - good.times[:1] == np.arange(good.times.size))  # without gaps
    if basis.stride > 1 or good.times.size < 5:
        return None
    starts = _alternations(np.sign(good.values), 0 * good.values, 4)
    rough = replace(good, deviations=0 * good.deviations[:2])  # errors are dear, and seldom needed
    for order in 2, 3, 4:
        length = np.clip(good.times.size - order, 5, 7)
        if _alternations(*log_differences(rough, order), length):
            starts += _alternations(*log_differences(good, order), length)
    if not starts:
        return None
    return (
        f"The correlator oscillates in time from τ = {good.times[min(starts)]} on, which the {basis.name} basis "
        f"cannot describe. The result is unreliable; use {option('basis', 'staggered')}."
    )
