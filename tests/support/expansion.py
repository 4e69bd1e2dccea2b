"""The kernel-independent coefficients a_k(E) in ρ_ε(E) = Σ_k w_k a_k(E) ε^k (Sec. II)."""

import numpy as np
from numpy.polynomial.chebyshev import Chebyshev, cheb2poly

from o3val.errors import InputError
from o3val.quadrature import split_near_peaks
from o3val.spectrum import Spectrum
from o3val.types import Array


def expansion_coefficients(spectrum: Spectrum, energy: float, order: int) -> Array:
    """Return a_0…a_order. Even ones are derivatives of ρ, and odd ones are Hadamard finite parts:

        a_k = (-1)^(k/2) ρ^(k)(E) / k!,   a_k = (-1)^((k-1)/2) / π · f.p. ∫ dx ρ(E + x) / x^(k+1).

    In a window around E, ρ is replaced by a polynomial, whose finite part is elementary.
    """
    singular = [spectrum.threshold, *(e for e, _ in spectrum.features), *(e for e, _ in spectrum.poles)]
    half = min(abs(energy - point) for point in singular) / 2
    if half < 1e-6 * abs(energy):
        raise InputError(f"ρ has no small-ε expansion at the threshold or peak E = {energy}. Move away from it.")
    series = Chebyshev.interpolate(lambda y: spectrum.density(energy + half * y), 24)
    local: Array = np.pad(cheb2poly(series.coef), (0, order + 1))
    edges = np.union1d(spectrum.edges, [energy - half, energy + half])
    edges = split_near_peaks(edges, np.array([energy]), np.array([half / 4]))
    omega, weight = spectrum.measure(edges)
    outside = np.abs(omega - energy) > half
    a = local[: order + 1] / half ** np.arange(order + 1)
    for k in range(1, order + 1, 2):
        inside = 2 * np.sum(local[::2] / (np.arange(0, local.size, 2) - k)) / half**k
        a[k] = (inside + weight[outside] @ (omega[outside] - energy) ** -(k + 1.0)) / np.pi
    return a * (-1.0) ** (np.arange(order + 1) // 2)
