"""The limit ε → 0: one fit of ρ_ε = Σ w_k a_k ε^k to the kernels g, c1 and c2 (Sec. V B).

Widths are counted in units of E - 2, the distance to the threshold, and c2's is divided by √3 so
that all three kernels have w₂ = -1.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from o3val.analysis.continuum import Budget, Continuum
from o3val.errors import InputError
from o3val.kernels import Targets, expansion_weight, one_sigma_range
from o3val.types import Array

STRETCH = {"g": 1.0, "c1": 1.0, "c2": 3**0.5}
SMALLEST, STEP = 0.3, 0.1
RANGES = np.arange(5, 13) / 10
ORDERS = (4, 3, 2)  # the first gives the value


@dataclass(frozen=True)
class Recipe:
    """How to weight the fit, and how far its range may reach."""

    correlated: bool
    widest: float


PAPER = Recipe(correlated=True, widest=1.2)
CLOSING = Recipe(correlated=False, widest=0.8)


def reach(energy: Array, width: Array, kernel: Array) -> Array:
    """The width of the Gaussian that leaks as much to the threshold, in units of E - 2."""
    return width * np.array([one_sigma_range(each) for each in kernel]) / (energy - 2)


def zero_width_targets(energies: ArrayLike) -> Targets:
    """The smeared densities that `zero_width_limit` needs, in units of m⋆."""
    energies = np.ravel(energies).astype(float)
    if not np.all(energies > 2):
        raise InputError("the limit ε → 0 needs energies above the threshold at 2.")
    grid = [(e, x * (e - 2) * s, k) for e in energies for k, s in STRETCH.items() for x in np.arange(SMALLEST, 2, STEP)]
    energy, width, kernel = (np.array(column) for column in zip(*grid, strict=True))
    keep = reach(energy, width, kernel) < RANGES[-1] + 1e-6
    return Targets.broadcast(energy[keep], width[keep], kernel[keep])


def expansion_matrix(scaled_width: Array, kernel: Array, order: int) -> Array:
    """w_k ε^k, as points x k, without a₁, which none of these kernels has."""
    powers = [0, *range(2, order + 1)]
    return np.array(
        [
            [float(expansion_weight(name, k)) * x**k for k in powers]
            for x, name in zip(scaled_width, kernel, strict=True)
        ]
    )


@dataclass(frozen=True, eq=False)
class Fit:
    order: int
    widest: float
    points: Array
    """indices into the targets"""
    weights: Array
    """parameters x points"""
    parameters: Array
    error: float
    chi2_per_dof: float


def fits_at(continuum: Continuum, energy: float, recipe: Recipe) -> list[Fit]:
    """The fits at one energy, for every order and range."""
    t = continuum.targets
    here = np.flatnonzero(t.energy == energy)
    reaches = reach(t.energy[here], t.width[here], t.kernel[here])
    full = expansion_matrix(t.width[here] / (energy - 2), t.kernel[here], ORDERS[0])
    fits = []
    for widest in RANGES[recipe.widest + 1e-6 > RANGES]:
        inside = reaches < widest + 1e-6
        points = here[inside]
        values, stat = continuum.variants[0, points], continuum.covariance[np.ix_(points, points)]
        total = stat + continuum.sys_covariance[np.ix_(points, points)]
        if recipe.correlated:
            spectrum, vectors = np.linalg.eigh(stat)
            whiten = (vectors / np.sqrt(np.maximum(spectrum, 1e-14 * spectrum[-1]))).T
        else:
            whiten = np.diag(np.diag(total) ** -0.5)
        for order in ORDERS:
            matrix = full[inside, :order]
            weights = np.linalg.pinv(whiten @ matrix) @ whiten
            parameters = weights @ values
            chi2 = np.sum((whiten @ (values - matrix @ parameters)) ** 2) / (points.size - order)
            error = float(np.sqrt(weights[0] @ stat @ weights[0]))
            fits.append(Fit(order, float(widest), points, weights, parameters, error, float(chi2)))
    return fits


def select(fits: list[Fit], order: int) -> Fit:
    """The widest range with χ²/dof < 1, or else the narrowest."""
    candidates = [fit for fit in fits if fit.order == order]
    return next((fit for fit in candidates[::-1] if fit.chi2_per_dof < 1), candidates[0])


def zero_width_limit(continuum: Continuum, recipe: Recipe = CLOSING) -> Budget:
    """ρ(E) at the energies given to `zero_width_targets`, in rising order."""
    energies = np.unique(continuum.targets.energy)
    weights, spread = np.zeros((energies.size, continuum.targets.energy.size)), np.zeros(energies.size)
    for i, energy in enumerate(energies):
        fits = fits_at(continuum, energy, recipe)
        chosen = [select(fits, order) for order in ORDERS]
        weights[i, chosen[0].points] = chosen[0].weights[0]
        spread[i] = np.ptp([fit.parameters[0] for fit in chosen])
    return replace(continuum.budget(weights), zero_width=spread)
