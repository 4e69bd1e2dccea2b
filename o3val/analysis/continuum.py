"""Smeared densities in the continuum and in infinite volume, with an error budget (Secs. IV and V A)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from o3val.analysis.lattices import Lattice
from o3val.errors import InputError, check_number, check_type
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.types import Array, record

POWERS = (3, 0, 6)  # r in Q(a) = Q(0) + C a² β^r; the first gives the value
COARSEST = 0.7  # the a E from which closure tests show cutoff effects that are not linear in a²
SIGNIFICANT = 2.0  # standard errors from which a finite-size shift counts


def abscissa(lattices: Sequence[Lattice], power: int) -> Array:
    return np.array([each.mass.value**2 * each.beta**power for each in lattices])


def intercept_weights(x: Array, errors: Array) -> Array:
    """w such that Σ w Q is the intercept of a weighted straight line. `errors` is lattices x targets."""
    weight, x = errors**-2.0, x.reshape(-1, *[1] * (errors.ndim - 1))
    total = weight.sum(axis=0)
    centre = (weight * x).sum(axis=0) / total
    return weight * (1 / total - centre * (x - centre) / (weight * (x - centre) ** 2).sum(axis=0))


def in_fit(lattices: Sequence[Lattice], energy: Array) -> Array:
    """Lattices x energies: the three finest, and any other on which a E stays below `COARSEST`."""
    masses = np.array([each.mass.value for each in lattices])
    if np.unique(masses).size < 3:
        raise InputError("the continuum limit needs at least three lattice spacings. Add an ensemble.")
    return (np.outer(masses, energy) < COARSEST) | (masses <= np.sort(masses)[2])[:, None]


def fit_variants(lattices: Sequence[Lattice], errors: Array) -> Array:
    """Intercept weights for each r, as `POWERS` x lattices x targets."""
    return np.array([intercept_weights(abscissa(lattices, r), errors) for r in POWERS])


@record
class Budget:
    """Values, and their errors source by source."""

    value: Array
    statistical: Array
    reconstruction: Array
    continuum: Array
    finite_L: Array
    finite_T: Array
    zero_width: Array

    @property
    def lattice(self) -> Array:
        """As in the paper, the continuum and volume errors add linearly."""
        return self.continuum + self.finite_L + self.finite_T

    @property
    def error(self) -> Array:
        return np.sqrt(self.statistical**2 + self.reconstruction**2 + self.lattice**2 + self.zero_width**2)

    def sources(self) -> dict[str, Array]:
        return {name: error for name, error in vars(self).items() if name != "value"}


def _spread(weights: Array, covariance: Array) -> Array:
    return np.sqrt(np.maximum(0, np.einsum("ij,ij->i", weights @ covariance, weights)))


@record
class Continuum:
    """Continuum values for a list of targets. Everything is linear, so any combination has a budget."""

    targets: Targets
    on_lattices: list[Result]
    weights: Array
    """of each lattice in the value, as lattices x targets"""
    variants: Array
    """the values for each r, as `POWERS` x targets"""
    covariance: Array
    sys_covariance: Array
    shifts: dict[str, tuple[Array, Array]]
    """Δ_L and Δ_T, under "L" and "T", each with its covariance"""
    threshold: float = 2.0
    significant: float = SIGNIFICANT
    """a shift Δ ± σ enters the budget as √(Δ² - (significant σ)²)"""

    def shift(self, direction: str, weights: Array | None = None) -> tuple[Array, Array]:
        """Δ_L or Δ_T, and its error."""
        weights = np.eye(len(self.targets)) if weights is None else weights
        if direction not in self.shifts:
            return np.zeros(len(weights)), np.zeros(len(weights))
        difference, covariance = self.shifts[direction]
        return weights @ difference, _spread(weights, covariance)

    def budget(self, weights: Array | None = None) -> Budget:
        """For the targets themselves, or for the combinations `weights` (combinations x targets)."""
        weights = np.eye(len(self.targets)) if weights is None else weights
        values = self.variants @ weights.T
        shifts = (self.shift(direction, weights) for direction in "LT")
        L, T = (np.sqrt(np.maximum(0, shift**2 - (self.significant * error) ** 2)) for shift, error in shifts)
        stat, sys = _spread(weights, self.covariance), _spread(weights, self.sys_covariance)
        return Budget(values[0], stat, sys, np.ptp(values, axis=0), L, T, np.zeros(len(weights)))


def fit_spacings(lattices: Sequence[Lattice], targets: Targets, results: list[Result], errors: Array) -> Continuum:
    """The fit in a² β^r, weighted with `errors` (lattices x targets), where infinity leaves a point out."""
    weights = fit_variants(lattices, errors)
    variants = (weights * [result.rho for result in results]).sum(axis=1)
    return Continuum(targets, results, weights[0], variants, *results[0].combined(results, weights[0]), shifts={})


def fit_results(lattices: Sequence[Lattice], targets: Targets, results: list[Result]) -> Continuum:
    """That fit with the results' own errors, on the lattices that are fine enough."""
    errors = np.where(in_fit(lattices, targets.energy), [each.error for each in results], np.inf)
    return fit_spacings(lattices, targets, results, errors)


def measured_shift(result: Result, larger: Result) -> tuple[Array, Array]:
    """Δ between two volumes at one spacing, and its covariance from the noise of both."""
    return result.rho - larger.rho, result.split_covariance()[0] + larger.split_covariance()[0]


def continuum_limit(
    lattices: Sequence[Lattice],
    targets: Targets,
    *,
    method: str | Sequence[str] = "hlt",
    threshold: float = 2.0,
    tmax: int | None = None,
    doubled_L: Lattice | None = None,
    doubled_T: Lattice | None = None,
    **options: Any,
) -> Continuum:
    """`method` on each lattice (with `options`), then the fit in a² β^r.

    The targets and the `threshold` are in units of the scale. Without `tmax`, every slice that is well sampled is used.
    `doubled_L` and `doubled_T` are larger volumes at the finest spacing.
    """
    check_type("the lattices", lattices, Sequence, "a list")
    larger = {side: each for side, each in {"L": doubled_L, "T": doubled_T}.items() if each is not None}
    for each in *lattices, *larger.values():
        check_type("each lattice", each, Lattice, "a Lattice")
    check_type("the targets", targets, Targets, "from Targets.broadcast")
    check_number("the threshold", threshold, 0)
    in_fit(lattices, targets.energy)  # refuses too few, before the work
    options |= {"method": method, "threshold": threshold, "tmax": tmax}
    results = [each.reconstruct(targets, **options) for each in lattices]
    finest = results[abscissa(lattices, 0).argmin()]
    shifts = {side: measured_shift(finest, larger[side].reconstruct(targets, **options)) for side in larger}
    return replace(fit_results(lattices, targets, results), shifts=shifts, threshold=threshold)
