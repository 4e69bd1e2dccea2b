"""The suite `axes`: the other time axes, and a density that changes sign."""

from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Basis, basis_type
from o3val.scoring import synthetic
from o3val.scoring.hard import continuum, noisy_samples
from o3val.scoring.problem import Draw, Problem, Task
from o3val.scoring.synthetic import log_uniform
from o3val.spectrum import Spectrum
from o3val.types import Array


def _hadron(rng: Generator, mass: float) -> Spectrum:
    """A ground state, an excited one, and a continuum."""
    poles = np.column_stack([[mass, mass + rng.uniform(0.2, 0.5)], log_uniform(rng, 0.05, 0.3, 2)])
    start = mass + rng.uniform(0.15, 0.6)
    return Spectrum(start, continuum(rng, start), poles)


def _posed(
    rng: Generator, spectra: list[Spectrum], axis: Basis, threshold: float, energies: Array, width: float
) -> Draw:
    samples = noisy_samples(rng, synthetic.on_axis(spectra, 1, axis), axis.times, growth=0.06)
    options = {"axis": axis.name, "partner": axis.partner}
    problem = Problem(samples, axis.times, axis.period, threshold, "g", width, energies, **options)  # type: ignore[arg-type]
    return problem, spectra[0].smeared(energies, width)


def _hadrons(rng: Generator, index: int, draws: int, *, name: str, partner: bool = False) -> Draw:
    """A partner that is asked for is positive. Otherwise it has either sign."""
    axis = basis_type(name)(np.arange(1, 48 if name == "baryon" else 24), 48, partner)
    masses = rng.uniform(0.25, 0.6) + np.array([0, rng.uniform(0.1, 0.3)])[: len(axis.branches)]
    factors = 1, rng.uniform(0.3, 1) * (1 if partner else rng.choice([-1, 1]))
    spectra = [synthetic.scaled(_hadron(rng, mass), factor) for mass, factor in zip(masses, factors, strict=False)]
    energies, threshold = masses[int(partner)] + 0.15 * np.arange(5), masses[0] * rng.uniform(0.7, 1)
    return _posed(rng, spectra[:: -1 if partner else 1], axis, threshold, energies, rng.uniform(0.15, 0.3))


def _transport(rng: Generator, index: int, draws: int) -> Draw:
    period = int(rng.choice([24, 32, 48]))
    unit, times = 3 / period, np.arange(1, period // 2 + 1)  # three times the temperature
    spectrum, axis = synthetic.transport(rng), basis_type("thermal")(times, period)
    energies, width = np.array([0, 1, 2, 4, 7.0]), rng.uniform(0.8, 2)
    samples = noisy_samples(rng, synthetic.on_axis([spectrum], unit, axis), times, growth=0.06)
    problem = Problem(samples, times, period, 0.0, "g", unit * width, unit * energies, axis=axis.name)
    return problem, spectrum.smeared(energies, width)


def _sign_change(rng: Generator, index: int, draws: int) -> Draw:
    mass, times = rng.uniform(0.25, 0.5), np.arange(1, 33)
    lower, upper = (
        _hadron(rng, mass),
        synthetic.scaled(_hadron(rng, mass + rng.uniform(0.1, 0.3)), -rng.uniform(0.7, 2)),
    )
    energies, width = mass + 0.15 * np.arange(5), rng.uniform(0.15, 0.3)
    parts = np.vstack([synthetic.on_axis([each], 1, Basis(times, 64)) for each in (lower, upper)])
    problem = Problem(noisy_samples(rng, parts, times), times, 64, 0.8 * mass, "g", width, energies, positive=False)
    return problem, lower.smeared(energies, width) + upper.smeared(energies, width)


TASKS = {
    "sinh": Task("A correlator that is odd in time.", partial(_hadrons, name="sinh")),
    "thermal": Task("ρ/ω with a transport peak, down to E = 0.", _transport),
    "baryon": Task("A baryon, with a backward partner of either sign.", partial(_hadrons, name="baryon")),
    "baryon-partner": Task("That partner.", partial(_hadrons, name="baryon", partner=True)),
    "staggered": Task("A meson, with an oscillating partner of either sign.", partial(_hadrons, name="staggered")),
    "staggered-partner": Task("That partner.", partial(_hadrons, name="staggered", partner=True)),
    "sign-change": Task("An off-diagonal correlator, whose density changes sign.", _sign_change),
}
