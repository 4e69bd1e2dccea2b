"""The fit of results on several lattices to a = 0, and its error budget (Secs. IV and V A)."""

from collections.abc import Sequence
from dataclasses import field, replace
from typing import Any

import numpy as np

from o3val.analysis.budget import Budget, Points
from o3val.analysis.lattices import Lattice, spacings_of
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.types import Array, record

POWERS = (3, 0, 6)  # r in Q(a) = Q(0) + C a² β^r; the first gives the value
COARSEST = 0.7  # the a E from which closure tests show cutoff effects that are not linear in a²
SIGNIFICANT = 2.0  # standard errors from which a finite-size shift counts


def abscissa(lattices: Sequence[Any], power: int) -> Array:
    """Give (a m)² β^r, in which cutoff effects are taken to be linear, from each lattice's `mass` and `beta`."""
    return np.array([each.mass.value**2 * each.beta**power for each in lattices])


def intercept_weights(x: Array, errors: Array) -> Array:
    """Return w such that Σ w Q is the intercept of a weighted straight line. `errors` is lattices x targets."""
    weight = errors**-2.0
    x = x.reshape(-1, *[1] * (errors.ndim - 1))
    total = weight.sum(axis=0)
    centre = (weight * x).sum(axis=0) / total
    return weight * (1 / total - centre * (x - centre) / (weight * (x - centre) ** 2).sum(axis=0))


def among_the_finest(lattices: Sequence[Lattice]) -> Array:
    """Mark, as a column, the lattices of the three finest spacings, which enter every fit."""
    return (spacings_of(lattices) < 3)[:, None]


def fit_variants(lattices: Sequence[Any], errors: Array) -> Array:
    """Return the intercept's weights for each r, as `POWERS` x lattices x targets."""
    return np.array([intercept_weights(abscissa(lattices, r), errors) for r in POWERS])


def _combined(weights: Array | None, values: Array) -> Array:
    """Apply linear combinations to the last axis. Without any, each target is taken by itself."""
    return values if weights is None else values @ weights.T


def _spread(weights: Array | None, covariance: Array) -> Array:
    variances = np.diag(covariance) if weights is None else np.einsum("ij,ij->i", weights @ covariance, weights)
    return np.sqrt(np.maximum(0, variances))


@record
class Continuum:
    """Smeared densities at a = 0, as `continuum_limit` returns them. All is linear, so any combination has a budget.

    Attributes
    ----------
    targets : Targets
        In units of the scale.
    on_lattices : list of results
        The result on each lattice, in units of the scale.
    points : Points
        The `values`, `errors` and `weights` of the `lattices` in the fit, each as lattices x targets.
    variants : array, shape (3, targets)
        The limits for r = 3, 0 and 6 in a² β^r. The first is quoted.
    covariance, sys_covariance : array, shape (targets, targets)
        The covariance from the data's noise, and that from the method's assumptions.
    shifts : dict
        The finite-size shifts Δ_L and Δ_T under "L" and "T", each with its covariance.
    threshold : float
        E₀, in units of the scale.
    recipe : str
        "default" or "paper". A shift Δ ± σ enters the budget as √(Δ² - 4σ²) under the first, and else as |Δ|.
    scale_shifts : array, shape (lattices, targets), or None
        What one error of each lattice's scale does to the limit, if that is propagated.
    warnings : list of str
        All that was said about the lattices and the fit.
    """

    targets: Targets
    on_lattices: list[Result]
    points: Points
    variants: Array
    covariance: Array
    sys_covariance: Array
    shifts: dict[str, tuple[Array, Array]]
    threshold: float = 2.0
    recipe: str = "default"
    scale_shifts: Array | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def weights(self) -> Array:
        """The weight of each lattice in the limit, as lattices x targets. It is zero where a lattice is too coarse."""
        return self.points.weights

    def shift(self, direction: str, weights: Array | None = None) -> tuple[Array, Array]:
        """Give the finite-size shift in the `direction` "L" or "T", and its error. `weights` are as for `budget`."""
        if direction not in self.shifts:  # it was neither measured nor predicted
            count = len(self.targets if weights is None else weights)
            return np.zeros(count), np.zeros(count)
        difference, covariance = self.shifts[direction]
        return _combined(weights, difference), _spread(weights, covariance)

    def budget(self, weights: Array | None = None) -> Budget:
        """Give the values with their errors, of each target or of the combinations in the rows of `weights`."""
        values = _combined(weights, self.variants)
        budget = Budget(
            value=values[0].copy(),
            statistical=_spread(weights, self.covariance),
            reconstruction=_spread(weights, self.sys_covariance),
            continuum=np.ptp(values, axis=0),
            finite_L=self._volume_error("L", weights),
            finite_T=self._volume_error("T", weights),
            zero_width=np.zeros_like(values[0]),
            scale=None if self.scale_shifts is None else np.linalg.norm(_combined(weights, self.scale_shifts), axis=0),
        )
        if weights is not None:
            return budget
        t = self.targets
        plateau = np.all(np.array([each.usable for each in self.on_lattices]) | (self.weights == 0), axis=0)
        kernels = np.array(t.names)
        return replace(budget, energy=t.energy, width=t.width, kernel=kernels, plateau=plateau, points=self.points)

    def __repr__(self) -> str:
        return self.budget().summary()

    def _volume_error(self, direction: str, weights: Array | None) -> Array:
        shift, error = self.shift(direction, weights)
        noise = 0 if self.recipe == "paper" else SIGNIFICANT * error
        return np.sqrt(np.maximum(0, shift**2 - noise**2))


def fit_results(
    lattices: Sequence[Lattice], targets: Targets, results: list[Result], recipe: str = "default"
) -> Continuum:
    """Fit in a² β^r, with the results' total errors and on the lattices that are fine enough.

    The paper's recipe takes all lattices, and has no error for the kernel's mismatch.
    """
    by_the_paper = recipe == "paper"
    values = np.array([each.rho for each in results])
    errors = np.array([each.answer[1] if by_the_paper else each.error for each in results])
    fine_enough = np.outer([each.mass.value for each in lattices], targets.energy) < COARSEST
    used = among_the_finest(lattices) | fine_enough | by_the_paper
    weights = fit_variants(lattices, np.where(used, errors, np.inf))
    noise, bias = results[0].combined(results, weights[0])
    points = Points(list(lattices), values, errors, weights[0])
    variants = (weights * values).sum(axis=1)
    return Continuum(targets, results, points, variants, noise, 0 * bias if by_the_paper else bias, {}, recipe=recipe)


def measured_shift(result: Result, larger: Result) -> tuple[Array, Array]:
    """Return Δ between two volumes at one spacing, and its covariance from the noise of both."""
    return result.rho - larger.rho, result.split_covariance()[0] + larger.split_covariance()[0]
