"""What both solvers share: the problem they are given, and the modes they return.

With weight e^(αω) on [E₀, ∞), the basis functions b_τ span a space with an orthonormal basis u_i
in which the data's components r_i = ∫ ρ u_i are uncorrelated, with errors noise_i. If y_i are the
kernel's components and h_i those of its reconstruction, then

    ρ = Σ h r,   A = Σ (h - y)² + floor,   B = Σ (h noise)²,

and W = (1 - λ) A/A[0] + λ B is least at h = y / (1 + μ noise²), with μ = A[0] λ/(1 - λ).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.quadrature import graded, refine, rule
from o3val.types import Array


@dataclass(frozen=True, eq=False)
class Design:
    """The part of the problem that does not depend on the data."""

    times: Array
    period: int | None
    threshold: float
    alpha: float
    targets: Targets

    def __post_init__(self) -> None:
        if not self.alpha < 2 * self.times[0] - 0.004:
            raise InputError(f"alpha must stay below 2 τ_min = {2 * self.times[0]}, or A diverges.")
        if self.threshold * (2 * self.times[-1] + abs(self.alpha)) > 600:
            raise InputError(f"E0 = {self.threshold} is too large for τ up to {self.times[-1]}. Use lattice units.")

    def weighted_kernels(self, omega: Array) -> Array:
        """e^(αω/2) δ(ω), as targets x ω."""
        values = self.targets(omega)
        return values * np.exp(np.minimum(self.alpha * omega / 2, 300)) if self.alpha else values

    def edges(self, tolerance: float) -> Array:
        """Panels on which the basis, and the kernels to `tolerance`, are polynomials."""
        t = self.targets
        decay = self.times[0] - self.alpha / 2  # the slowest in the weighted basis
        peaks = np.max(t.energy + 10 * t.width + self.alpha * t.width**2) - self.threshold
        edges = graded(self.threshold, 1 / (self.period or self.times[-1]), max(40 / decay, peaks), 1.5)
        return refine(edges, self.weighted_kernels, t.energy, t.width, tolerance)

    def tails(self, start: float) -> tuple[Array, Array]:
        """∫ e^(αω) δ² and ∫ δ from `start`, where the basis has died out, to infinity."""
        omega, weight = rule(graded(start, 0.1 * start, 1e6 * start, 4))
        values = self.targets(omega)
        if np.any(values[:, -1] ** 2 * omega[-1] > 1e-3) or (self.alpha > 0 and values[:, -1].any()):
            raise InputError(
                "A[0] diverges: the kernel does not fall fast enough at large ω. "
                "Use alpha ≤ 0 for kernels with power-law tails, and alpha < 0 for ones that do not fall."
            )
        square, area = (values * np.exp(np.minimum(self.alpha * omega / 2, 300))) ** 2 @ weight, values @ weight
        if (sinc := self.targets.kernel == "sinc").any():  # no grid follows its oscillation to infinity
            from scipy.special import sici

            width = self.targets.width[sinc]
            phase = np.pi * (start - self.targets.energy[sinc]) / width
            area[sinc] = 0.5 - sici(phase)[0] / np.pi
            if self.alpha == 0:
                square[sinc] = (np.sin(phase) ** 2 / phase + np.pi / 2 - sici(2 * phase)[0]) / (np.pi * width)
        return square, area

    @cached_property
    def reduced(self) -> "Reduced":
        """The basis and the kernels in orthonormal coordinates, by one QR on the grid."""
        edges = self.edges(1e-8)
        omega, weight = rule(edges)
        root = np.sqrt(weight)
        shift = self.alpha / 2
        columns = sum(np.exp(-np.outer(omega, rate - shift)) for rate in self.rates)
        Q, R = np.linalg.qr(root[:, None] * columns)
        kernels = self.weighted_kernels(omega) * root
        components = kernels @ Q
        tail, tail_area = self.tails(edges[-1])
        floor = ((kernels - components @ Q.T) ** 2).sum(axis=1) + tail
        norm = (components**2).sum(axis=1) + floor
        if not np.all(norm > 1e-200):
            energy = self.targets.energy[np.argmin(norm)]
            raise InputError(f"the kernel at E = {energy:g} vanishes above E0 = {self.threshold:g}. Raise the energy.")
        area = kernels @ (root * np.exp(np.minimum(-shift * omega, 300))) + tail_area
        return Reduced(R, components, floor, norm, area)

    @property
    def rates(self) -> list[Array]:
        """b_τ(ω) is the sum of exp(-rate · ω) over these."""
        return [self.times] + ([self.period - self.times] if self.period else [])


@dataclass(frozen=True, eq=False)
class Reduced:
    basis: Array
    components: Array
    floor: Array
    """the part of A[0] that no coefficients can remove"""
    norm: Array
    """A[0]"""
    area: Array


class Modes(Protocol):
    """A solver's factorisation for one covariance, with the modes in order of rising noise."""

    name: str
    noise: Array
    target: Array
    """y, as targets x modes"""
    floor: Array

    def project(self, data: Array) -> Array:
        """The components r of correlators (… x τ)."""

    def functions(self, omega: Array) -> Array:
        """u_i(ω), as ω x modes."""

    def areas(self) -> Array:
        """∫ u_i from E₀."""

    def coefficients(self, h: Array) -> Array:
        """g, as targets x τ."""
