"""A known spectral density, with its smeared values and its correlator."""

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
    """ρ(ω) = density(ω) above `threshold`, plus Σ weight · δ(ω - energy) over `poles`.

    `features` lists the (energy, width) of peaks and kinks in `density`, for the quadrature.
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
        scale = self.threshold or 1.0
        edges = graded(self.threshold, 1e-10 * scale, 1e15 * scale, 2)
        centres, widths = np.reshape(self.features, (-1, 2)).T
        return split_near_peaks(np.union1d(edges, centres), centres, widths / 2)

    def measure(self, edges: Array) -> tuple[Array, Array]:
        """Energies and weights whose sums stand for integrals over ρ."""
        omega, weight = rule(edges)
        energies, weights = np.reshape(self.poles, (-1, 2)).T
        return np.concatenate([omega, energies]), np.concatenate([weight * self.density(omega), weights])

    def smeared(self, energy: ArrayLike, width: ArrayLike, kernel: Kernels = "g") -> Array:
        """∫ dω δ_ε(E, ω) ρ(ω), as a flat array over the broadcast arguments."""
        targets = Targets.broadcast(energy, width, kernel)
        parts = (targets.part(slice(start, start + 64)) for start in range(0, len(targets), 64))
        return np.concatenate([self._smear(part) for part in parts])

    def _smear(self, targets: Targets) -> Array:
        kernels = partial(targets, averaged=True)
        omega, weight = self.measure(refine(self.edges, kernels, targets.energy, targets.width, 1e-9))
        return kernels(omega) @ weight

    def correlator(self, times: ArrayLike, period: float | None = None) -> Array:
        """C(t) = ∫ dω ρ(ω) [e^(-ωt) + e^(-ω(T - t))]; without a period, the first term alone."""
        t = as_numbers(times, "times")
        check_number("the period", 1 if period is None else period, 1e-100)
        if not np.all((t > 0) & (t < (period or np.inf))):
            raise InputError("times must be positive and below the period: C(t) diverges at t = 0.")
        omega, weight = self.measure(self.edges)
        forward = np.exp(-t[..., None] * omega) @ weight
        return forward if period is None else forward + self.correlator(period - t)
