"""The closure test of `reconstruct`'s errors: many data sets, each with a known answer."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from o3val.autocorrelation import chain_error
from o3val.data.basis import BASES
from o3val.data.correlator import Correlator
from o3val.errors import quietly
from o3val.methods.reconstruction import reconstruct
from o3val.scoring import synthetic
from o3val.scoring.metrics import over_draws, root_mean
from o3val.scoring.synthetic import THRESHOLD, phase_space, poles, resonance
from o3val.spectrum import Spectrum
from o3val.statistics import Estimate
from o3val.types import Array, record
from tests.support.chains import Mixture

MASS, TIMES = 0.12, np.arange(1, 41)
PERIODS = {"baryon": 41, "sinh": 82}  # with which those are all of the independent slices; 80 for the others
TARGETS = [3, 5, 9, 4, 6, 4], [1, 2, 4, 1, 2, 2], ["g", "g", "g", "c0", "c1", "c2"]  # energies, widths and kernels
THERMAL_TARGETS = [0, 0, 1, 3, 6, 0], [0.5, 1, 1, 1.5, 3, 1], ["g", "g-half", "g", "g", "g", "c2"]
SETS_PER_SPECTRUM = 10


def smooth(rng: Generator) -> Spectrum:
    """Draw a threshold, and a slow rise or fall to a constant."""
    low = rng.uniform(0.1, 0.5)
    high = rng.uniform(0.1, 0.5)
    knee = rng.uniform(4, 20)
    power = rng.choice([1, 3])
    return Spectrum(THRESHOLD, lambda w: phase_space(w) ** power * (high + (low - high) / (1 + w / knee)))


FAMILIES: dict[str, Callable[[Generator], Spectrum]] = {"smooth": smooth, "resonance": resonance, "poles": poles}


@record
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
    families: Sequence[str],
    samples_per_slice: float,
    *,
    sets: int,
    seed: int,
    carry: float = 0.0,
    basis: str = "exp",
    partner: bool = False,
    **options: Any,
) -> Coverage:
    """Reconstruct `sets` synthetic data sets. Every tenth has a new spectrum and noise level.

    The scatter is taken among the sets of one spectrum. `carry` makes the samples autocorrelated.
    A second branch has a spectrum of its own, of either sign. The thermal basis takes transport peaks.
    """
    rng = np.random.default_rng(seed)
    thermal = basis == "thermal"
    axis = BASES[basis](TIMES, PERIODS.get(basis, 80), partner)
    energy, width, kernel = map(np.array, THERMAL_TARGETS if thermal else TARGETS)
    options |= {"kernel": kernel, "basis": basis, "partner": partner}
    ratios, pulls, errors = [], [], []
    for n in range(sets // SETS_PER_SPECTRUM):
        family = synthetic.transport if thermal else FAMILIES[families[n % len(families)]]
        spectra = [family(rng)]
        if len(axis.branches) == 2:
            spectra.append(synthetic.scaled(family(rng), rng.choice([-1, 1]) * rng.uniform(0.2, 0.8)))
        spectra = spectra[:: -1 if partner else 1]
        truth = spectra[0].smeared(energy, width, kernel)
        parts = synthetic.on_axis(spectra, MASS, axis)
        level = 10 ** rng.uniform(-4, -2.3)
        growth = rng.uniform(0.02, 0.12)
        memory = rng.uniform(3, 8)
        covariance = synthetic.model_covariance(
            abs(parts).sum(axis=0), TIMES, level=level, growth=growth, memory=memory
        )
        results = []
        count = round(samples_per_slice * TIMES.size)
        for _ in range(SETS_PER_SPECTRUM):
            samples = synthetic.draw_samples(rng, parts.sum(axis=0), covariance, count, carry=carry)
            data = Correlator.from_samples(samples, times=TIMES, period=axis.period)
            with quietly():
                results.append(
                    reconstruct(data, energy * MASS, width * MASS, e0=spectra[0].threshold * MASS, **options)
                )
        ratios.append(np.var([r.rho for r in results], axis=0, ddof=1) / np.mean([r.stat**2 for r in results], axis=0))
        pulls += [(r.rho - truth) / r.error for r in results]
        errors += [r.error for r in results]
    return Coverage(np.array(ratios), np.array(pulls), np.array(errors))


def scatter_over_error_of_a_chain(samples_per_slice: float, carry: float = 0.0) -> float:
    """Give what `scatter_over_stat` is for the plain mean of such a chain, whose true error is known.

    It is about 0.91, since the error of a chain allows for a slow mode that the samples cannot exclude.
    """
    kind = Mixture(round(samples_per_slice * TIMES.size), {carry: 1})
    variances = chain_error(kind.draw(np.random.default_rng(0), 5000)) ** 2
    return kind.error * np.mean(1 / variances.reshape(-1, SETS_PER_SPECTRUM).mean(axis=1)) ** 0.5
