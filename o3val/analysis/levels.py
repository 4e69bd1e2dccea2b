"""The levels of two particles, their phase shifts and their weights, from a run of the estimator "pairs".

Nothing here knows the exact answer. Times count the measured slices, which are 0.18/m apart at mT = 10.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from o3val.autocorrelation import Blocking
from o3val.ensemble import MEASURED_SLICES, Ensemble, Parameters
from o3val.statistics import resample
from o3val.types import Array, record

NUMBERS = np.array([1, 2, 3])  # the n of the levels; the higher operators only take up what lies above them
TIMES = (2, 4)
LATER_TIMES = (3, 6)  # at which excited states have mostly died out, so that the change measures them
RESAMPLES = 400


class Quantities(NamedTuple):
    """What is known of the levels, each with an entry for each of the `NUMBERS`."""

    energy: Array
    phase_shift: Array
    weight: Array


QUANTITIES = Quantities._fields


@record
class Levels:
    """What one mean of the correlators gives."""

    mass: float
    """a m"""
    values: Array
    """as `QUANTITIES` x `NUMBERS`, in units of m"""


def _mass(at_rest: Array, times: Array, T: int) -> float:
    """Find a m from the correlator of one particle at rest at two times, where it goes like cosh m (T/2 - t)."""

    def mismatch(m: float) -> float:
        early, late = np.exp(-m * times) + np.exp(-m * (T - times))
        return late / early - at_rest[1] / at_rest[0]

    return brentq(mismatch, 0, 10)


def _phase_shifts(energy: Array, omega: Array, L: int) -> Array:
    """Give δ = πn - kL/2 of Eq. (C3), where two particles of the momenta ±k have the level's `energy`.

    On the lattice, 4 sinh²(ω/2) = M² + 4 sin²(k/2). M is taken from the energy `omega` of one particle at the free
    momentum of the same n. Noise, excited states and thermal terms are much alike in both energies, and so cancel.
    """
    free = 2 * np.pi * NUMBERS / L
    sine_squared = np.sin(free / 2) ** 2 + np.sinh(energy / 4) ** 2 - np.sinh(omega / 2) ** 2
    k = 2 * np.arcsin(np.sqrt(sine_squared))
    return np.pi * NUMBERS - k * L / 2


def levels_of(means: dict[str, Array], p: Parameters, lags: tuple[int, int] = TIMES) -> Levels:
    """Solve the generalised eigenvalue problem of the matrix at two times, for the means of `Ensemble.pairs`."""
    rows = np.subtract(lags, 1)
    times = np.multiply(lags, p.T // MEASURED_SLICES)
    distance = times[1] - times[0]
    one_particle = means["one_particle"][rows]
    early, late = ((each + each.T) / 2 for each in means["pair_matrix"][rows])

    eigenvalues, vectors = eigh(late, early)  # in rising order, and with v · early · v = 1
    decay = eigenvalues[-NUMBERS]
    energy = -np.log(decay) / distance
    overlap = means["pair_current"][rows[1]] @ vectors[:, -NUMBERS]
    weight = overlap**2 * np.exp(energy * times[1]) / decay  # <J O>² exp(Et) / <O O>, for the level's own operator

    omega = np.log(one_particle[0, NUMBERS] / one_particle[1, NUMBERS]) / distance
    mass = _mass(one_particle[:, 0], times, p.T)
    return Levels(mass, np.array([energy / mass, _phase_shifts(energy, omega, p.L), weight / mass]))


def mean_pairs(ensemble: Ensemble) -> dict[str, Array]:
    return {name: bins.mean(axis=0) for name, bins in ensemble.pairs.items()}


def resampled_levels(ensemble: Ensemble) -> list[Levels]:
    """Repeat the analysis on bootstrap samples, which take the same blocks of all three correlators."""
    blocking = Blocking.of(ensemble.pairs["one_particle"][:, TIMES[0] - 1])
    means = mean_pairs(ensemble)
    samples = {}
    for name, bins in ensemble.pairs.items():
        shifts = resample(blocking.deviations(bins.reshape(len(bins), -1)), seed=0, count=RESAMPLES)
        samples[name] = means[name] + shifts.reshape(RESAMPLES, *means[name].shape)
    return [levels_of({name: samples[name][i] for name in samples}, ensemble.parameters) for i in range(RESAMPLES)]
