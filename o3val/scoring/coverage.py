"""The closure test of `reconstruct`'s errors: many data sets, each with a known answer."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from o3val.correlator import Correlator
from o3val.errors import DataWarning
from o3val.hlt.reconstruction import reconstruct
from o3val.scoring.metrics import over_draws, root_mean
from o3val.scoring.synthetic import FAMILIES, THRESHOLD, draw_samples, lattice_correlator, model_covariance
from o3val.statistics import Estimate
from o3val.types import Array

MASS, PERIOD, TIMES = 0.12, 80, np.arange(1, 41)
TARGETS = [(3, 1, "g"), (5, 2, "g"), (9, 4, "g"), (4, 1, "c0"), (6, 2, "c1"), (4, 2, "c2")]
SETS_PER_SPECTRUM = 10


@dataclass(frozen=True, eq=False)
class Coverage:
    variance_ratios: Array
    """for each spectrum: the variance of the results over their mean stat²"""
    pulls: Array
    """data sets x targets: (ρ - truth) / total error"""
    errors: Array

    @property
    def scatter_over_stat(self) -> Estimate:
        return root_mean(self.variance_ratios)

    def within(self, sigmas: float) -> Estimate:
        return over_draws(np.abs(self.pulls) < sigmas)


def measure_coverage(
    families: Sequence[str], samples_per_slice: float, *, sets: int, seed: int, carry: float = 0.0, **options: Any
) -> Coverage:
    """Reconstruct `sets` synthetic data sets. Every tenth has a new spectrum and noise level.

    The scatter is taken among the sets of one spectrum. `carry` makes the samples autocorrelated.
    """
    rng = np.random.default_rng(seed)
    energy, width, kernel = (np.array(column) for column in zip(*TARGETS, strict=True))
    ratios, pulls, errors = [], [], []
    for n in range(sets // SETS_PER_SPECTRUM):
        spectrum = FAMILIES[families[n % len(families)]](rng)
        truth, mean = spectrum.smeared(energy, width, kernel), lattice_correlator(spectrum, MASS, TIMES, PERIOD)
        level, growth, memory = 10 ** rng.uniform(-4, -2.3), rng.uniform(0.02, 0.12), rng.uniform(3, 8)
        covariance = model_covariance(mean, TIMES, level=level, growth=growth, memory=memory)
        results = []
        for _ in range(SETS_PER_SPECTRUM):
            samples = draw_samples(rng, mean, covariance, round(samples_per_slice * TIMES.size), carry=carry)
            data = Correlator.from_samples(samples, times=TIMES, period=PERIOD)
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                e0 = THRESHOLD * MASS
                results.append(reconstruct(data, energy * MASS, width * MASS, kernel=kernel, e0=e0, **options))
        ratios.append(np.var([r.rho for r in results], axis=0, ddof=1) / np.mean([r.stat**2 for r in results], axis=0))
        pulls += [(r.rho - truth) / r.error for r in results]
        errors += [r.error for r in results]
    return Coverage(np.array(ratios), np.array(pulls), np.array(errors))
