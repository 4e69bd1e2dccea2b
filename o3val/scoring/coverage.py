"""The closure test of `reconstruct`'s errors: many data sets, each with a known answer."""

import warnings
from dataclasses import dataclass

import numpy as np

from o3val.correlator import Correlator
from o3val.errors import DataWarning
from o3val.hlt.reconstruction import reconstruct
from o3val.scoring.synthetic import FAMILIES, THRESHOLD, draw_samples, lattice_correlator, model_covariance
from o3val.types import Array

MASS, PERIOD, TIMES = 0.12, 80, np.arange(1, 41)
TARGETS = [(3, 1, "g"), (5, 2, "g"), (9, 4, "g"), (4, 1, "c0"), (6, 2, "c1"), (4, 2, "c2")]
SETS_PER_SPECTRUM = 10


@dataclass(frozen=True, eq=False)
class Coverage:
    scatter_over_stat: float
    pulls: Array
    """data sets x targets: (ρ - truth) / total error"""
    errors: Array

    def within(self, sigmas: float) -> float:
        return float(np.mean(np.abs(self.pulls) < sigmas))


def measure_coverage(
    family: str, samples_per_slice: float, *, sets: int, seed: int, carry: float = 0.0, **options: str
) -> Coverage:
    """Reconstruct `sets` synthetic data sets. Every tenth has a new spectrum and noise level.

    The scatter is taken among the sets of one spectrum. `carry` makes the samples autocorrelated.
    """
    rng = np.random.default_rng(seed)
    energy, width, kernel = (np.array(column) for column in zip(*TARGETS, strict=True))
    ratios, pulls, errors = [], [], []
    for _ in range(sets // SETS_PER_SPECTRUM):
        spectrum = FAMILIES[family](rng)
        truth, mean = spectrum.smeared(energy, width, kernel), lattice_correlator(spectrum, MASS, TIMES, PERIOD)
        level, growth, memory = 10 ** rng.uniform(-4, -2.3), rng.uniform(0.02, 0.12), rng.uniform(3, 8)
        covariance = model_covariance(mean, TIMES, level=level, growth=growth, memory=memory)
        results = []
        for _ in range(SETS_PER_SPECTRUM):
            samples = draw_samples(rng, mean, covariance, round(samples_per_slice * TIMES.size), carry=carry)
            data = Correlator.from_samples(samples, times=TIMES, period=PERIOD)
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                e0 = THRESHOLD * MASS
                results.append(reconstruct(data, energy * MASS, width * MASS, kernel=kernel, e0=e0, **options))  # type: ignore[arg-type]
        ratios.append(np.var([r.rho for r in results], axis=0, ddof=1) / np.mean([r.stat**2 for r in results], axis=0))
        pulls += [(r.rho - truth) / r.error for r in results]
        errors += [r.error for r in results]
    return Coverage(float(np.sqrt(np.mean(ratios))), np.array(pulls), np.array(errors))
