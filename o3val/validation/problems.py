"""The stored ensembles as problems for anyone's method, with their exact answers. All is in units of m⋆."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from o3val import exact
from o3val.scoring.classic import REAL_TIMES
from o3val.scoring.problem import Draw, Problem
from o3val.scoring.synthetic import lattice_correlator
from o3val.spectrum import Spectrum
from o3val.types import Array

ENERGIES, WIDTHS = np.array([3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 40.0]), (1.0, 2.0, 4.0, 8.0, 16.0)
GRID = {width: ENERGIES[8 * width >= ENERGIES] for width in WIDTHS}
"""the energies at each width; no data resolve less than an eighth of the energy"""
BOX_ENERGIES, BOX_WIDTH = np.array([2.2, 2.6, 3.0, 3.3, 3.6, 4.0, 4.5]), 0.5
SAMPLES = 600  # of the stored bins, joined so that they are nearly independent
FARTHEST = 4.0  # m t; later slices are hardly sampled


def changed_density(seed: int) -> Spectrum:
    """The exact density times a wave in ln ω, of a quarter or more. It stays positive and smooth."""
    height, frequency, phase = np.random.default_rng(seed).uniform([0.25, 1.2, 0], [0.4, 2.0, 2 * np.pi])

    def density(omega: Array) -> Array:
        return exact.density(omega) * np.exp(height * np.sin(frequency * np.log(omega / 2) + phase))

    return replace(exact.spectrum(), density=density)


def posed(
    bins: Array, period: int, mass: float, energies: Array, width: float, truth: Spectrum | None = None
) -> Callable[[], Draw]:
    """With `truth`, the samples keep their noise and their cutoff effects, and are moved to that density."""
    times = REAL_TIMES[mass * REAL_TIMES <= FARTHEST]
    samples = np.array([part.mean(axis=0) for part in np.array_split(bins[:, times], min(SAMPLES, len(bins)))])
    if truth:
        correlator = partial(lattice_correlator, mass=mass, times=times, period=period)
        samples += correlator(truth) - correlator(exact.spectrum())
    problem = Problem(samples, times, period, 2 * mass, "g", mass * width, mass * energies)
    return lambda: (problem, np.array([]))
