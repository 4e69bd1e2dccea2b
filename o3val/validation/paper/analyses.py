"""The analyses that lead from the ensembles to the density, each with what it assumes.

Each is made of the public calls of `o3val.analysis`, and the closure tests run the very same.
"""

from collections.abc import Callable, Sequence
from dataclasses import field, replace
from functools import partial
from typing import Any

import numpy as np

from o3val.analysis import Budget, Continuum, Lattice, Targets, continuum_limit, zero_width_limit, zero_width_targets
from o3val.errors import quietly
from o3val.exact.densities import O3
from o3val.spectrum import Spectrum
from o3val.statistics import Estimate
from o3val.types import Array, record
from o3val.validation.paper.published import DOUBLED, MASSES, SPACINGS, TMAX
from o3val.validation.paper.sectors import FINE

Lattices = dict[str, Lattice]
FINE_SLICES = np.unique(np.geomspace(1, 800, 56).round().astype(int))  # few enough for 200 bins


def on_lattice(lattice: Lattice, targets: Targets, **options: Any) -> Any:
    with quietly():
        return lattice.reconstruct(targets, tmax=TMAX, **options)


def in_continuum(lattices: Lattices, targets: Targets, tmax: int | None = TMAX, **options: Any) -> Continuum:
    """Give the continuum limit of all lattices but the doubled ones. As in the paper, their scales count as exact."""
    spacings = [each for name, each in lattices.items() if name not in DOUBLED.values()]
    exactly_scaled = [replace(each, mass=Estimate(each.mass.value, 0)) for each in spacings]
    with quietly():
        return continuum_limit(exactly_scaled, targets, tmax=tmax, **options)


def _smeared(lattices: Lattices, targets: Targets, **options: Any) -> Budget:
    return in_continuum(lattices, targets, **options).budget()


def _bounded(lattices: Lattices, targets: Targets) -> Budget:
    finest = on_lattice(lattices[SPACINGS[-1]], targets, method="bounds")
    none = np.zeros_like(finest.rho)
    return Budget(finest.rho, none, finest.error, none, none, none, none)


def _published(lattices: Lattices, targets: Targets) -> Budget:
    doubled: dict[str, Any] = {f"doubled_{side}": lattices[name] for side, name in DOUBLED.items()}
    return zero_width_limit(in_continuum(lattices, targets, recipe="paper", **doubled))


def _modelled(lattices: Lattices, targets: Targets, lam: str = "calibrated") -> Budget:
    return zero_width_limit(in_continuum(lattices, targets, lam=lam))


@record
class Analysis:
    number: int
    key: str
    """its list in results.json"""
    title: str
    assumes: str
    analyse: Callable[[Lattices, Targets], Budget]
    width: Callable[[Array], Array] | None = None
    """of the Gaussian, as a function of the energy; None for the density itself"""
    energies: Array = field(default_factory=lambda: np.arange(4.0, 41))
    ensembles: Sequence[str] = tuple(MASSES)

    def run(self, lattices: Lattices, energies: Array) -> Budget:
        targets = Targets.broadcast(energies, self.width(energies)) if self.width else zero_width_targets(energies)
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
    analyse=partial(_smeared, lam="calibrated"),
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
    analyse=partial(_smeared, method="bayes"),
    width=lambda energy: energy / 5,
    energies=np.arange(5.0, 41),
)
BAYESIAN_SMOOTH = replace(
    BAYESIAN,
    key="density_bayes_smooth",
    title="Bayesian, smooth prior, ε = E/5",
    assumes="instead, with the smooth prior, that the density has no narrow structure",
    analyse=partial(_smeared, method="bayes", prior="smooth"),
)
UP_TO_160 = replace(
    SMEARED,
    key="density_fine",
    analyse=partial(_smeared, lam="calibrated", slices=FINE_SLICES, tmax=None),
    energies=np.arange(20.0, 161, 10),
    ensembles=FINE,
)
NUMBERED = BOUNDED, SMEARED, PUBLISHED, MODELLED, BAYESIAN, BAYESIAN_SMOOTH
UP_TO_40 = *NUMBERED, MODELLED_STAR
ALL = *UP_TO_40, UP_TO_160
