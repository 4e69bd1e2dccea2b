"""The analyses that lead from the six ensembles to the density, each with what it assumes.

An analysis is a function of the lattices, so the closure tests run the very code that the report does.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from o3val.analysis.continuum import Budget, Continuum, fit_results, fit_spacings, measured_shift
from o3val.analysis.lattices import Lattice
from o3val.analysis.zero_width import PAPER, Extrapolation, zero_width_targets
from o3val.errors import quietly
from o3val.exact.densities import O3
from o3val.exact.finite_volume import length_effect, thermal_effect
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.spectrum import Spectrum
from o3val.types import Array, record
from o3val.validation.paper.published import DOUBLED, GEOMETRIES, SPACINGS, TMAX

Lattices = dict[str, Lattice]


def predicted_shift(name: str, lattice: Lattice, result: Any, side: str) -> Array:
    """Return what the finite "L" or "T" of the ensemble `name` adds to `result`, by theory.

    It is g · ΔC, since the reconstructed kernel is what meets the thermal state at ω = 0.
    """
    m = lattice.mass.value
    (_, L, T) = GEOMETRIES[name]
    effect = length_effect(m * result.times, m * L) if side == "L" else thermal_effect(m * result.times, m * T)
    return result.coefficients @ (m * effect)


def on_lattice(lattice: Lattice, targets: Targets, tmax: int = TMAX, **options: Any) -> Any:
    with quietly():
        return lattice.reconstruct(targets, tmax=tmax, **options)


def in_continuum(lattices: Lattices, targets: Targets, **options: Any) -> Continuum:
    """Return the continuum limit of A1 to A4, with the volume errors of theory."""
    results = {name: on_lattice(lattices[name], targets, **options) for name in SPACINGS}
    continuum = fit_results([lattices[name] for name in SPACINGS], targets, list(results.values()))
    for side in DOUBLED:
        predicted = [predicted_shift(name, lattices[name], results[name], side) for name in SPACINGS]
        continuum.shifts[side] = (continuum.weights * predicted).sum(axis=0), 0 * continuum.covariance
    return continuum


class OnLattices(NamedTuple):
    """Bounds on the two finest lattices, of which the finer is quoted."""

    results: dict[str, Result]

    def budget(self) -> Budget:
        finest = self.results[SPACINGS[-1]]
        none = np.zeros_like(finest.rho)
        return Budget(finest.rho, none, finest.error, none, none, none, none)


def _bounded(lattices: Lattices, targets: Targets) -> OnLattices:
    return OnLattices({name: on_lattice(lattices[name], targets, method="bounds") for name in SPACINGS[-2:]})


def _published(lattices: Lattices, targets: Targets) -> Extrapolation:
    """Follow Sec. V: √B at λ⋆, no error for the kernel, four spacings, and |Δ_L| + |Δ_T| on each point."""
    results = {name: on_lattice(lattices[name], targets, lam="star", errors="plain", norm=1) for name in lattices}
    fitted = [results[name] for name in SPACINGS]
    errors = np.array([each.stat for each in fitted])
    continuum = fit_spacings([lattices[name] for name in SPACINGS], targets, fitted, errors)
    shifts = {side: measured_shift(results["A4"], results[name]) for side, name in DOUBLED.items()}
    continuum = replace(continuum, sys_covariance=0 * continuum.covariance, shifts=shifts, significant=0)
    return Extrapolation(continuum, PAPER)


def _modelled(lattices: Lattices, targets: Targets, lam: str = "calibrated") -> Extrapolation:
    return Extrapolation(in_continuum(lattices, targets, lam=lam))


@record
class Analysis:
    number: int
    key: str
    """its list in results.json"""
    title: str
    assumes: str
    analyse: Callable[[Lattices, Targets], Any]
    """gives something with a `budget()`"""
    width: Callable[[Array], Array] | None = None
    """of the Gaussian, as a function of the energy; None for the density itself"""
    lowest: float = 4.0

    @property
    def energies(self) -> Array:
        return np.arange(self.lowest, 41)

    def run(self, lattices: Lattices, energies: Array) -> Any:
        targets = Targets.broadcast(energies, self.width(energies), "g") if self.width else zero_width_targets(energies)
        return self.analyse(lattices, targets)

    def truth(self, spectrum: Spectrum = O3, energies: Array | None = None) -> Array:
        """Return the quantity of this analysis for a known density."""
        energies = self.energies if energies is None else energies
        return spectrum.smeared(energies, self.width(energies)) if self.width else spectrum.density(energies)


SMEARED = Analysis(
    number=1,
    key="density_smeared",
    title="smeared, ε = (E - 2m)/2",
    assumes="that cutoff effects go like a² β^r, and that what HLT cannot resolve is no larger than what it can",
    analyse=partial(in_continuum, lam="calibrated"),
    width=lambda energy: (energy - 2) / 2,  # the threshold lies two widths below E
)
PUBLISHED = Analysis(
    number=2,
    key="density_paper",
    title="ε → 0 by the paper's recipe",
    assumes="that the kernels at λ⋆ are exact, that a² β^r holds on all four lattices, and that the series ends at ε⁴",
    analyse=_published,
)
MODELLED = Analysis(
    number=3,
    key="density",
    title="ε → 0 with a smooth model",
    assumes="all that analysis 1 does, and that a five-term smooth model plus the series through ε⁴ describes ρ",
    analyse=_modelled,
)
MODELLED_STAR = replace(
    MODELLED, key="density_star", title=f"{MODELLED.title}, at λ⋆", analyse=partial(_modelled, lam="star")
)
BOUNDED = replace(
    SMEARED,
    number=0,
    key="density_bounds",
    title="95% bounds on A4, ε = (E - 2m)/2",
    assumes="that the density is positive, and, to be read as the continuum's, that cutoff effects are small beside it",
    analyse=_bounded,
)
BAYESIAN = Analysis(
    number=4,
    key="density_bayes",
    title="Bayesian, ε = E/5",
    assumes="that cutoff effects go like a² β^r, and that the density is a likely draw from the prior of bayes",
    analyse=partial(in_continuum, method="bayes"),
    width=lambda energy: energy / 5,
    lowest=5.0,
)
BAYESIAN_SMOOTH = replace(
    BAYESIAN,
    key="density_bayes_smooth",
    title="Bayesian, smooth prior, ε = E/5",
    assumes="instead, with the smooth prior, that the density has no narrow structure",
    analyse=partial(in_continuum, method="bayes", prior="smooth"),
)
NUMBERED = BOUNDED, SMEARED, PUBLISHED, MODELLED, BAYESIAN, BAYESIAN_SMOOTH
ALL = *NUMBERED, MODELLED_STAR
