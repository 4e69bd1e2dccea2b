"""Lüscher's levels and the Lellouch-Lüscher weights (App. C), against their direct measurement at mL = 10.

Every array of results is `QUANTITIES` x `NUMBERS`: the energy, the phase shift and the weight of three levels.
"""

from collections.abc import Sequence

import numpy as np

from o3val.analysis.continuum import fit_variants
from o3val.analysis.levels import LATER_TIMES, NUMBERS, Levels, Quantities, levels_of, mean_pairs, resampled_levels
from o3val.ensemble import Ensemble
from o3val.exact.densities import density
from o3val.exact.finite_volume import finite_volume_levels, phase_shift
from o3val.statistics import Estimate
from o3val.types import Array, Row, as_rows, record

COARSE = "E0"
FINE = ("E1", "E2", "E3", "E4")  # those of the continuum limit, from the coarsest on
VOLUME = 10.0  # the mL of the limit


def exact_levels(mL: float) -> Quantities:
    energy, weight = finite_volume_levels(mL, top=4 * np.pi * NUMBERS[-1] / mL)[NUMBERS - 1].T
    return Quantities(energy, phase_shift(energy), weight)


@record
class MeasuredLevels:
    """The levels of one ensemble, or their continuum limit, in which the spacing `mass` is zero."""

    name: str
    mass: Estimate
    beta: float
    mL: float
    values: Array
    statistical: Array
    """with what the error of the mass does to the unit, and to the exact values through mL"""
    excited: Array
    """the change when the later times are used, with its sign"""
    fit: Array
    """the largest change under another continuum fit"""

    @classmethod
    def of(cls, name: str, ensemble: Ensemble) -> "MeasuredLevels":
        p = ensemble.parameters

        def excess(levels: Levels) -> Array:
            return levels.values - exact_levels(levels.mass * p.L)

        means = mean_pairs(ensemble)
        found = levels_of(means, p)
        samples = resampled_levels(ensemble)
        return cls(
            name=name,
            mass=Estimate(found.mass, float(np.std([each.mass for each in samples], ddof=1))),
            beta=p.beta,
            mL=found.mass * p.L,
            values=found.values,
            statistical=np.std([excess(each) for each in samples], axis=0, ddof=1),
            excited=excess(levels_of(means, p, LATER_TIMES)) - excess(found),
            fit=np.zeros_like(found.values),
        )

    @property
    def exact(self) -> Quantities:
        return exact_levels(self.mL)

    @property
    def error(self) -> Array:
        return np.sqrt(self.statistical**2 + self.excited**2 + self.fit**2)

    def rows(self) -> list[Row]:
        columns = {"name": self.name, "mL": self.mL, "n": NUMBERS}
        for name, value, error, exact in zip(Quantities._fields, self.values, self.error, self.exact, strict=True):
            columns |= {name: value, f"{name}_error": error, f"exact_{name}": exact}
        return as_rows(columns)


def continuum_levels(lattices: Sequence[MeasuredLevels]) -> MeasuredLevels:
    """Fit each result linearly in a² β³, as the paper fits its densities. `lattices` start with the coarsest.

    The other fits have the paper's other powers of β, or leave out the coarsest lattice. The boxes miss `VOLUME` by a
    few parts in a thousand, and only that step is taken from the theory.
    """
    values = np.array([each.values + exact_levels(VOLUME) - each.exact for each in lattices])
    errors = np.array([each.statistical for each in lattices])
    without_coarsest = np.array([np.full_like(errors[0], np.inf), *errors[1:]])
    weights = [*fit_variants(lattices, errors), fit_variants(lattices, without_coarsest)[0]]
    limits = np.sum(weights * values, axis=1)
    return MeasuredLevels(
        name="continuum",
        mass=Estimate(0.0, 0.0),
        beta=0.0,
        mL=VOLUME,
        values=limits[0],
        statistical=np.linalg.norm(weights[0] * errors, axis=0),
        excited=np.sum(weights[0] * [each.excited for each in lattices], axis=0),
        fit=np.abs(limits - limits[0]).max(axis=0),
    )


def other_phase_shifts(energy: Array) -> dict[str, Array]:
    """Give δ without scattering, and for the other two isospins, whose S-matrices are the two factors of Eq. (C6)."""
    theta = 2 * np.arccosh(energy / 2)
    return {
        "free particles": np.zeros_like(theta),
        "isospin 0": np.pi / 2 - np.arctan(theta / (2 * np.pi)),
        "isospin 2": np.arctan(theta / np.pi) - np.pi / 2,
    }


def weights_without_slope(energy: Array, mL: float) -> Array:
    """Give the weights of Eq. (C4) as they would be if dQ/dk were L/2, without the term dδ/dk."""
    k = np.sqrt(energy**2 / 4 - 1)
    return 2 * np.pi / mL * density(energy, 2) * 4 * k / energy
