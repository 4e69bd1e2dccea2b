"""The minimum of W as a function of λ, and the choice of λ.

Everything here is in terms of μ = A[0] λ/(1 - λ), and vectorised over targets.
"""

from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from o3val.errors import InputError
from o3val.types import Array

if TYPE_CHECKING:
    from o3val.methods.hlt.double import DoubleModes
    from o3val.methods.hlt.extended import ExtendedModes
Modes: TypeAlias = "DoubleModes | ExtendedModes"


class Tradeoff:
    def __init__(self, modes: Modes) -> None:
        self.modes, self.design = modes, modes.design

    @cached_property
    def _condition(self) -> tuple[Array, Array]:
        """R and r of the constraint R·h = r (App. B)."""
        targets = self.design.targets
        if self.design.constraint == "area":
            return self.modes.areas()[0], self.design.reduced.area
        energies, where = np.unique(targets.energy, return_inverse=True)
        if not (functions := self.modes.functions(energies)).any(axis=1).all():
            raise InputError("the basis vanishes at one of the energies, so no peak can be matched. Drop --constraint.")
        return functions[where], targets(energies)[np.arange(where.size), where]

    def solve(self, mu: Array) -> Array:
        """h, as targets x modes."""
        with np.errstate(over="ignore"):
            damping = 1 / np.minimum(1 + np.outer(mu, self.modes.noise**2), 1e300)
        h = damping * self.modes.target
        if self.design.constraint == "none":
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

    def balance(self) -> Array:
        """The μ of λ⋆, where A/A[0] = B/norm² and W is largest.

        The logarithm of their ratio rises with ln μ. Secant steps find its zero, inside a bracket
        that is halved wherever they would leave it. Without a zero, an end of the range is taken.
        """
        unit = self.design.noise_unit

        def excess(log_mu: Array) -> Array:
            h = self.solve(np.exp(log_mu))
            return np.log(self.mismatch(h) + 1e-300) + 2 * np.log(unit) - np.log(self.variance(h) + 1e-300)

        ends = -2 * np.log(self.modes.noise[[-1, 0]]) + [-30, 30]  # beyond them, no mode is damped or all are
        low, high = np.outer(ends.clip(-700, 700), np.ones(unit.size))
        at_low, at_high = excess(low), excess(high)
        low, high = np.where(at_high < 0, high, low), np.where(at_low > 0, low, high)
        before, at_before, x = high, at_high, (low + high) / 2
        for step in range(60):
            value = excess(x)
            low, high = np.where(value > 0, low, x), np.where(value > 0, x, high)
            with np.errstate(all="ignore"):
                secant = x - value * (x - before) / (value - at_before)
            if (done := (np.abs(value) < 1e-10) | (high - low < 1e-10)).all():
                break
            trusted = (low < secant) & (secant < high) & (step < 20)
            before, at_before, x = x, value, np.where(done, x, np.where(trusted, secant, (low + high) / 2))
        return np.exp(x)
