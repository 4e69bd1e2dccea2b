"""The minimum of W for any λ, Eqs. (B5) and (B11), and the paper's λ⋆, Eq. (18).

`design.py` defines the symbols. Everything is in terms of μ = A[0] λ/(1 - λ), with an entry for each target.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from o3val.errors import InputError, option
from o3val.types import Array

if TYPE_CHECKING:
    from o3val.methods.hlt.double import DoubleModes
    from o3val.methods.hlt.extended import ExtendedModes
Modes: TypeAlias = "DoubleModes | ExtendedModes"
MOST_STEPS, MOST_SECANT_STEPS, SETTLED = 60, 20, 1e-10  # of the search for λ⋆


class Tradeoff:
    """The functionals A and B, and their minima, for the modes of one covariance."""

    def __init__(self, modes: Modes) -> None:
        self.modes = modes
        self.design = modes.design

    @cached_property
    def _condition(self) -> tuple[Array, Array]:
        """The two sides of the constraint R · h = required, Eqs. (B8) to (B10), in the basis of the modes."""
        targets = self.design.targets
        if self.design.constraint == "area":
            return self.modes.areas()[0], self.design.reduced.area
        energies, where = np.unique(targets.energy, return_inverse=True)
        functions = self.modes.functions(energies)
        if not functions.any(axis=1).all():
            raise InputError(
                f"the basis vanishes at one of the energies, so no peak can be matched. Drop {option('constraint')}."
            )
        peaks = targets(energies)[np.arange(where.size), where]
        return functions[where], peaks

    def solve(self, mu: Array) -> Array:
        """Give the h that minimises W, as targets x modes. `damping` is the diagonal matrix W⁻¹ of Eq. (B5)."""
        with np.errstate(over="ignore"):
            damping = 1 / np.minimum(1 + np.outer(mu, self.modes.noise**2), 1e300)
        h = damping * self.modes.target
        if self.design.constraint == "none":
            return h
        R, required = self._condition
        missing = required - (R * h).sum(axis=1)
        multiplier = missing / (damping * R**2).sum(axis=1)
        return h + damping * R * multiplier[:, None]  # (B11)

    def mismatch(self, h: Array) -> Array:
        """Return A[g] / A[0]."""
        residual = h - self.modes.target
        return (np.einsum("ij,ij->i", residual, residual) + self.modes.floor) / self.design.reduced.norm

    def variance(self, h: Array) -> Array:
        """Return B[g]."""
        return h**2 @ self.modes.noise**2

    def balance(self) -> Array:
        """Find the μ of λ⋆, where A/A[0] = B/norm² and W is largest."""
        unit = self.design.noise_unit

        def excess(log_mu: Array) -> Array:
            """Return the logarithm of the ratio of the two sides, which rises with ln μ."""
            h = self.solve(np.exp(log_mu))
            return np.log(self.mismatch(h) + 1e-300) + 2 * np.log(unit) - np.log(self.variance(h) + 1e-300)

        ends = -2 * np.log(self.modes.noise[[-1, 0]]) + [-30, 30]  # beyond them, no mode is damped or all are
        low, high = np.outer(ends.clip(-700, 700), np.ones(unit.size))
        return np.exp(_zeros(excess, low, high))


def _zeros(rising: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Find the zero of each entry of a rising function, or else the end of its range that is nearest to one.

    Secant steps are taken inside a bracket, which is halved instead wherever they would leave it, or are slow.
    SciPy's `find_root` takes five times as long here, which would double the time of `refit`.
    """
    at_low, at_high = rising(low), rising(high)
    low, high = np.where(at_high < 0, high, low), np.where(at_low > 0, low, high)
    before, at_before = high, at_high
    x = (low + high) / 2
    for step in range(MOST_STEPS):
        value = rising(x)
        low = np.where(value > 0, low, x)
        high = np.where(value > 0, x, high)
        done = (np.abs(value) < SETTLED) | (high - low < SETTLED)
        if done.all():
            break
        with np.errstate(all="ignore"):
            secant = x - value * (x - before) / (value - at_before)
        trusted = (low < secant) & (secant < high) & (step < MOST_SECANT_STEPS)
        proposal = np.where(trusted, secant, (low + high) / 2)
        before, at_before = x, value
        x = np.where(done, x, proposal)
    return x
