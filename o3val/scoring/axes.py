"""The suite `axes`: the other time axes, and a density that changes sign."""

from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Baryon, Basis, Sinh, Staggered, Thermal
from o3val.runner.problem import Draw, Problem
from o3val.scoring.hard import continuum, noisy_samples
from o3val.scoring.synthetic import Task, log_uniform, on_axis, scaled, transport
from o3val.spectrum import Spectrum
from o3val.types import Array


def _hadron(rng: Generator, mass: float) -> Spectrum:
    """Draw a ground state, an excited one, and a continuum."""
    poles = np.column_stack([[mass, mass + rng.uniform(0.2, 0.5)], log_uniform(rng, 0.05, 0.3, 2)])
    start = mass + rng.uniform(0.15, 0.6)
    return Spectrum(start, continuum(rng, start), poles)


def _posed(
    rng: Generator, spectra: list[Spectrum], axis: Basis, e0: float, energies: Array, width: float, unit: float = 1
) -> Draw:
    samples = noisy_samples(rng, on_axis(spectra, unit, axis), axis.times, growth=0.06)
    asked = "g", unit * width, unit * energies
    problem = Problem(samples, axis.times, axis.period, e0, *asked, axis=axis.name, partner=axis.partner)
    return problem, spectra[0].smeared(energies, width)


def _hadrons(rng: Generator, *_: int, kind: type[Basis], partner: bool = False) -> Draw:
    """Draw a hadron and its partner. A partner that is asked for is positive. Otherwise it has either sign."""
    axis = kind(np.arange(1, 24 if kind.mirror else 48), 48, partner)
    masses = rng.uniform(0.25, 0.6) + np.array([0, rng.uniform(0.1, 0.3)])[: len(axis.branches)]
    factors = 1, rng.uniform(0.3, 1) * (1 if partner else rng.choice([-1, 1]))
    spectra = [scaled(_hadron(rng, mass), factor) for mass, factor in zip(masses, factors, strict=False)]
    energies = masses[int(partner)] + 0.15 * np.arange(5)
    threshold = masses[0] * rng.uniform(0.7, 1)
    return _posed(rng, spectra[:: -1 if partner else 1], axis, threshold, energies, rng.uniform(0.15, 0.3))


def _transport(rng: Generator, *_: int) -> Draw:
    period = int(rng.choice([24, 32, 48]))
    axis, unit = Thermal(np.arange(1, period // 2 + 1), period), 3 / period  # three times the temperature
    return _posed(rng, [transport(rng)], axis, 0.0, np.array([0, 1, 2, 4, 7.0]), rng.uniform(0.8, 2), unit)


def _sign_change(rng: Generator, *_: int) -> Draw:
    mass, times = rng.uniform(0.25, 0.5), np.arange(1, 33)
    lower = _hadron(rng, mass)
    upper = scaled(_hadron(rng, mass + rng.uniform(0.1, 0.3)), -rng.uniform(0.7, 2))
    energies = mass + 0.15 * np.arange(5)
    width = rng.uniform(0.15, 0.3)
    parts = np.vstack([on_axis([each], 1, Basis(times, 64)) for each in (lower, upper)])
    problem = Problem(noisy_samples(rng, parts, times), times, 64, 0.8 * mass, "g", width, energies, positive=False)
    return problem, lower.smeared(energies, width) + upper.smeared(energies, width)


TASKS = {
    "sinh": Task("A correlator that is odd in time.", partial(_hadrons, kind=Sinh)),
    "thermal": Task("ρ/ω with a transport peak, down to E = 0.", _transport),
    "baryon": Task("A baryon, with a backward partner of either sign.", partial(_hadrons, kind=Baryon)),
    "baryon-partner": Task("That partner.", partial(_hadrons, kind=Baryon, partner=True)),
    "staggered": Task("A meson, with an oscillating partner of either sign.", partial(_hadrons, kind=Staggered)),
    "staggered-partner": Task("That partner.", partial(_hadrons, kind=Staggered, partner=True)),
    "sign-change": Task("An off-diagonal correlator, whose density changes sign.", _sign_change),
}
