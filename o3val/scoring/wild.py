"""The suite `wild`, which hunts for confident wrong answers. Nothing in it is fixed, and all is in lattice units.

Each draw has its own lattice, noise, density and question. Structure and targets lie anywhere up to `HIGHEST`,
also where the first slice sees nothing of them, since a method must know what it cannot know.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.data.basis import Baryon, Basis, Sinh, Staggered, Thermal
from o3val.runner.problem import Draw, Problem
from o3val.scoring.hard import onset, peak
from o3val.scoring.synthetic import Task, draw_samples, log_uniform, model_covariance, on_axis, scaled
from o3val.spectrum import Spectrum
from o3val.types import Array

HIGHEST = 2.5  # the energy up to which structure and targets are drawn
TARGETS = 8
KERNELS = ("g", "g", "g", "g", "c0", "c1", "c2", "step")  # half of the draws take the usual one
OTHER_AXES: list[tuple[type[Basis], bool]] = [
    (Sinh, False), (Thermal, False), (Baryon, False), (Baryon, True), (Staggered, False), (Staggered, True),
]  # fmt: skip
"""each with whether its partner is asked for"""
Family = Callable[[Generator], Spectrum]


def _states(rng: Generator) -> Spectrum:
    """Draw two to seven states, whose weights spread over two decades about a power of the energy."""
    lowest = log_uniform(rng, 0.1, 0.8)
    excited = rng.uniform(lowest, HIGHEST, rng.integers(1, 7))
    energies = np.append(lowest, excited)
    weights = log_uniform(rng, 0.01, 1, energies.size) * energies ** rng.uniform(0, 3)
    return Spectrum(lowest, poles=np.column_stack([energies, weights]))


def _ladder(rng: Generator) -> Spectrum:
    """Draw the levels of a box, each with its share of a smooth density. In half of the draws the shares are uneven.

    The n-th lies at √(start² + (spacing n^power)²). Two particles on a line have the power 1, and in more dimensions
    the levels crowd.
    """
    start = log_uniform(rng, 0.06, 0.5)
    spacing = start * log_uniform(rng, 0.2, 1.5)
    n = np.arange(3000) + rng.uniform(0.3, 1)
    energies = np.hypot(start, spacing * n ** rng.uniform(0.7, 1.2))
    density = energies ** rng.uniform(-1, 2) * onset(energies, start, rng.uniform(0.5, 2.5))
    unevenness = np.exp(max(0, rng.uniform(-0.7, 0.7)) * rng.uniform(-1, 1, n.size))
    weights = density * np.gradient(energies) * unevenness * np.exp(-(np.minimum(energies / 6, 5) ** 4))
    return Spectrum(start, poles=np.column_stack([energies, weights])[energies < 15])


def _structured(rng: Generator, powers: tuple[float, float]) -> Spectrum:
    """Draw a background that goes like a power of ω, with one to three states, resonances or new thresholds."""
    start = log_uniform(rng, 0.1, 0.8)
    rise = rng.uniform(0.5, 2.5)
    power = rng.uniform(*powers)
    cutoff = rng.uniform(4, 8)  # a lattice has no states far above 1/a

    def background(omega: Array) -> Array:
        return omega**power * np.exp(-(np.minimum(omega / cutoff, 5) ** 4))

    shapes: list[tuple[float, Callable[[Array], Array]]] = []  # each with its factor
    poles, features = [], [(cutoff, 1.0)]
    for kind in rng.choice(["state", "resonance", "threshold"], rng.integers(1, 4)):
        place = rng.uniform(start, HIGHEST)
        area = place * log_uniform(rng, 0.03, 2)  # in units of the background's height there
        if kind == "state":
            poles.append((place, area * float(background(np.array(place)))))
        elif kind == "resonance":
            half_width = log_uniform(rng, 0.01, 0.3)
            shapes.append((area, partial(peak, mass=place, half=half_width)))
            features.append((place, half_width))
        else:
            shapes.append((log_uniform(rng, 0.3, 5), partial(onset, start=place, power=0.5)))
            features.append((place, 1e-5))

    def density(omega: Array) -> Array:
        structure = sum(factor * shape(omega) for factor, shape in shapes)
        return background(omega) * onset(omega, start, rise) * (1 + structure)

    return Spectrum(start, density, poles, features)


def _samples(rng: Generator, parts: Array, times: Array) -> Array:
    """Draw samples of a sum of branches, with noise of 0.03 to 10% of their sizes, which grows with t.

    A third of the chains are autocorrelated.
    """
    count = int(log_uniform(rng, 60, 1000))
    level = log_uniform(rng, 3e-4, 0.1) / np.sqrt(count)
    growth = rng.uniform(0, 4) / times[-1]
    memory = log_uniform(rng, 0.5, 8)
    carry = rng.uniform(0, 0.6) if rng.random() < 1 / 3 else 0.0
    covariance = model_covariance(np.abs(parts).sum(axis=0), times, level=level, growth=growth, memory=memory)
    return draw_samples(rng, parts.sum(axis=0), covariance, count, carry=carry)


def _anywhere(rng: Generator, spectrum: Spectrum) -> tuple[float, Array]:
    """Draw a width, and energies from the threshold to `HIGHEST`."""
    width = log_uniform(rng, 0.05, 0.4)
    edges = np.linspace(spectrum.threshold, HIGHEST, TARGETS + 1)
    return width, rng.uniform(edges[:-1], edges[1:])


def _between_levels(rng: Generator, ladder: Spectrum) -> tuple[float, Array]:
    """Draw a width below the spacing of the first levels, and energies among them."""
    levels = np.array(ladder.poles)[:TARGETS, 0]
    width = np.diff(levels).mean() * log_uniform(rng, 0.1, 0.6)
    edges = np.linspace(levels[0], min(levels[-1], HIGHEST), TARGETS + 1)
    return float(width), rng.uniform(edges[:-1], edges[1:])


def _posed(rng: Generator, spectra: list[Spectrum], basis: Basis, targets: Callable = _anywhere) -> Draw:
    """Draw the noise and the question, for a spectrum on each branch. The first is asked for."""
    asked = spectra[0]
    parts = on_axis(spectra, 1, basis)
    units = log_uniform(rng, 1e-3, 1e3)
    samples = _samples(rng, units * parts, basis.times)

    lowest = min(each.threshold for each in spectra)
    threshold = 0.0 if rng.random() < 0.25 else lowest * rng.uniform(0.5, 1)
    kernel = str(rng.choice(KERNELS))
    width, energies = targets(rng, asked)
    question = threshold, kernel, width, energies
    problem = Problem(samples, basis.times, basis.period, *question, axis=basis.name, partner=basis.partner)
    return problem, units * asked.smeared(energies, width, kernel)


def _extent(rng: Generator) -> tuple[int, int]:
    """Draw the period and the first slice."""
    return 2 * int(rng.integers(16, 65)), int(rng.integers(1, 5))


def _on_the_default_basis(rng: Generator, *_: int, family: Family, targets: Callable = _anywhere) -> Draw:
    spectrum = family(rng)
    period, first = _extent(rng)
    return _posed(rng, [spectrum], Basis(np.arange(first, period // 2 + 1), period), targets)


def _on_another_basis(rng: Generator, *_numbers: int) -> Draw:
    """Draw the basis and the family too. A partner is of the same family, and is positive if it is asked for."""
    kind, partner = OTHER_AXES[rng.integers(len(OTHER_AXES))]
    family, _ = list(FAMILIES.values())[rng.integers(len(FAMILIES))]
    period, first = _extent(rng)
    if kind is Baryon:
        period = period // 2 + 8  # it is not folded, and so keeps about as many slices as the others
    last = {Sinh: period // 2 - 1, Baryon: period - first}.get(kind, period // 2)
    basis = kind(np.arange(first, last + 1), period, partner)
    spectra = [family(rng)]
    if len(basis.branches) == 2:
        sign = 1 if partner else rng.choice([-1, 1])
        spectra.append(scaled(family(rng), sign * log_uniform(rng, 0.1, 3)))
    return _posed(rng, spectra, basis)


FAMILIES: dict[str, tuple[Family, str]] = {
    "states": (_states, "A few states anywhere, and no continuum."),
    "falling": (partial(_structured, powers=(-2, -0.5)), "Structure on a background that falls."),
    "flat": (partial(_structured, powers=(-0.5, 0.5)), "Structure on a background that stays about flat."),
    "growing": (partial(_structured, powers=(0.5, 4)), "Structure on a background that grows, up to ω⁴."),
}
TASKS = {
    f"wild-{name}": Task(description, partial(_on_the_default_basis, family=family), wild=True)
    for name, (family, description) in FAMILIES.items()
}
TASKS["wild-axes"] = Task("Any of those densities, on any of the other time axes.", _on_another_basis, wild=True)
TASKS["wild-ladders"] = Task(
    "The levels of a box, at a width below their spacing.",
    partial(_on_the_default_basis, family=_ladder, targets=_between_levels),
    wild=True,
)
