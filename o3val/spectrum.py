"""A known spectral density, with its smeared values and its correlator."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_number, check_type
from o3val.kernels import Kernels, Targets
from o3val.quadrature import graded, refine, rule, split_near_peaks
from o3val.types import Array, as_numbers, record


@record
class Spectrum:
    """A known spectral density: ρ(ω) = density(ω) above the threshold, plus Σ weight · δ(ω - energy) over its poles.

    Attributes
    ----------
    threshold : float
        The energy at which the continuum starts. Any unit serves, if all energies and times share it.
    density : callable
        From an array of energies above the threshold to ρ. The default is zero.
    poles : list of (energy, weight)
        Isolated states.
    features : list of (energy, width)
        The peaks and kinks of `density`, which the quadrature must resolve.

    Examples
    --------
    >>> import o3val
    >>> one_state = o3val.Spectrum(threshold=0.2, poles=[(0.3, 1.0)])
    >>> print(f"{one_state.smeared(0.3, 0.2)[0]:.3f}, {one_state.correlator(10):.4f}")
    1.995, 0.0498
    """

    threshold: float
    density: Callable[[Array], Array] = np.zeros_like
    poles: Sequence[tuple[float, float]] | Array = ()
    features: Sequence[tuple[float, float]] = ()

    def __post_init__(self) -> None:
        check_number("the threshold", self.threshold, 0, 1e100)
        check_type("the density", self.density, Callable, "a function of ω")
        if as_numbers(self.poles, "poles").size % 2 or as_numbers(self.features, "features").size % 2:
            raise InputError("poles and features must be lists of pairs.")

    @cached_property
    def edges(self) -> Array:
        """The edges of quadrature panels that resolve the threshold and the features."""
        scale = self.threshold or 1.0
        edges = graded(self.threshold, 1e-10 * scale, 1e15 * scale, 2)
        centres, widths = np.reshape(self.features, (-1, 2)).T
        return split_near_peaks(np.union1d(edges, centres[centres > self.threshold]), centres, widths / 2)

    def measure(self, edges: Array) -> tuple[Array, Array]:
        """Give energies and weights whose sums stand for integrals: nodes on the panels of `edges`, and the poles."""
        omega, weight = rule(edges)
        energies, weights = np.reshape(self.poles, (-1, 2)).T
        return np.concatenate([omega, energies]), np.concatenate([weight * self.density(omega), weights])

    @cached_property
    def _states(self) -> tuple[Array, Array]:
        return self.measure(self.edges)

    def smeared(self, energy: ArrayLike, width: ArrayLike, kernel: Kernels = "g") -> Array:
        """Give ∫ dω δ_ε(E, ω) ρ(ω) as a flat array. `energy`, `width` and `kernel` are as for `o3val.reconstruct`."""
        targets = Targets.broadcast(energy, width, kernel)
        parts = (targets.part(slice(start, start + 64)) for start in range(0, len(targets), 64))
        return np.concatenate([self._smear(part) for part in parts])

    def _smear(self, targets: Targets) -> Array:
        """Integrate the continuum and add the poles. Far from any edge or peak, an oscillating tail averages out."""
        kernels = partial(targets, kept=[self.threshold, *{energy for energy, _ in self.features}])
        omega, weight = rule(refine(self.edges, kernels, targets.energy, targets.width, 1e-9))
        energies, weights = np.reshape(self.poles, (-1, 2)).T
        return kernels(omega) @ (weight * self.density(omega)) + targets(energies) @ weights

    def correlator(self, times: ArrayLike, period: float | None = None) -> Array:
        """Give C(t) = ∫ dω ρ(ω) [exp(-ωt) + exp(-ω(T - t))], or the first term alone without the `period` T.

        The `times` are in the inverse unit of the energies, and must lie between 0 and T.
        """
        t = as_numbers(times, "times")
        check_number("the period", 1 if period is None else period, 1e-100)
        if not np.all((t > 0) & (t < (period or np.inf))):
            raise InputError("times must be positive and below the period: C(t) diverges at t = 0.")
        if np.any(t * self.edges[-1] < 40) and self.density(self.edges[-1:]).any():
            raise InputError(f"times below {40 / self.edges[-1]:.0e} see beyond the quadrature's end. Use later ones.")
        omega, weight = self._states
        forward = np.exp(-t[..., None] * omega) @ weight
        return forward if period is None else forward + self.correlator(period - t)
