"""The problem that both solvers are given, and the symbols of all modules of HLT.

HLT minimises W = (1 - λ) A[g]/A[0] + λ B[g], Eq. (14), over the coefficients g of the basis functions b_τ. With the
weight e^(αω) on [E₀, ∞), the b_τ span a space of functions. A solver finds a special basis u_i of that space, the
*modes*: they are orthonormal, and the data's components along them are uncorrelated. For each mode i,

    r_i      is the data's component, ∫ ρ u_i, which is a combination of the time slices;
    noise_i  is the error of r_i;
    y_i      is the component of the kernel that is asked for, called `target`;
    h_i      is the component of the reconstructed kernel Σ g_τ b_τ, and so stands for g.

Then the result and the functionals of Eq. (15) are plain sums,

    ρ = Σ h r,   A = Σ (h - y)² + floor,   B = Σ (h noise)²,

where `floor` is the part of A[0] that lies outside the space. Each h_i is thus found by itself. With
μ = A[0] λ/(1 - λ), the minimum is at h = y / (1 + μ noise²): precise modes are kept, and noisy ones are damped.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from o3val.data.basis import Basis
from o3val.errors import InputError
from o3val.kernels import FAR, Targets
from o3val.quadrature import graded, refine, rule
from o3val.types import Array, record


@record
class Design:
    """The part of the problem that does not depend on the data."""

    basis: Basis
    threshold: float
    alpha: float
    targets: Targets
    unit: float
    """of √B, the rough size of ρ"""
    constraint: str
    empty: float
    """a range below `threshold` that the data show to hold no state: it counts in A[0], but not in A"""

    def __post_init__(self) -> None:
        if not self.alpha < 2 * self.basis.slowest - 0.004:
            raise InputError(f"alpha must be below 2 τ_min = {2 * self.basis.slowest}, or A diverges.")
        if self.threshold * abs(self.alpha) > 300:
            raise InputError(f"alpha = {self.alpha} is too large for this E0. Check its units.")

    @cached_property
    def noise_unit(self) -> Array:
        """The unit of √B for each target: the rough size of ρ times the size of the kernel.

        A named kernel has the size one in lattice units. A function may carry any prefactor, so its size is
        measured. Then λ does not depend on the prefactor.
        """
        sizes = self.targets.scale.copy()
        for i in np.flatnonzero([callable(kernel) for kernel in self.targets.kernel]).tolist():
            sizes[i] = self.targets[i].size(*self.reduced.grid)
        return self.unit * sizes

    @property
    def balance(self) -> Array:
        """The μ of λ = 1/2."""
        return self.reduced.norm / self.noise_unit**2

    def stretched(self, factor: float) -> "Design":
        """Multiply all energies by a factor, as another value of the scale does."""
        if factor == 1:
            return self
        targets = replace(self.targets, energy=factor * self.targets.energy, width=factor * self.targets.width)
        return replace(self, threshold=factor * self.threshold, targets=targets, empty=factor * self.empty)

    def weight(self, omega: Array) -> Array:
        """Give e^(αω/2)."""
        return np.exp(np.minimum(self.alpha * omega / 2, 300))

    def weighted_kernels(self, omega: Array) -> Array:
        """Return e^(αω/2) δ(ω), as targets x ω."""
        values = self.targets(omega)
        return values * self.weight(omega) if self.alpha else values

    def edges(self, tolerance: float) -> Array:
        """Return panels on which the basis, and the kernels to `tolerance`, are polynomials."""
        energy, width = self.targets.energy, self.targets.width
        decay = self.basis.slowest - self.alpha / 2  # the slowest in the weighted basis
        peaks = np.max(energy + 10 * width + self.alpha * width**2) - self.threshold
        longest_time = self.basis.period or self.basis.times[-1]
        edges = graded(self.threshold, first=1 / longest_time, length=max(40 / decay, peaks), ratio=1.5)
        return refine(edges, self.weighted_kernels, energy, width, tolerance)

    def tails(self, start: float) -> tuple[Array, Array]:
        """Return ∫ e^(αω) δ² and ∫ δ from `start`, where the basis has died out, to infinity."""
        omega, weight = rule(graded(start, 0.1 * start, 1e6 * start, 4))
        values = self.targets(omega)
        far = values[:, -1]
        if self.alpha > 0:
            diverges = bool(far.any())
        else:
            diverges = self.alpha == 0 and any(far**2 * omega[-1] > 1e-3 * (values**2 @ weight))
        if diverges:
            raise InputError(
                "A[0] diverges: the kernel does not fall fast enough at large ω. "
                "Use alpha ≤ 0 for kernels with power-law tails, and alpha < 0 for ones that do not fall."
            )
        square = (values * self.weight(omega)) ** 2 @ weight
        area = values @ weight
        for i in self.targets.ringing:
            kernel = self.targets[i]
            resolved = start + kernel.width * np.arange(0, 2 * FAR, 2)
            omega, weight = rule(np.union1d(resolved, graded(resolved[-1], FAR * kernel.width, 1e9 * resolved[-1], 2)))
            area[i] = weight @ kernel.averaged(omega, kept=[start])
            square[i] = weight @ (np.exp(self.alpha * omega) * kernel.averaged(omega, power=2, kept=[start]))
        return square, area

    def _norm_below(self) -> Array:
        edges = np.linspace(self.threshold - self.empty, self.threshold, 3)
        omega, weight = rule(refine(edges, self.weighted_kernels, self.targets.energy, self.targets.width, 1e-4))
        return self.weighted_kernels(omega) ** 2 @ weight

    @cached_property
    def reduced(self) -> "Reduced":
        """The basis and the kernels in orthonormal coordinates, by one QR on the grid.

        The branches lie side by side on it, and the kernel is zero on all but the first.
        """
        edges = self.edges(1e-8)
        omega, weight = rule(edges)
        root = np.sqrt(weight)
        branches = root[:, None] * self.basis(omega, growth=self.alpha / 2)
        Q, R = np.linalg.qr(np.vstack(list(branches)))
        kernels = self.weighted_kernels(omega) * root
        components = kernels @ Q[: omega.size]
        residual = components @ Q.T
        residual[:, : omega.size] -= kernels
        tail, tail_area = self.tails(edges[-1])
        floor = np.einsum("ij,ij->i", residual, residual) + tail
        norm = (components**2).sum(axis=1) + floor
        if self.empty:
            norm += self._norm_below()
        if not np.all(norm > 1e-200):
            raise InputError(f"the kernel of result {np.argmin(norm) + 1} vanishes above E0. Raise its energy.")
        area = kernels @ (root * self.weight(-omega)) + tail_area
        return Reduced(R, components, floor, norm, area, grid=(omega, weight))


@record
class Reduced:
    """The problem in orthonormal coordinates, in which an integral over ω is a scalar product."""

    basis: Array
    """the b_τ, as coordinates x τ; its square is the paper's matrix A"""
    components: Array
    """the kernels, as targets x coordinates"""
    floor: Array
    """the part of A[0] that no coefficients can remove"""
    norm: Array
    """A[0]"""
    area: Array
    """∫ δ from E₀"""
    grid: tuple[Array, Array]
    """the nodes ω and the weights of the quadrature"""
