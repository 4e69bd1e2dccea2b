"""The stored ensembles as problems for anyone's method, with their exact answers.

Energies and widths are in units of m⋆ here. A `Problem` is in lattice units.
"""

import hashlib
import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from o3val.autocorrelation import Blocking, autocorrelation_time
from o3val.ensemble import Ensemble
from o3val.exact.densities import O3
from o3val.exact.finite_volume import box_spectrum
from o3val.runner.problem import Draw, Problem
from o3val.scoring.classic import REAL_TIMES
from o3val.scoring.synthetic import lattice_correlator
from o3val.spectrum import Spectrum
from o3val.types import Array, record
from o3val.validation.paper.boxes import LARGE
from o3val.validation.paper.published import SPACINGS, TMAX
from o3val.validation.paper.study import Study

ENERGIES = np.array([3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 40.0])
WIDTHS = (1.0, 2.0, 4.0, 8.0, 16.0)
GRID = {width: ENERGIES[8 * width >= ENERGIES] for width in WIDTHS}
"""the energies at each width; no data resolve less than an eighth of the energy"""
BOX, BOX_WIDTH = "D1", 0.5
BOX_ENERGIES = np.array([2.2, 2.6, 3.0, 3.3, 3.6, 4.0, 4.5])
REDRAWN = SPACINGS[1:]  # the ensembles whose noise is drawn again
SAMPLES = 600  # of the stored bins, joined so that they are nearly independent
FARTHEST = 4.0  # m t; later slices are hardly sampled
KEPT_DIGITS = 6  # of a redrawn sample, which keeps an export small; the stored bins have only five


def changed_density(seed: int | Generator) -> Spectrum:
    """Multiply the exact density by a random wave in ln ω, of a quarter or more. It stays positive and smooth."""
    height, frequency, phase = np.random.default_rng(seed).uniform([0.25, 1.2, 0], [0.4, 2.0, 2 * np.pi])

    def density(omega: Array) -> Array:
        return O3.density(omega) * np.exp(height * np.sin(frequency * np.log(omega / 2) + phase))

    return replace(O3, density=density)


def _feature(rng: Generator, width: float) -> tuple[float, float, float]:
    """Draw the centre, the half width and the relative height of a Gaussian bump or dip, on the scale of `width`.

    It lies within half a width of an energy that is asked for. Far from them, it would change no result.
    """
    centre = max(ENERGIES[0], rng.choice(GRID[width]) + width * rng.uniform(-0.5, 0.5))
    if rng.random() < 0.5:
        return centre, width * rng.uniform(0.5, 1), -rng.uniform(0.5, 0.9)
    spread = width * rng.uniform(0.1, 0.7)
    rise = rng.uniform(0.25, 0.6)  # of the smeared density at the centre, if the rest is flat
    return centre, spread, rise * np.hypot(spread, width) / spread


def structured_density(rng: Generator, width: float) -> Spectrum:
    """Give a changed density one or two bumps or dips, which a method must see or else allow for in its errors."""
    smooth = changed_density(rng)
    features = [_feature(rng, width) for _ in range(rng.integers(1, 3))]

    def density(omega: Array) -> Array:
        factors = [1 + height * np.exp(-(((omega - centre) / spread) ** 2) / 2) for centre, spread, height in features]
        return smooth.density(omega) * np.prod(factors, axis=0)

    return replace(smooth, density=density, features=[*smooth.features, *(each[:2] for each in features)])


@record
class Question:
    """One problem: its place in an export, its description for a user, and what makes it with its truth."""

    task: str
    number: int
    description: str
    make: Callable[[], Draw]


@record
class _Measured:
    """An ensemble's samples, on the slices that a method is given."""

    samples: Array
    times: Array
    period: int
    mass: float

    @classmethod
    def of(cls, ensemble: Ensemble, mass: float, *, consecutive: bool) -> "_Measured":
        times = np.arange(1, TMAX + 1) if consecutive else REAL_TIMES
        times = times[mass * times <= FARTHEST]
        parts = np.array_split(ensemble.correlator[:, times], min(SAMPLES, len(ensemble.correlator)))
        return cls(np.array([part.mean(axis=0) for part in parts]), times, ensemble.parameters.T, mass)

    def correlator(self, truth: Spectrum) -> Array:
        return lattice_correlator(truth, self.mass, self.times, self.period)

    def posed(self, samples: Array, truth: Spectrum, energies: Array, width: float) -> Draw:
        m = self.mass
        problem = Problem(samples, self.times, self.period, 2 * m, "g", m * width, m * energies)
        return problem, truth.smeared(energies, width)

    def redrawn_noise(self, rng: Generator) -> Array:
        """Give each block of residuals a random sign. That keeps their covariance and their tails, but not the skew."""
        residuals = self.samples - self.samples.mean(axis=0)
        block = np.arange(len(residuals)) // self._block_size
        signs = rng.choice([-1.0, 1.0], block[-1] + 1)
        return signs[block, None] * residuals

    @cached_property
    def _block_size(self) -> int:
        """It must not change between releases, since an export is judged by drawing its noise again."""
        return Blocking.for_time(autocorrelation_time(self.samples), len(self.samples)).size


