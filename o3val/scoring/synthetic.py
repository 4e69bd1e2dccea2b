"""What the tasks are made of: random spectra with known answers, and noise to put on their correlators.

Spectra are in units of a mass m, start at 2 m, and are of the O(3) density's size.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Basis
from o3val.runner.problem import Draw
from o3val.spectrum import Spectrum
from o3val.types import Array, record

THRESHOLD = 2.0


@record
class Task:
    description: str
    make: Callable[[Generator, int, int], Draw]
    """from the generator, the index of the draw, and the number of draws"""
    most_draws: int = 10_000
    wild: bool = False
    """whether its draws have nothing in common, so that a method may decline some and answer others"""


def log_uniform(rng: Generator, low: float, high: float, size: int | None = None) -> Any:
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def phase_space(omega: Array) -> Array:
    return np.sqrt(np.maximum(0, 1 - (THRESHOLD / omega) ** 2))


def resonance(rng: Generator, widths: tuple[float, float] = (0.15, 2.0)) -> Spectrum:
    """Draw a Breit-Wigner peak with a half width in the given range, on a flat background."""
    mass = rng.uniform(3.5, 7)
    half = log_uniform(rng, *widths)
    area, background = rng.uniform(0.5, 1.5), rng.uniform(0.05, 0.2)

    def density(w: Array) -> Array:
        return phase_space(w) * (background + area * half / np.pi / ((w - mass) ** 2 + half**2))

    return Spectrum(THRESHOLD, density, features=[(mass, half)])


def poles(rng: Generator, gaps: tuple[float, float] = (0.8, 3.5)) -> Spectrum:
    """Draw five isolated states, with gaps in the given range."""
    energies = rng.uniform(2.2, 3.2) + np.concatenate([[0], np.cumsum(rng.uniform(*gaps, 4))])
    return Spectrum(THRESHOLD, poles=np.column_stack([energies, rng.uniform(0.2, 1.0, 5)]))


def transport(rng: Generator) -> Spectrum:
    """Draw ρ/ω of a vector current in a heat bath: a Lorentzian at ω = 0, and a continuum that grows like ω."""
    height = rng.uniform(0.2, 1.0)
    half = log_uniform(rng, 0.2, 1.5)
    slope, onset = rng.uniform(0.02, 0.06), rng.uniform(1.5, 5)
    return Spectrum(
        0.0, lambda w: height / (1 + (w / half) ** 2) + slope * w * np.tanh(w / onset) ** 2, (), [(0, half)]
    )


def scaled(spectrum: Spectrum, factor: float) -> Spectrum:
    poles = np.reshape(spectrum.poles, (-1, 2)) * [1, factor]
    return replace(spectrum, density=lambda w: factor * spectrum.density(w), poles=poles)


def lattice_correlator(spectrum: Spectrum, mass: float, times: Array, period: int | None) -> Array:
    """Return C(τ) in lattice units at a m = `mass`, without lattice artefacts."""
    return mass * spectrum.correlator(mass * times, period and mass * period)


def on_axis(spectra: Sequence[Spectrum], mass: float, basis: Basis) -> Array:
    """Return C(τ) on any time axis, from a spectrum for each of `basis.branches`, as branches x τ."""
    measures = (each.measure(each.edges) for each in spectra)
    return np.array([mass * weight @ basis(mass * omega)[i] for i, (omega, weight) in enumerate(measures)])


def model_covariance(correlator: Array, times: Array, *, level: float, growth: float, memory: float) -> Array:
    """Make a covariance of relative errors level · exp(growth · τ), which are correlated over `memory` slices."""
    error = level * correlator * np.exp(growth * (times - times[0]))
    distance = np.abs(times - times[:, None]) / memory
    return np.outer(error, error) * (0.7 / (1 + distance**2) + 0.3 * np.exp(-distance))


def draw_samples(rng: Generator, mean: Array, covariance: Array, count: int, *, carry: float = 0.0) -> Array:
    """Draw Gaussian samples whose mean has `covariance`. Each keeps the fraction `carry` of the last one's noise."""
    noise = rng.standard_normal((count, mean.size))
    if carry:
        for i in range(1, count):
            noise[i] = carry * noise[i - 1] + np.sqrt(1 - carry**2) * noise[i]
    return mean + noise @ np.linalg.cholesky(covariance).T * np.sqrt(count * (1 - carry) / (1 + carry))
