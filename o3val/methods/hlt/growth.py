"""Whether a density that grows out of sight would spoil a result.

`sys` allows for a flat continuum. But a kernel with a long tail, such as a Cauchy kernel, also counts energies that
the first slice no longer sees, and a density that grows like ω² or ω⁴ may have most of its weight there.
"""

import numpy as np
from scipy.special import gamma

from o3val.data.prepared import Prepared
from o3val.methods.hlt.stability import Solution
from o3val.quadrature import rule
from o3val.types import Array

FLAT, STEEPEST = 0.5, 5.0  # powers of ω: `sys` covers the first, and a baryon's density has the second
TOP = 6.0  # the a ω up to which a lattice has states
PANELS = 24
SPOILT = 2.0  # the miss on the growing density, in errors, from which a result is marked


def _fitted_growth(prepared: Prepared) -> tuple[float, float, float] | None:
    """Fit C = A Γ(p + 1) τ^-(p + 1) exp(-M τ), which the density A (ω - M)^p gives, to the first three slices.

    Return A, p and M, or None unless the data show a growing density.
    """
    tau = prepared.data.times[:3]
    values = prepared.mean[:3]
    if len(prepared.basis.branches) > 1 or tau.size < 3 or np.any(values * values[0] <= 0):
        return None
    logs = np.log(np.abs(values))
    _, exponent, _ = np.linalg.solve(np.column_stack([np.ones(3), -np.log(tau), -tau]), logs)
    if exponent - 1 < FLAT:
        return None
    power = min(exponent - 1, STEEPEST)
    reduced = logs + (power + 1) * np.log(tau)
    start = max(0.0, (reduced[0] - reduced[1]) / (tau[1] - tau[0]))
    return np.exp(reduced[0] + start * tau[0]) / gamma(power + 1), power, start


def spoilt_by_growth(prepared: Prepared, solution: Solution, error: Array) -> Array:
    """For each target, say whether g misses the smearing of that density by much more than the `error`."""
    fitted = _fitted_growth(prepared)
    if fitted is None or max(fitted[2], solution.design.threshold) >= TOP:
        return np.zeros(error.size, bool)
    height, power, start = fitted
    design, first_slice = solution.design, prepared.basis.slowest
    # What the first slice sees is left to `sys`. A window takes it out so gently that g can follow.
    edges = np.linspace(max(start, design.threshold), TOP, PANELS + 1)
    omega, weight = rule(edges)
    unseen = -np.expm1(-(((omega - edges[0]) * first_slice / (2 * power + 2)) ** 4))
    measure = weight * unseen * height * (omega - start) ** power / prepared.basis.envelope(omega)
    reconstructed = solution.h @ (measure @ solution.modes.functions(omega))
    return np.abs(reconstructed - design.targets(omega) @ measure) > SPOILT * error
