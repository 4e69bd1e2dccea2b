"""A solution, and its systematic error: how far ρ would still move if λ went to zero.

Lowering λ lets in one mode after another, and ρ drifts by Σ (y - h) r. Where the data resolve r_i,
that drift is measured. Where they do not, r_i is taken to be as large as the resolved ones: the r_i
are modelled as normal with one spread a, which their likelihood fixes. Isolated poles do behave so,
and smoother densities fall below it. A flat continuum is not square integrable and so escapes
this model; it enters through the area that the reconstructed kernel misses. Last, the change
of ρ at half the μ is added as measured, which relies on no model.
"""

import numpy as np
from scipy.special import softmax

from o3val.methods.hlt.design import Design
from o3val.methods.hlt.tradeoff import Modes, Tradeoff
from o3val.types import Array

PLATEAU_PULL = 4.0  # the largest drift towards smaller λ that a plateau may show, in errors
PLATEAU_MISMATCH = 0.2  # the largest A/A[0] at which the kernel counts as reconstructed
RESOLVED = 5.0  # in errors


def _flat_heights(design: Design, mean: Array) -> list[float]:
    """For each branch, the height of a flat density that would explain its first time slice."""
    heights, branches = [], design.basis.branches
    for (_, rate), *_ in branches:
        first = np.argsort(rate)[: len(branches)]  # two branches can cancel on one slice, but not on the next too
        heights.append(max(abs(mean[first]) * rate[first] * np.exp(design.threshold * rate[first])))
    return heights


def _modelled(r: Array, noise: Array) -> tuple[Array, float]:
    """E[r rᵀ] and a, given the measured components."""
    # A heavy state does not show in the most precise modes, so the range reaches up to any that is resolved.
    least = np.hypot(np.linalg.norm(r[:2]), noise[0]) / 100
    most = max(1e10 * least, 100 * abs(r[abs(r) > RESOLVED * noise]).max(initial=0))
    spreads = least * 10 ** np.arange(0, np.log10(most / least) + 0.01, 0.05)[:, None]
    total = np.hypot(spreads, noise)
    weight = softmax(-np.sum((r / total) ** 2 / 2 + np.log(total), axis=1))  # the likelihood of each spread
    expected = r * (spreads / total) ** 2
    moment = (expected.T * weight) @ expected + np.diag(weight @ (spreads * (noise / total)) ** 2)
    return moment, np.sqrt(weight @ spreads[:, 0] ** 2)


class Solution(Tradeoff):
    """The minimum `h` of W for one correlator, at the `mu` that `lam` gives or chooses."""

    def __init__(self, modes: Modes, mean: Array, lam: float | str) -> None:
        super().__init__(modes)
        self.mean, self.components = mean, modes.project(mean)
        self.second_moment, self.spread = _modelled(self.components, modes.noise)
        if lam == "star":
            self.mu = self.balance()
        elif isinstance(lam, str):  # calibrated: it minimises B + a² A, the expected square of the total error
            self.mu = np.full(len(self.design.targets), self.spread**-2)
        else:
            self.mu = self.design.balance * lam / (1 - lam)
        self.h = self.solve(self.mu)
        self.rho = self.h @ self.components

    def lam_of(self, mu: Array) -> Array:
        return mu / (mu + self.design.balance)

    def apply_with(self, root: Array, data: Array) -> tuple[Array, Array]:
        """Two factors of g · data, which is rows x targets, for the g that another covariance gives at the same μ."""
        modes = self.modes.for_covariance(root, self.mu.min())
        return modes.project(data), Tradeoff(modes).solve(self.mu).T

    def bias_factors(self) -> tuple[Array, Array]:
        """F and d, such that F Fᵀ + diag(d) is the expected product of the biases of all results."""
        modes, h, scale = self.modes, self.h, np.sqrt(np.diag(self.second_moment))
        values, vectors = np.linalg.eigh(self.second_moment / scale / scale[:, None])
        drift = ((h - modes.target) * scale) @ (vectors * np.sqrt(values.clip(0)))
        missed_area = h @ modes.areas().T
        missed_area[:, 0] -= self.design.reduced.area
        continuum = missed_area * _flat_heights(self.design, self.mean.astype(float))
        step = (self.solve(self.mu / 2) - h) @ self.components
        return np.column_stack([drift, continuum, step]), self.spread**2 * modes.floor

    def systematic(self) -> Array:
        factor, diagonal = self.bias_factors()
        return np.sqrt((factor**2).sum(axis=1) + diagonal)

    def plateau(self, stat: Array) -> Array:
        """Whether the kernel is reconstructed, and ρ stays put over four decades of smaller μ."""
        calm = self.mismatch(self.h) < PLATEAU_MISMATCH
        honest = np.maximum(1, stat / np.sqrt(self.variance(self.h) + 1e-300))
        for factor in 1e-1, 1e-2, 1e-3, 1e-4:
            probe = self.solve(self.mu * factor)
            calm &= abs((probe - self.h) @ self.components) <= PLATEAU_PULL * honest * self.variance(probe) ** 0.5
        return calm
