"""The minimum of W as a function of λ, and the choice of λ.

Everything here is in terms of μ = A[0] λ/(1 - λ), and vectorised over targets.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from o3val.methods.hlt.design import Design, Modes
from o3val.types import Array

CONSTRAINTS = ("none", "area", "peak")


@dataclass(frozen=True, eq=False)
class Tradeoff:
    design: Design
    modes: Modes
    constraint: str = "none"

    @cached_property
    def _condition(self) -> tuple[Array, Array]:
        """R and r of the constraint R·h = r (App. B)."""
        targets = self.design.targets
        if self.constraint == "area":
            return self.modes.areas()[0], self.design.reduced.area
        energies, where = np.unique(targets.energy, return_inverse=True)
        return self.modes.functions(energies)[where], targets(energies)[np.arange(where.size), where]

    def solve(self, mu: Array) -> Array:
        """h, as targets x modes."""
        damping = 1 / (1 + np.square(np.minimum(np.sqrt(mu)[:, None] * self.modes.noise, 1e150)))
        h = damping * self.modes.target
        if self.constraint == "none":
            return h
        R, r = self._condition
        return h + damping * R * ((r - (R * h).sum(axis=1)) / (damping * R**2).sum(axis=1))[:, None]

    def mismatch(self, h: Array) -> Array:
        """A[g] / A[0]."""
        residual = h - self.modes.target
        return (np.einsum("ij,ij->i", residual, residual) + self.modes.floor) / self.design.reduced.norm

    def variance(self, h: Array) -> Array:
        """B[g]."""
        return h**2 @ self.modes.noise**2

    def log_mu_range(self) -> tuple[float, float]:
        """Outside this range of ln μ, no mode is damped or all are."""
        return -2 * np.log(self.modes.noise[-1]) - 30, -2 * np.log(self.modes.noise[0]) + 30

    def balance(self, norm: float) -> Array:
        """The μ of λ⋆, where A/A[0] = B/norm² and W is largest. The difference rises with μ."""
        low, high = (np.full(self.design.targets.energy.size, end) for end in self.log_mu_range())
        for _ in range(42):
            middle = (low + high) / 2
            h = self.solve(np.exp(np.clip(middle, -700, 700)))
            above = self.mismatch(h) * norm**2 > self.variance(h)
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.exp(np.clip((low + high) / 2, -700, 700))
