"""The fit of results on several lattices to a = 0, and its error budget (Secs. IV and V A)."""

from collections.abc import Sequence
from dataclasses import field

import numpy as np

from o3val.analysis.lattices import Lattice
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.types import Array, record

POWERS = (3, 0, 6)  # r in Q(a) = Q(0) + C a² β^r; the first gives the value
COARSEST = 0.7  # the a E from which closure tests show cutoff effects that are not linear in a²
SIGNIFICANT = 2.0  # standard errors from which a finite-size shift counts


@record
class Budget:
    """Values, and their errors source by source. Each is an array with an entry for each value, in its units.

    Attributes
    ----------
    value : array
        The results.
    statistical : array
        The error from the noise of the correlators.
    reconstruction : array
        What the method's assumptions leave open.
    continuum : array
        The spread of the fits in a² β^r, over r = 0, 3 and 6.
    finite_L, finite_T : array
        The effects of the finite length and of the finite time extent.
    zero_width : array
        The spread of the fits in ε, if the limit ε → 0 was taken.
    scale : array or None
        The error from the lattices' scales, or None if it was left out.
    """

    value: Array
    statistical: Array
    reconstruction: Array
    continuum: Array
    finite_L: Array
    finite_T: Array
    zero_width: Array
    scale: Array | None = None

    @property
    def lattice(self) -> Array:
        """The errors of the continuum limit and of the volume, added linearly as in the paper."""
        return self.continuum + self.finite_L + self.finite_T

    @property
    def error(self) -> Array:
        """The total error: `lattice` and all other sources, added in quadrature."""
        variance = self.statistical**2 + self.reconstruction**2 + self.lattice**2 + self.zero_width**2
        return np.sqrt(variance if self.scale is None else variance + self.scale**2)

    def sources(self) -> dict[str, Array]:
        """Give each source of error that was estimated, under the name of its attribute."""
        return {name: error for name, error in vars(self).items() if name != "value" and error is not None}


def abscissa(lattices: Sequence[Lattice], power: int) -> Array:
    return np.array([each.mass.value**2 * each.beta**power for each in lattices])


def intercept_weights(x: Array, errors: Array) -> Array:
    """Return w such that Σ w Q is the intercept of a weighted straight line. `errors` is lattices x targets."""
    weight = errors**-2.0
    x = x.reshape(-1, *[1] * (errors.ndim - 1))
    total = weight.sum(axis=0)
    centre = (weight * x).sum(axis=0) / total
    return weight * (1 / total - centre * (x - centre) / (weight * (x - centre) ** 2).sum(axis=0))


def in_fit(lattices: Sequence[Lattice], energy: Array) -> Array:
    """Say, as lattices x energies, which enter the fit: the three finest, and any other with a E below `COARSEST`."""
    masses = np.array([each.mass.value for each in lattices])
    if np.unique(masses).size < 3:
        raise InputError("the continuum limit needs at least three lattice spacings. Add an ensemble.")
    return (np.outer(masses, energy) < COARSEST) | (masses <= np.sort(masses)[2])[:, None]


def fit_variants(lattices: Sequence[Lattice], errors: Array) -> Array:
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
        The result on each lattice.
    weights : array, shape (lattices, targets)
        The weight of each lattice in the limit. It is zero where a lattice is too coarse.
    variants : array, shape (3, targets)
        The limits for r = 3, 0 and 6 in a² β^r. The first is quoted.
    covariance, sys_covariance : array, shape (targets, targets)
        The covariance from the data's noise, and that from the method's assumptions.
    shifts : dict
        The finite-size shifts Δ_L and Δ_T under "L" and "T", each with its covariance.
    threshold : float
        E₀, in units of the scale.
    significant : float
        A shift Δ ± σ enters the budget as √(Δ² - (significant · σ)²).
    scale_shifts : array, shape (lattices, targets), or None
        What one error of each lattice's scale does to the limit, if that is propagated.
    warnings : list of str
        All that was said about the lattices and the fit.
    """

    targets: Targets
    on_lattices: list[Result]
    weights: Array
    variants: Array
    covariance: Array
    sys_covariance: Array
    shifts: dict[str, tuple[Array, Array]]
    threshold: float = 2.0
    significant: float = SIGNIFICANT
    scale_shifts: Array | None = None
    warnings: list[str] = field(default_factory=list)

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
        return Budget(
            value=values[0].copy(),
            statistical=_spread(weights, self.covariance),
            reconstruction=_spread(weights, self.sys_covariance),
            continuum=np.ptp(values, axis=0),
            finite_L=self._volume_error("L", weights),
            finite_T=self._volume_error("T", weights),
            zero_width=np.zeros_like(values[0]),
            scale=None if self.scale_shifts is None else np.linalg.norm(_combined(weights, self.scale_shifts), axis=0),
        )

    def _volume_error(self, direction: str, weights: Array | None) -> Array:
        shift, error = self.shift(direction, weights)
        return np.sqrt(np.maximum(0, shift**2 - (self.significant * error) ** 2))


def fit_spacings(lattices: Sequence[Lattice], targets: Targets, results: list[Result], errors: Array) -> Continuum:
    """Fit in a² β^r, weighted with `errors` (lattices x targets), where infinity leaves a point out."""
    weights = fit_variants(lattices, errors)
    variants = (weights * [result.rho for result in results]).sum(axis=1)
    return Continuum(targets, results, weights[0], variants, *results[0].combined(results, weights[0]), shifts={})


def fit_results(lattices: Sequence[Lattice], targets: Targets, results: list[Result]) -> Continuum:
    """Fit in a² β^r with the results' own errors, on the lattices that are fine enough."""
    errors = np.where(in_fit(lattices, targets.energy), [each.error for each in results], np.inf)
    return fit_spacings(lattices, targets, results, errors)


def measured_shift(result: Result, larger: Result) -> tuple[Array, Array]:
    """Return Δ between two volumes at one spacing, and its covariance from the noise of both."""
    return result.rho - larger.rho, result.split_covariance()[0] + larger.split_covariance()[0]
