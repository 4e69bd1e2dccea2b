"""The suite `classic`: the O(3) density, whose answer is public, and a few simple spectra."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from o3val import reference
from o3val.analysis.scale import mass_scale
from o3val.exact.densities import O3
from o3val.exact.finite_volume import box_spectrum, finite_volume_spectrum
from o3val.formats.stored.ensemble import read_ensemble
from o3val.runner.problem import Draw, Problem
from o3val.scoring import synthetic
from o3val.scoring.synthetic import Task
from o3val.spectrum import Spectrum
from o3val.types import Array

O3_TIMES = np.arange(1, 65)
REAL_TIMES = np.r_[1:12, 12:32:2, 32:64:4, 64:161:8]
O3_SAMPLES = 400
STEPS = {"A1": 24_000, "A3": 7_200, "A4": 6_000, "D1": 27_000}


@cache
def first_steps(name: str) -> tuple[Array, int]:
    """Return the first `STEPS` of two replicas, and the bin size. Extending an ensemble thus changes no task."""
    ensemble = read_ensemble(reference.DIRECTORY / f"{name}.h5")
    size = ensemble.parameters.bin
    return np.concatenate([ensemble.correlator[ensemble.replica == i][: STEPS[name] // size] for i in (0, 1)]), size


@cache
def _measured_covariance() -> Array:
    """Return the covariance of the mean of 10,000 steps on A1."""
    bins, size = first_steps("A1")
    return np.cov(bins[:, O3_TIMES].T) * size / 10_000


def _o3(rng: Generator, index: int, draws: int, *, noise: float, volume: bool = False) -> Draw:
    mass = 0.0448 * rng.uniform(0.8, 1.25)
    height = rng.uniform(0.7, 1.4)
    width = rng.uniform(1.0, 3.0)
    spectrum = finite_volume_spectrum(rng.uniform(6, 12)) if volume else O3
    kernel = "c1" if index % 4 == 3 else "g"
    energies = np.array([3.0, 4.5, 6.5, 9.0, 12.0]) * rng.uniform(0.9, 1.1)
    mean = height * synthetic.lattice_correlator(spectrum, mass, O3_TIMES, 320)
    samples = synthetic.draw_samples(rng, mean, (height * noise) ** 2 * _measured_covariance(), O3_SAMPLES)
    problem = Problem(samples, O3_TIMES.copy(), 320, 2 * mass, kernel, mass * width, mass * energies)
    return problem, height * spectrum.smeared(energies, width, kernel)


def _hadronic(rng: Generator, *_: int, family: Callable[[Generator], Spectrum], count: int = 400) -> Draw:
    spectrum = family(rng)
    mass = rng.uniform(0.1, 0.16)
    width = rng.uniform(0.8, 2.0)
    times = np.arange(1, 33)
    energies = np.array([3.0, 4.0, 5.0, 6.5, 8.0]) * rng.uniform(0.9, 1.1)
    mean = synthetic.lattice_correlator(spectrum, mass, times, 64)
    covariance = synthetic.model_covariance(mean, times, level=0.01 / count**0.5, growth=0.08, memory=5)
    samples = synthetic.draw_samples(rng, mean, covariance, count)
    return Problem(samples, times, 64, 2 * mass, "g", mass * width, mass * energies), spectrum.smeared(energies, width)


@cache
def stored_scale(name: str) -> float:
    return mass_scale(first_steps(name)[0].mean(axis=0))


def _real(rng: Generator, index: int, draws: int, *, box: bool = False) -> Draw:
    """Take disjoint stretches of the chain, so that the draws are independent."""
    mass = stored_scale("A3" if box else "A4")
    width = rng.uniform(0.4, 0.8) if box else rng.uniform(1.5, 3.0)
    height = rng.uniform(0.7, 1.4)
    energies = np.array([2.6, 3.3, 4.0, 4.7, 5.5] if box else [3.0, 4.5, 6.5, 9.0, 12.0]) * rng.uniform(0.9, 1.1)
    samples = height * np.array_split(first_steps("D1" if box else "A4")[0], draws)[index][:, REAL_TIMES]
    problem = Problem(samples, REAL_TIMES.copy(), 960 if box else 1440, 2 * mass, "g", mass * width, mass * energies)
    spectrum = box_spectrum(400 * mass) if box else O3
    return problem, height * spectrum.smeared(energies, width)


_narrow, _broad = (partial(synthetic.resonance, widths=widths) for widths in ((0.1, 0.3), (1.0, 2.0)))
TASKS = {
    "o3-noisy": Task("The O(3) density, with the measured covariance of 100 steps on A1.", partial(_o3, noise=10)),
    "o3": Task("The same with the covariance of 10,000 steps.", partial(_o3, noise=1)),
    "o3-precise": Task("The same with that of a million steps.", partial(_o3, noise=0.1)),
    "o3-finite-volume": Task("Two-particle levels at mL from 6 to 12.", partial(_o3, noise=1, volume=True)),
    "narrow-resonance": Task("A peak of half width 0.1 to 0.3 m.", partial(_hadronic, family=_narrow)),
    "broad-resonance": Task("A peak of half width 1 to 2 m.", partial(_hadronic, family=_broad)),
    "close-poles": Task(
        "Five states, 0.3 to 1 m apart.", partial(_hadronic, family=partial(synthetic.poles, gaps=(0.3, 1)))
    ),
    "few-samples": Task(
        "A resonance, from 24 samples of 32 slices.", partial(_hadronic, family=synthetic.resonance, count=24)
    ),
    "o3-real": Task(
        "Stretches of the finest ensemble, A4. The truth is the continuum's, so lattice artefacts, "
        "which are below one percent, count against a method.",
        _real,
        most_draws=150,  # of 20 bins each
    ),
}
BOX_TASKS = {
    "o3-box": Task(
        "Stretches of the box D1, at mL = 7. The truth is its discrete spectrum.",
        partial(_real, box=True),
        most_draws=90,
    )
}
