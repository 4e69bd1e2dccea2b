"""The systematic error: how far ρ would still move if λ went to zero.

Lowering λ lets in one mode after another, and ρ drifts by Σ (y - h) r. Where the data resolve r_i,
that drift is measured. Where they do not, r_i is taken to be as large as the resolved ones: the r_i
are modelled as normal with one spread a, which their likelihood fixes. Isolated poles do behave so,
and smoother densities fall below it. A flat continuum is not square integrable and so escapes
this model; it enters through the area that the reconstructed kernel misses. Last, the change
of ρ at half the μ is added as measured, which relies on no model.
"""

import numpy as np

from o3val.methods.hlt.design import Design
from o3val.methods.hlt.tradeoff import Tradeoff
from o3val.types import Array, record

PLATEAU_PULL = 4.0  # the largest drift towards smaller λ that a plateau may show, in errors
PLATEAU_MISMATCH = 0.2  # the largest A/A[0] at which the kernel counts as reconstructed
_RESOLVED = 5.0  # in errors
_STEP = 2.0
_PROBES = 10.0 ** -np.arange(1, 5)


def _flat_heights(design: Design, mean: Array) -> Array:
    heights, branches = [], design.basis.branches
    for (_, rate), *_ in branches:
        first = np.argsort(rate)[: len(branches)]  # two branches can cancel on one slice, but not on the next too
        heights.append(np.max(np.abs(mean[first]) * rate[first] * np.exp(design.threshold * rate[first])))
    return np.array(heights)


@record
class Stability:
    tradeoff: Tradeoff
    components: Array
    """r, as measured"""
    second_moment: Array
    """E[r rᵀ] given the data"""
    spread: float
    """a"""
    continuum: Array
    """for each branch, the height of a flat density that would explain its first time slice"""

    @classmethod
    def of(cls, tradeoff: Tradeoff, mean: Array) -> "Stability":
        r, noise = tradeoff.modes.project(mean), tradeoff.modes.noise
        # A heavy state does not show in the most precise modes, so the range reaches up to any that is resolved.
        least = np.hypot(np.linalg.norm(r[:2]), noise[0]) / 100
        most = max(1e10 * least, 100 * np.abs(r[np.abs(r) > _RESOLVED * noise]).max(initial=0))
        spreads = least * 10 ** np.arange(0, np.log10(most / least) + 0.01, 0.05)[:, None]
        total = np.hypot(spreads, noise)
        log_likelihood = -np.sum((r / total) ** 2 / 2 + np.log(total), axis=1)
        weight = np.exp(log_likelihood - log_likelihood.max())
        weight /= weight.sum()
        expected = r * (spreads / total) ** 2
        moment = (expected.T * weight) @ expected + np.diag(weight @ (spreads * (noise / total)) ** 2)
        continuum = _flat_heights(tradeoff.design, mean.astype(float))
        return cls(tradeoff, r, moment, float(np.sqrt(weight @ spreads[:, 0] ** 2)), continuum)

    def calibrated_mu(self) -> float:
        """The μ that minimises B + a² A, the expected square of the total error."""
        return self.spread**-2

    def bias_factors(self, mu: Array, h: Array) -> tuple[Array, Array]:
        """F and d, such that F Fᵀ + diag(d) is the expected product of the biases of all results."""
        modes = self.tradeoff.modes
        scale = np.sqrt(np.diag(self.second_moment))
        values, vectors = np.linalg.eigh(self.second_moment / scale / scale[:, None])
        drift = ((h - modes.target) * scale) @ (vectors * np.sqrt(np.maximum(values, 0)))
        missed_area = h @ modes.areas().T
        missed_area[:, 0] -= self.tradeoff.design.reduced.area
        step = (self.tradeoff.solve(mu / _STEP) - h) @ self.components
        return np.column_stack([drift, self.continuum * missed_area, step]), self.spread**2 * modes.floor

    def systematic(self, mu: Array, h: Array) -> Array:
        factor, diagonal = self.bias_factors(mu, h)
        return np.sqrt((factor**2).sum(axis=1) + diagonal)

    def plateau(self, mu: Array, h: Array, stat: Array) -> Array:
        """Whether the kernel is reconstructed, and ρ stays put over four decades of smaller μ."""
        calm = self.tradeoff.mismatch(h) < PLATEAU_MISMATCH
        honest = np.maximum(1, stat / np.sqrt(self.tradeoff.variance(h) + 1e-300))
        for factor in _PROBES:
            probe = self.tradeoff.solve(mu * factor)
            calm &= (
                np.abs((probe - h) @ self.components) <= PLATEAU_PULL * honest * self.tradeoff.variance(probe) ** 0.5
            )
        return calm
