"""The suite `hard`: shapes drawn at random, in lattice units, on the default time axis."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Basis
from o3val.runner.problem import Draw, Problem
from o3val.scoring.classic import first_steps, stored_scale
from o3val.scoring.synthetic import Task, draw_samples, lattice_correlator, log_uniform, model_covariance, on_axis
from o3val.spectrum import Spectrum
from o3val.types import Array

SAMPLES = 300
Shape = tuple[Spectrum, Array, float]
"""A spectrum, with the energies and the width at which it is asked for."""


def onset(omega: Array, start: float, power: float) -> Array:
    """Return a rise from zero at `start` to one far above it."""
    return np.maximum(0, 1 - (start / omega) ** 2) ** power


def peak(omega: Array, mass: float, half: float) -> Array:
    """Return a Breit-Wigner shape of unit area."""
    return half / np.pi / ((omega - mass) ** 2 + half**2)


def continuum(rng: Generator, start: float) -> Callable[[Array], Array]:
    """Draw a density with an onset, and a slow bend from one random power of ω towards a constant."""
    power = rng.uniform(0.5, 2)
    knee = start * log_uniform(rng, 1.5, 6)
    slope = rng.uniform(-1, 1)
    height = log_uniform(rng, 0.1, 1)
    return lambda w: height * onset(w, start, power) * (w / (w + knee)) ** slope


def _light_pole(rng: Generator) -> Shape:
    mass = rng.uniform(0.07, 0.2)
    start = 3 * mass
    excited = rng.uniform(0.6, 1.0)
    poles = [(mass, log_uniform(rng, 0.05, 0.5)), (excited, log_uniform(rng, 0.02, 0.3))]
    spectrum = Spectrum(start, continuum(rng, start), poles)
    return spectrum, mass + np.array([0, 0.15, 0.3, 0.5, 0.8]), rng.uniform(0.1, 0.2)


def _heavy(rng: Generator) -> Shape:
    energies = rng.uniform(0.9, 2.2) + np.append(0, np.cumsum(rng.uniform(0.15, 0.45, 2)))
    poles = np.column_stack([energies, log_uniform(rng, 0.05, 0.3, 3)])
    start = energies[-1] + rng.uniform(0, 0.2)
    return Spectrum(start, continuum(rng, start), poles), energies[0] + 0.2 * np.arange(5), rng.uniform(0.15, 0.3)


def _r_ratio(rng: Generator) -> Shape:
    """Draw a broad ρ, a narrow φ, a second broad peak, a plateau and a narrow J/ψ, in GeV times the spacing."""
    a = rng.uniform(0.3, 0.5)
    start, rho, second, rise = a * np.array([0.28, 0.77, 1.6, 1.3]) * rng.uniform(0.85, 1.15, 4)
    peaks = [(rho, a * rng.uniform(0.04, 0.12)), (second, a * rng.uniform(0.1, 0.25))]
    areas = a * np.array([2.2, 0.4]) * log_uniform(rng, 0.6, 1.6, 2)
    plateau = rng.uniform(1.8, 2.6)
    narrow = a * np.array([1.02, 3.1]) * rng.uniform(0.9, 1.1, 2)

    def density(w: Array) -> Array:
        ratio = sum(area * peak(w, *each) for area, each in zip(areas, peaks, strict=True))
        return w**2 * onset(w, start, 1.5) * (ratio + plateau / (1 + (rise / w) ** 6))

    poles = np.column_stack([narrow, narrow**2 * a * np.array([0.35, 1.5]) * log_uniform(rng, 0.5, 2, 2)])
    return Spectrum(start, density, poles, peaks), a * np.array([0.5, 0.8, 1.1, 1.5, 2.0]), a * rng.uniform(0.3, 0.6)


def _weak_state(rng: Generator) -> Shape:
    start = rng.uniform(0.2, 0.35)
    density = continuum(rng, start)
    mass = start * rng.uniform(1.3, 3)
    width = start * rng.uniform(0.4, 0.8)
    weight = log_uniform(rng, 0.1, 0.6) * 2.5 * width * float(density(np.array(mass)))  # of the smeared continuum
    return Spectrum(start, density, [(mass, weight)]), start * np.array([1.3, 1.8, 2.3, 3, 4]), width


def _dip_or_channel(rng: Generator) -> Shape:
    start = rng.uniform(0.2, 0.35)
    smooth = continuum(rng, start)
    place = start * rng.uniform(1.6, 3.5)
    half = start * rng.uniform(0.1, 0.5)
    dip = rng.random() < 0.5
    depth = rng.uniform(0.6, 1)
    step = log_uniform(rng, 0.5, 3)

    def density(w: Array) -> Array:
        change = -depth * np.pi * half * peak(w, place, half) if dip else step * onset(w, place, 0.5)
        return smooth(w) * (1 + change)

    spectrum = Spectrum(start, density, features=[(place, half if dip else 1e-5)])
    return spectrum, start * np.array([1.3, 1.8, 2.3, 3, 4]), start * rng.uniform(0.4, 0.8)


def _levels(rng: Generator) -> Shape:
    """Draw two particles in a cubic box, shifted at random, with weights that pass through a resonance."""
    mass, size = rng.uniform(0.1, 0.16), rng.uniform(4, 6)
    n = np.arange(1, 400)
    energies = 2 * mass * np.sqrt(1 + (2 * np.pi / size) ** 2 * (n + rng.uniform(-0.3, 0.3, n.size)))
    envelope = continuum(rng, 2 * mass)(energies) * (1 + 6 * mass * peak(energies, mass * rng.uniform(4, 7), mass / 2))
    weights = envelope * np.gradient(energies) * log_uniform(rng, 0.4, 2.5, n.size)
    spectrum = Spectrum(2 * mass, poles=np.column_stack([energies, weights]))
    return spectrum, mass * np.array([3, 4, 5, 6.5, 8]), mass * rng.uniform(0.8, 1.6)


def _inclusive(rng: Generator) -> Shape:
    """Draw a ground state and a few excited ones under a continuum, counted up to a kinematic limit."""
    mass = rng.uniform(0.3, 0.7)
    energies = mass + np.append(0, np.sort(rng.uniform(0.12, 0.5, 3)))
    start = mass + rng.uniform(0.1, 0.3)
    poles = np.column_stack([energies, log_uniform(rng, 0.02, 0.2, 4) * [2, 1, 1, 1]])
    return Spectrum(start, continuum(rng, start), poles), mass + 0.1 + 0.15 * np.arange(5), rng.uniform(0.05, 0.12)


def noisy_samples(rng: Generator, parts: Array, times: Array, *, growth: float = 0.12) -> Array:
    """Sample the sum of `parts`, with noise of 0.3 to 3%, times up to exp(growth · t), correlated over a few slices."""
    level = log_uniform(rng, 0.003, 0.03) / SAMPLES**0.5
    rate = rng.uniform(0, growth)
    memory = rng.uniform(2, 8)
    covariance = model_covariance(np.abs(parts).sum(axis=0), times, level=level, growth=rate, memory=memory)
    return draw_samples(rng, parts.sum(axis=0), covariance, SAMPLES)


def draw(
    rng: Generator, *_: int, shape: Callable[[Generator], Shape], period: int = 64, kernel: str = "g", told: bool = True
) -> Draw:
    """Draw a problem. If not `told`, the threshold is given as zero."""
    (spectrum, energies, width) = shape(rng)
    times = np.arange(1, period // 2 + 1)
    energies = energies + width * rng.uniform(-0.3, 0.3)
    samples = noisy_samples(rng, on_axis([spectrum], 1, Basis(times, period)), times, growth=8 / period)
    lowest = min([spectrum.threshold, *np.reshape(spectrum.poles, (-1, 2))[:, 0]])
    threshold = lowest * rng.uniform(0.8, 1) if told else 0.0
    problem = Problem(samples, times, period, threshold, kernel, width, energies)
    return problem, spectrum.smeared(energies, width, kernel)


def _real_noise(rng: Generator, index: int, draws: int) -> Draw:
    name, period, times = ("A1", 320, np.r_[1:24, 24:101:4]) if index % 2 else ("A4", 1440, np.r_[1:16, 16:161:6])
    bins, _ = first_steps(name)
    mean = bins.mean(axis=0)
    start = rng.integers(len(bins) - 150)
    spectrum, energies, width = (_weak_state, _dip_or_channel, _levels)[rng.integers(3)](rng)
    stretch = 2 * stored_scale(name) / spectrum.threshold  # puts the threshold where the ensemble has it
    samples = bins[start : start + 150, times] / mean[times]
    samples *= lattice_correlator(spectrum, stretch, times, period)
    problem = Problem(
        samples, times, period, stretch * spectrum.threshold, "g", 1.5 * stretch * width, stretch * energies
    )
    return problem, spectrum.smeared(energies, 1.5 * width)


TASKS = {
    "light-pole": Task(
        "A pion below a gap, with the threshold given as 0.", partial(draw, shape=_light_pole, period=96, told=False)
    ),
    "heavy-states": Task(
        "States from a m = 0.9 to 2.2 on, with the threshold given as 0.", partial(draw, shape=_heavy, told=False)
    ),
    "r-ratio": Task("A density that grows like ω², with broad and narrow resonances.", partial(draw, shape=_r_ratio)),
    "weak-state": Task("A weak narrow state on a continuum.", partial(draw, shape=_weak_state)),
    "dip-or-channel": Task("A continuum with a dip, or with a new channel.", partial(draw, shape=_dip_or_channel)),
    "box-levels": Task("Finite-volume levels with a resonance and uneven weights.", partial(draw, shape=_levels)),
    "inclusive-step": Task("A step kernel, as in inclusive decays.", partial(draw, shape=_inclusive, kernel="step")),
    "real-noise": Task("Drawn spectra under the autocorrelated, skewed residuals of A1 and A4.", _real_noise),
}
