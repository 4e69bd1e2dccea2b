"""Closure tests of the whole analysis: known densities, with the real ensembles' covariances.

The recipe of `zero_width_limit` was fixed on the first four families, and the last two were held
back. None of them is the O(3) density.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from o3val.analysis.lattices import Lattice
from o3val.autocorrelation import Blocking
from o3val.data.basis import Basis
from o3val.data.correlator import Correlator
from o3val.data.screening import drop_unsupported
from o3val.errors import quietly
from o3val.scoring import synthetic
from o3val.spectrum import Spectrum
from o3val.types import Array
from o3val.validation.paper.analyses import Analysis, Lattices
from o3val.validation.paper.published import TMAX
from tests.support.coverage import smooth

ENERGIES = np.array([4.0, 7.0, 12.0, 22.0, 40.0])
_EDGE = 2 * np.arccosh(3)  # the top of two free lattice particles' spectrum


def _falling(rng: Generator) -> Spectrum:
    height, power, floor = rng.uniform(0.3, 0.7), rng.uniform(0.3, 1), rng.uniform(0.05, 0.2)
    return Spectrum(2.0, lambda w: (1 - 4 / w**2) ** 1.5 * (floor + height * (2 / w) ** power))


def _rising(rng: Generator) -> Spectrum:
    height, knee = rng.uniform(0.2, 0.5), rng.uniform(5, 30)
    return Spectrum(2.0, lambda w: height * (w - 2) / (w - 2 + knee))


def _bump(rng: Generator) -> Spectrum:
    centre, spread, height = rng.uniform(4, 20), rng.uniform(0.6, 1), rng.uniform(0.1, 0.25)
    return Spectrum(
        2.0, lambda w: np.sqrt(1 - 4 / w**2) * (0.15 + height * np.exp(-((np.log(w / centre) / spread) ** 2) / 2))
    )


def _channel(rng: Generator) -> Spectrum:
    start, height = rng.uniform(4, 12), rng.uniform(0.05, 0.2)

    def density(w: Array) -> Array:
        return 0.2 * np.sqrt(1 - 4 / w**2) + height * np.maximum(0, 1 - start / w) ** 1.5

    return Spectrum(2.0, density, features=[(start, 0.1)])


FAMILIES: dict[str, Callable[[Generator], Spectrum]] = {
    "smooth": smooth, "falling": _falling, "rising": _rising, "bump": _bump,
    "second channel": _channel, "resonance": partial(synthetic.resonance, widths=(1, 2)),
}  # fmt: skip


def _with_artefacts(spectrum: Spectrum, lattice: Lattice, times: Array, strength: float) -> Array:
    """Return C(τ) with the cutoff effects of two free lattice particles, and a term in a² β³."""
    m = lattice.mass.value
    period = int(lattice.data.period or 0)
    edges = np.union1d(
        spectrum.edges[m * spectrum.edges < _EDGE], _EDGE / m * (1 - np.append(0, 0.5 ** np.arange(1, 12)))
    )
    omega, weight = spectrum.measure(edges)
    cosh = np.cosh(m * omega / 2)
    weight *= np.sqrt((3 - cosh) / (1 + cosh)) * (1 + strength * m**2 * lattice.beta**3)
    return m * weight @ Basis(times, period)(m * omega)[0]


class Mocks:
    """Mock ensembles with the noise of `lattices`, where `statistics` multiplies each one's number of steps."""

    def __init__(self, lattices: Lattices, statistics: dict[str, float] | None = None) -> None:
        self.lattices = lattices
        self._noise = {}
        for name, lattice in lattices.items():
            with quietly():
                data = drop_unsupported(lattice.data.select((lattice.data.times > 0) & (lattice.data.times <= TMAX)))
            inflation = 2 * Blocking.of(data.deviations).tau / (statistics[name] if statistics else 1)
            self._noise[name] = data.times, data.deviations * np.sqrt(inflation) / len(data.deviations)

    def draw(self, rng: Generator, spectrum: Spectrum, strength: float) -> Lattices:
        """Draw one set of ensembles. `strength` is the coefficient of the cutoff effect a² β³."""
        mocks = {}
        for name, (times, root) in self._noise.items():
            lattice = self.lattices[name]
            mean = _with_artefacts(spectrum, lattice, times, strength) + rng.standard_normal(len(root)) @ root
            data = Correlator.from_mean(mean, root.T @ root, times=times, period=lattice.data.period)
            mocks[name] = replace(lattice, data=data)
        return mocks

    def trials(self, count: int, *, seed: int) -> Iterator[tuple[Lattices, Spectrum]]:
        """Draw `count` sets for each of the `FAMILIES`, every one with a spectrum of its own."""
        for i, family in enumerate(FAMILIES.values()):
            rng = np.random.default_rng([seed, i])
            for _ in range(count):
                spectrum = family(rng)
                yield self.draw(rng, spectrum, rng.uniform(-1, 1)), spectrum


def closure_results(trials: Iterable[tuple[Lattices, Spectrum]], analysis: Analysis) -> tuple[Array, Array]:
    """Return an analysis's relative misses and relative errors, as trials x `ENERGIES`."""
    misses, errors = [], []
    for lattices, spectrum in trials:
        budget = analysis.run(lattices, ENERGIES)
        truth = analysis.truth(spectrum, ENERGIES)
        misses.append(budget.value / truth - 1)
        errors.append(budget.error / truth)
    return np.array(misses), np.array(errors)