def _rounded(samples: Array, digits: int) -> Array:
    factor = 10.0 ** (digits - np.ceil(np.log10(np.abs(samples).max(axis=0))))
    return np.round(samples * factor) / factor


def _describe(ensemble: str, energies: Array, width: float) -> str:
    return f"{ensemble}, at the width {width:g} m and E = {', '.join(f'{energy:g}' for energy in energies)} m"


class Questions:
    """All that a method can be asked, for one seed, which is new by default, and one choice of time slices.

    The `earlier` questions are those of an export of 0.4.0, whose redrawn densities are smooth.
    """

    def __init__(self, study: Study, seed: int | None, *, consecutive: bool, earlier: bool = False) -> None:
        self.earlier = earlier
        self.study = study
        self.seed = secrets.randbelow(10**9) if seed is None else seed
        self.consecutive = consecutive
        self.changed = changed_density(self.seed)
        self.data = {
            name: _Measured.of(study.ensembles[name], study.lattice(name).mass.value, consecutive=consecutive)
            for name in SPACINGS
        }
        box = study.ensemble(BOX)
        # The unit is m⋆ here too. The particle's mass would change the answer by less than the box's allowance.
        m_star = study.lattice(LARGE[BOX]).mass.value
        self.box_length = m_star * box.parameters.L
        self.data[BOX] = _Measured.of(box, m_star, consecutive=consecutive)

    @property
    def fingerprint(self) -> str:
        """A checksum of the ensembles, by which an export knows its own."""
        correlators = [self.study.ensemble(name).correlator for name in self.data]
        return hashlib.sha256(b"".join(each.tobytes() for each in correlators)).hexdigest()[:16]

    def _on_lattice(self, name: str, width: float, truth: Spectrum) -> Draw:
        """Pose the problem on one lattice.

        The samples keep their noise and their cutoff effects, and are moved from the O(3) density to `truth`.
        """
        data = self.data[name]
        shift = 0.0 if truth is O3 else data.correlator(truth) - data.correlator(O3)
        return data.posed(data.samples + shift, truth, GRID[width], width)

    def on_lattices(self, width: float, *, changed: bool) -> list[Question]:
        """Ask about A1 to A4 at one width, as they were measured or with the changed density."""
        task = f"{'changed' if changed else 'measured'}-width-{width:g}"
        truth = self.changed if changed else O3
        return [
            Question(
                task=task,
                number=number,
                description=_describe(f"{name} with the changed density" if changed else name, GRID[width], width),
                make=partial(self._on_lattice, name, width, truth),
            )
            for number, name in enumerate(SPACINGS)
        ]

    def box(self) -> Question:
        data = self.data[BOX]
        make = partial(data.posed, data.samples, box_spectrum(self.box_length), BOX_ENERGIES, BOX_WIDTH)
        return Question("box", 0, _describe(f"the small volume {BOX}", BOX_ENERGIES, BOX_WIDTH), make)

    def _redraw(self, name: str, width: float, number: int) -> Draw:
        rng = np.random.default_rng([self.seed, int(width), number])
        data = self.data[name]
        truth, digits = (changed_density(rng), 9) if self.earlier else (structured_density(rng, width), KEPT_DIGITS)
        samples = _rounded(data.correlator(truth) + data.redrawn_noise(rng), digits)
        return data.posed(samples, truth, GRID[width], width)

    def redrawn(self, width: float, number: int) -> Question:
        """Ask about an independent data set: a density of its own, with an ensemble's noise and no cutoff effects."""
        name = REDRAWN[(number + WIDTHS.index(width)) % len(REDRAWN)]
        description = _describe(f"data set {number} with the redrawn noise of {name}", GRID[width], width)
        return Question(f"redrawn-width-{width:g}", number, description, partial(self._redraw, name, width, number))
