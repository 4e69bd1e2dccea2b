"""The stored ensembles as problems for anyone's method, with their exact answers. All is in units of m⋆."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from o3val.exact.densities import O3
from o3val.formats.ensemble import Ensemble
from o3val.scoring.classic import REAL_TIMES
from o3val.scoring.harness import Tasks
from o3val.scoring.problem import Draw, Problem
from o3val.scoring.synthetic import lattice_correlator
from o3val.spectrum import Spectrum
from o3val.types import Array
from o3val.validation.paper import SPACINGS
from o3val.validation.study import Study

ENERGIES, WIDTHS = np.array([3.0, 5.0, 8.0, 12.0, 20.0, 30.0, 40.0]), (1.0, 2.0, 4.0, 8.0, 16.0)
GRID = {width: ENERGIES[8 * width >= ENERGIES] for width in WIDTHS}
"""the energies at each width; no data resolve less than an eighth of the energy"""
BOX_ENERGIES, BOX_WIDTH = np.array([2.2, 2.6, 3.0, 3.3, 3.6, 4.0, 4.5]), 0.5
SAMPLES = 600  # of the stored bins, joined so that they are nearly independent
STRETCHES = 16
FARTHEST = 4.0  # m t; later slices are hardly sampled


def changed_density(seed: int) -> Spectrum:
    """The exact density times a wave in ln ω, of a quarter or more. It stays positive and smooth."""
    height, frequency, phase = np.random.default_rng(seed).uniform([0.25, 1.2, 0], [0.4, 2.0, 2 * np.pi])

    def density(omega: Array) -> Array:
        return O3.density(omega) * np.exp(height * np.sin(frequency * np.log(omega / 2) + phase))

    return replace(O3, density=density)


def _posed(
    ensemble: Ensemble, mass: float, energies: Array, width: float, truth: Spectrum | None = None
) -> Callable[[], Draw]:
    """With `truth`, the samples keep their noise and their cutoff effects, and are moved to that density."""
    bins, period, times = ensemble.correlator, ensemble.parameters.T, REAL_TIMES[mass * REAL_TIMES <= FARTHEST]
    samples = np.array([part.mean(axis=0) for part in np.array_split(bins[:, times], min(SAMPLES, len(bins)))])
    if truth:
        correlator = partial(lattice_correlator, mass=mass, times=times, period=period)
        samples += correlator(truth) - correlator(O3)
    problem = Problem(samples, times, period, 2 * mass, "g", mass * width, mass * energies)
    return lambda: (problem, O3.smeared(energies, width))


def whole_ensembles(study: Study, seed: int) -> Tasks:
    """A1 to A4 at each width, as they are and with the changed density; and the box."""
    lattices = [(study.ensembles[name], study.lattices[name].mass.value) for name in SPACINGS]
    tasks = {
        f"{kind} {width}": [_posed(*each, energies, width, truth) for each in lattices]
        for width, energies in GRID.items()
        for kind, truth in (("plain", None), ("changed", changed_density(seed)))
    }
    box = study.ensemble("D1")
    return tasks | {"box": [_posed(box, study.boxes["D1"].mL / box.parameters.L, BOX_ENERGIES, BOX_WIDTH)]}


def stretches(study: Study, widths: list[float]) -> Tasks:
    """Disjoint parts of A4, at the one of `widths` nearest to 2 m, where their noise hides its cutoff effects."""
    finest, mass = study.ensembles["A4"], study.lattices["A4"].mass.value
    width = min(widths, key=lambda width: abs(width - 2.1))
    parts = (replace(finest, correlator=bins) for bins in np.array_split(finest.correlator, STRETCHES))
    return {"stretches": [_posed(part, mass, GRID[width], width) for part in parts]}
