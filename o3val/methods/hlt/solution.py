"""The solution for one covariance, and its systematic error `sys`. `design.py` defines the symbols.

The bias of ρ is the integral of the density with the reconstructed kernel minus the true one. Inside the space of
the modes that is Σ (h - y) r, with the true components r. So its expected square is (h - y)ᵀ E[r rᵀ] (h - y).

For E[r rᵀ] the true components are modelled as independent and normal, all with one spread a. Isolated poles do
behave so, and smoother densities fall below it. A measured component then has the variance a² + noise², which gives
the likelihood of a. Given a, a true component is normal about the measured one times a²/(a² + noise²), with the
variance a² noise²/(a² + noise²). So a resolved mode enters as it was measured, and an unresolved one with the size a.
What lies outside the space is unresolved too, and adds a² · floor.

Two terms are added in quadrature. A flat continuum is not square integrable and so escapes this model; it enters
through the area that the reconstructed kernel misses. And the change of ρ at half the μ is added as it is measured,
which relies on no model.
"""

import numpy as np
from scipy.special import softmax

from o3val.errors import InputError, option
from o3val.methods.hlt.design import Design
from o3val.methods.hlt.double import DoubleModes
from o3val.methods.hlt.nearby import NearbyModes
from o3val.methods.hlt.tradeoff import Modes, Tradeoff
from o3val.methods.options import HltOptions
from o3val.types import Array

PLATEAU_PULL = 4.0  # the largest drift towards smaller λ that a plateau may show, in errors
PLATEAU_MISMATCH = 0.2  # the largest A/A[0] at which the kernel counts as reconstructed
OUT_OF_REACH = 0.9  # the A/A[0] that is left at λ = 0
RESOLVED = 5.0  # in errors


def _flat_heights(design: Design, mean: Array) -> list[float]:
    """Return, for each branch, the height of a flat density that would explain its first time slice."""
    heights = []
    branches = design.basis.branches
    for forward, *_ in branches:
        first = np.argsort(forward.rate)[: len(branches)]  # two branches can cancel on one slice, but not on the next
        rate = forward.rate[first]
        heights.append(max(abs(mean[first]) * rate * np.exp(design.threshold * rate)))
    return heights


def _modelled(measured: Array, noise: Array) -> tuple[Array, float]:
    """Give E[r rᵀ] and the rms of a, averaged over a grid in ln a with its likelihood, as derived above."""
    # A heavy state does not show in the most precise modes, so the grid reaches up to any that is resolved.
    least = np.hypot(np.linalg.norm(measured[:2]), noise[0]) / 100
    resolved = abs(measured) > RESOLVED * noise
    most = max(1e10 * least, 100 * abs(measured[resolved]).max(initial=0))
    spreads = least * 10 ** np.arange(0, np.log10(most / least) + 0.01, 0.05)[:, None]

    total = np.hypot(spreads, noise)  # spreads x modes
    log_likelihood = -np.sum((measured / total) ** 2 / 2 + np.log(total), axis=1)
    weight = softmax(log_likelihood)
    means = measured * (spreads / total) ** 2
    variances = (spreads * (noise / total)) ** 2
    moment = (means.T * weight) @ means + np.diag(weight @ variances)
    return moment, np.sqrt(weight @ spreads[:, 0] ** 2)


class Solution(Tradeoff):
    """The minimum `h` of W for one correlator, at the `mu` that `lam` gives or chooses."""

    def __init__(self, modes: Modes, mean: Array, lam: float | str) -> None:
        super().__init__(modes)
        self.mean = mean
        self.components = modes.project(mean)  # r
        self.second_moment, self.spread = _modelled(self.components, modes.noise)
        if not isinstance(lam, str):
            self.mu = self.design.balance * lam / (1 - lam)
        elif lam == "star":
            self.mu = self.balance()
        else:  # the calibrated λ minimises B + a² A, the expected square of the total error
            self.mu = np.full(len(self.design.targets), self.spread**-2)
        self.h = self.solve(self.mu)
        self.rho = self.h @ self.components

    @property
    def out_of_reach(self) -> Array:
        """For each target, whether the slices hold almost nothing of its kernel, even without noise."""
        return self.modes.floor > OUT_OF_REACH * self.design.reduced.norm

    def lam_of(self, mu: Array) -> Array:
        """Convert μ to λ."""
        return mu / (mu + self.design.balance)

    def bias_factors(self) -> tuple[Array, Array]:
        """Return F and d, such that F Fᵀ + diag(d) is the expected product of the biases of all results."""
        modes, h = self.modes, self.h
        scale = np.sqrt(np.diag(self.second_moment))  # taken out, since the moments span many decades
        values, vectors = np.linalg.eigh(self.second_moment / scale / scale[:, None])
        drift = ((h - modes.target) * scale) @ (vectors * np.sqrt(values.clip(0)))
        missed_area = h @ modes.areas().T
        missed_area[:, 0] -= self.design.reduced.area
        continuum = missed_area * _flat_heights(self.design, self.mean.astype(float))
        step = (self.solve(self.mu / 2) - h) @ self.components
        return np.column_stack([drift, continuum, step]), self.spread**2 * modes.floor

    def systematic(self) -> Array:
        """Give `sys` for each target."""
        factor, diagonal = self.bias_factors()
        return np.sqrt((factor**2).sum(axis=1) + diagonal)

    def plateau(self, stat: Array) -> Array:
        """Say whether the kernel is reconstructed, and ρ stays put over four decades of smaller μ."""
        calm = self.mismatch(self.h) < PLATEAU_MISMATCH
        understated = np.maximum(1, stat / np.sqrt(self.variance(self.h) + 1e-300))  # the factor that √B lacks
        for factor in 1e-1, 1e-2, 1e-3, 1e-4:
            probe = self.solve(self.mu * factor)
            drift = abs((probe - self.h) @ self.components)
            calm &= drift <= PLATEAU_PULL * understated * self.variance(probe) ** 0.5
        return calm


def solve(design: Design, root: Array, mean: Array, options: HltOptions) -> Solution:
    """Minimise W for the covariance SᵀS, `root` = S. The fast solver hands over if it must."""
    if options["solver"] != "arb":
        with np.errstate(all="ignore"):
            modes = DoubleModes(design, root)
            fast = Solution(modes, mean, options["lam"])
            # More digits cannot help a kernel that is out of reach, unless the data have them or λ = 0 ignores noise.
            hopeless = fast.out_of_reach & (fast.mu > 0) & (mean.dtype != object)
            if all(modes.accurate(mean, fast.h, fast.mu) | hopeless):
                return fast
        if options["solver"] == "double":
            raise InputError(
                f"double precision cannot solve this accurately. Use {option('solver', 'auto')}, or a larger lambda."
            )
    from o3val.methods.hlt.extended import ExtendedModes  # loads Arb

    return Solution(ExtendedModes(design, root), mean, options["lam"])


def solve_again(solution: Solution, stretch: float, root: Array, mean: Array, options: HltOptions) -> Solution:
    """Solve for a bootstrap sample, whose scale is `stretch` times the original one.

    At the same scale, the modes follow from the old ones, as long as double precision serves for the mean.
    """
    if stretch == 1 and isinstance(solution.modes, DoubleModes):
        return Solution(NearbyModes(solution.modes, root, solution.mu.min()), mean, options["lam"])
    return solve(solution.design.stretched(stretch), root, mean, options)
