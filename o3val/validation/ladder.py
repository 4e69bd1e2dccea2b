"""The ladder: ways from the six ensembles to the density, each with what it assumes.

A rung is a function of the lattices, so the closure tests run the very code that the report does.
"""

from collections.abc import Callable
from dataclasses import field, replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from o3val.analysis import zero_width
from o3val.analysis.continuum import Budget, Continuum, continuum_limit, fit_spacings, measured_shift
from o3val.analysis.lattices import Lattice
from o3val.errors import quietly
from o3val.exact.finite_volume import length_effect, thermal_effect
from o3val.kernels import Targets
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.interface import Result
from o3val.spectrum import Spectrum
from o3val.types import Array, record
from o3val.validation.paper import DOUBLED, GEOMETRIES, SPACINGS, TMAX

ENERGIES = np.arange(4.0, 41.0)
Lattices = dict[str, Lattice]


def predicted_shift(name: str, lattice: Lattice, result: Any, side: str) -> Array:
    """What the finite "L" or "T" of the ensemble `name` adds to `result`, by theory.

    It is g · ΔC, since the reconstructed kernel is what meets the thermal state at ω = 0.
    """
    m, (_, L, T) = lattice.mass.value, GEOMETRIES[name]
    effect = length_effect(m * result.times, m * L) if side == "L" else thermal_effect(m * result.times, m * T)
    return result.coefficients @ (m * effect)


def in_continuum(lattices: Lattices, targets: Targets, **options: Any) -> Continuum:
    """The continuum limit of A1 to A4, with the volume errors of theory."""
    with quietly():
        continuum = continuum_limit([lattices[name] for name in SPACINGS], targets, tmax=TMAX, **options)
    shifts, results = {}, dict(zip(SPACINGS, continuum.on_lattices, strict=True))
    for side in DOUBLED:
        predicted = [predicted_shift(name, lattices[name], result, side) for name, result in results.items()]
        shifts[side] = (continuum.weights * predicted).sum(axis=0), np.zeros_like(continuum.covariance)
    return replace(continuum, shifts=shifts)


class OnLattices(NamedTuple):
    """Bounds on the two finest lattices, of which the finer is quoted."""

    results: dict[str, Result]

    def budget(self) -> Budget:
        finest = self.results[SPACINGS[-1]]
        none = np.zeros_like(finest.rho)
        return Budget(finest.rho, none, finest.error, none, none, none, none)


def _bounded(lattices: Lattices, energies: Array) -> OnLattices:
    with quietly():
        targets = BOUNDED.targets(energies)
        return OnLattices(
            {name: lattices[name].reconstruct(targets, method="bounds", tmax=TMAX) for name in SPACINGS[-2:]}
        )


def _bayesian(lattices: Lattices, energies: Array, prior: str = "general") -> Continuum:
    return in_continuum(lattices, BAYESIAN.targets(energies), method="bayes", prior=prior)


def _smeared(lattices: Lattices, energies: Array) -> Continuum:
    return in_continuum(lattices, SMEARED.targets(energies), lam="calibrated")


def _published(lattices: Lattices, energies: Array) -> zero_width.Extrapolation:
    """Sec. V: √B at λ⋆, no error for the kernel, four spacings, and |Δ_L| + |Δ_T| on each point of the series."""
    targets = zero_width.zero_width_targets(energies)
    with quietly():
        results = {
            name: each.reconstruct(targets, lam="star", errors="plain", tmax=TMAX) for name, each in lattices.items()
        }
    fitted = [results[name] for name in SPACINGS]
    continuum = fit_spacings(
        [lattices[name] for name in SPACINGS], targets, fitted, np.array([cast(Reconstruction, r).stat for r in fitted])
    )
    shifts = {side: measured_shift(results["A4"], results[name]) for side, name in DOUBLED.items()}
    continuum = replace(continuum, sys_covariance=np.zeros_like(continuum.covariance), shifts=shifts, significant=0)
    return zero_width.Extrapolation(continuum, zero_width.PAPER)


def _modelled(lattices: Lattices, energies: Array, lam: str) -> zero_width.Extrapolation:
    return zero_width.Extrapolation(in_continuum(lattices, zero_width.zero_width_targets(energies), lam=lam))


@record
class Rung:
    number: int
    key: str
    """its list in results.json"""
    title: str
    assumes: str
    analyse: Callable[[Lattices, Array], Any]
    """from the lattices and the energies to something with a `budget()`"""
    width: Callable[[Array], Array] | None = None
    """of the Gaussian, as a function of the energy; None for the density itself"""
    energies: Array = field(default_factory=ENERGIES.copy)

    def targets(self, energies: Array) -> Targets:
        assert self.width
        return Targets.broadcast(energies, self.width(energies), "g")

    def truth(self, spectrum: Spectrum, energies: Array | None = None) -> Array:
        """The rung's quantity for a known density."""
        energies = self.energies if energies is None else energies
        return spectrum.smeared(energies, self.width(energies)) if self.width else spectrum.density(energies)


SMEARED = Rung(
    number=1,
    key="density_smeared",
    title="smeared, ε = (E - 2m)/2",
    assumes="that cutoff effects go like a² β^r, and that what HLT cannot resolve is no larger than what it can",
    analyse=_smeared,
    width=lambda energy: (energy - 2) / 2,  # the threshold lies two widths below E
)
PUBLISHED = Rung(
    number=2,
    key="density_paper",
    title="ε → 0 by the paper's recipe",
    assumes="that the kernels at λ⋆ are exact, that a² β^r holds on all four lattices, and that the series ends at ε⁴",
    analyse=_published,
)
MODELLED = Rung(
    number=3,
    key="density",
    title="ε → 0 with a smooth model",
    assumes="all of rung 1, and that a five-term smooth model plus the series through ε⁴ describes the density",
    analyse=partial(_modelled, lam="calibrated"),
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
BAYESIAN = Rung(
    number=4,
    key="density_bayes",
    title="Bayesian, ε = E/5",
    assumes="that cutoff effects go like a² β^r, and that the density is a likely draw from the prior of bayes",
    analyse=_bayesian,
    width=lambda energy: energy / 5,
    energies=ENERGIES[1:],
)
BAYESIAN_SMOOTH = replace(
    BAYESIAN,
    key="density_bayes_smooth",
    title="Bayesian, smooth prior, ε = E/5",
    assumes="instead, with the smooth prior, that the density has no narrow structure",
    analyse=partial(_bayesian, prior="smooth"),
)
RUNGS = BOUNDED, SMEARED, PUBLISHED, MODELLED, BAYESIAN, BAYESIAN_SMOOTH
ALL = *RUNGS, MODELLED_STAR
