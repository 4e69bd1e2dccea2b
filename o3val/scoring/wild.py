"""The suite `wild`, which hunts for confident wrong answers. Nothing in it is fixed, and all is in lattice units.

Each draw has its own lattice, noise, density and question. Structure and targets lie anywhere up to `HIGHEST`,
also where the first slice sees nothing of them, since an honest method must know what it cannot know.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Basis
from o3val.scoring.hard import onset, peak
from o3val.scoring.problem import Draw, Problem, Task
from o3val.scoring.synthetic import draw_samples, log_uniform, model_covariance, on_axis
from o3val.spectrum import Spectrum
from o3val.types import Array

HIGHEST = 2.5  # the energy up to which structure and targets are drawn
TARGETS = 8
KERNELS = ("g", "g", "g", "g", "c0", "c1", "c2", "step")  # half of the draws take the usual one


def _states(rng: Generator) -> Spectrum:
    """Draw two to seven states, whose weights spread over two decades about a power of the energy."""
    lowest = log_uniform(rng, 0.1, 0.8)
    excited = rng.uniform(lowest, HIGHEST, rng.integers(1, 7))
    energies = np.append(lowest, excited)
    weights = log_uniform(rng, 0.01, 1, energies.size) * energies ** rng.uniform(0, 3)
    return Spectrum(lowest, poles=np.column_stack([energies, weights]))


def _structured(rng: Generator, powers: tuple[float, float]) -> Spectrum:
    """Draw a background that goes like a power of ω, with one to three states, resonances or new thresholds."""
    start = log_uniform(rng, 0.1, 0.8)
    rise = rng.uniform(0.5, 2.5)
    power = rng.uniform(*powers)
    cutoff = rng.uniform(4, 8)  # a lattice has no states far above 1/a

    def background(omega: Array) -> Array:
        return omega**power * np.exp(-(np.minimum(omega / cutoff, 5) ** 4))

    shapes: list[Callable[[Array], Array]] = []
    poles, features = [], [(cutoff, 1.0)]
    for kind in rng.choice(["state", "resonance", "threshold"], rng.integers(1, 4)):
        place = rng.uniform(start, HIGHEST)
        area = place * log_uniform(rng, 0.03, 2)  # in units of the background's height there
        if kind == "state":
            poles.append((place, area * float(background(np.array(place)))))
        elif kind == "resonance":
            half_width = log_uniform(rng, 0.01, 0.3)
            shapes.append(partial(_resonance, place=place, half_width=half_width, area=area))
            features.append((place, half_width))
        else:
            shapes.append(partial(_channel, place=place, height=log_uniform(rng, 0.3, 5)))
            features.append((place, 1e-5))

    def density(omega: Array) -> Array:
        structure = sum(shape(omega) for shape in shapes)
        return background(omega) * onset(omega, start, rise) * (1 + structure)

    return Spectrum(start, density, poles, features)


def _resonance(omega: Array, place: float, half_width: float, area: float) -> Array:
    return area * peak(omega, place, half_width)


def _channel(omega: Array, place: float, height: float) -> Array:
    return height * onset(omega, place, 0.5)


def _samples(rng: Generator, mean: Array, times: Array) -> Array:
    """Draw samples with noise of 0.03 to 10%, which grows with t. A third of the chains are autocorrelated."""
    count = int(log_uniform(rng, 60, 1000))
    level = log_uniform(rng, 3e-4, 0.1) / np.sqrt(count)
    growth = rng.uniform(0, 4) / times[-1]
    memory = log_uniform(rng, 0.5, 8)
    carry = rng.uniform(0, 0.6) if rng.random() < 1 / 3 else 0.0
    covariance = model_covariance(mean, times, level=level, growth=growth, memory=memory)
    return draw_samples(rng, mean, covariance, count, carry=carry)


def _draw(rng: Generator, *_: int, family: Callable[[Generator], Spectrum]) -> Draw:
    spectrum = family(rng)
    period = 2 * int(rng.integers(16, 65))
    times = np.arange(rng.integers(1, 5), period // 2 + 1)
    [mean] = on_axis([spectrum], 1, Basis(times, period))
    units = log_uniform(rng, 1e-3, 1e3)
    samples = _samples(rng, units * mean, times)

    threshold = 0.0 if rng.random() < 0.25 else spectrum.threshold * rng.uniform(0.5, 1)
    kernel = str(rng.choice(KERNELS))
    width = log_uniform(rng, 0.05, 0.4)
    edges = np.linspace(spectrum.threshold, HIGHEST, TARGETS + 1)
    energies = rng.uniform(edges[:-1], edges[1:])
    problem = Problem(samples, times, period, threshold, kernel, width, energies)
    return problem, units * spectrum.smeared(energies, width, kernel)


def _task(description: str, family: Callable[[Generator], Spectrum]) -> Task:
    return Task(description, partial(_draw, family=family), wild=True)


TASKS = {
    "wild-states": _task("A few states anywhere, and no continuum.", _states),
    "wild-falling": _task("Structure on a background that falls.", partial(_structured, powers=(-2, -0.5))),
    "wild-flat": _task("Structure on a background that stays about flat.", partial(_structured, powers=(-0.5, 0.5))),
    "wild-growing": _task("Structure on a background that grows, up to ω⁴.", partial(_structured, powers=(0.5, 4))),
}
