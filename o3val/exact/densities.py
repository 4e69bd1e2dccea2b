"""The exact spectral density, its sectors and its perturbative limit, in units of m."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_choice, check_number, check_seed
from o3val.exact.tables import TOP, interpolate
from o3val.spectrum import Spectrum
from o3val.statistics import Estimate
from o3val.types import Array, as_numbers

SECTORS = (2, 4, 6, 8)
LAMBDA_MSBAR = math.e / 8
FEWEST_CALLS = {4: 1000, 6: 10_000}  # from which on MISER's errors hold
WIDEST = 1000.0  # the largest difference of rapidities, far beyond any energy


def two_particle(theta: Any, lib: Any = np) -> Any:
    """Return ρ⁽²⁾ at the rapidity difference θ, where E = 2 cosh(θ/2)."""
    pi = lib.pi
    return 3 * pi**3 / (8 * theta**2) * (theta**2 + pi**2) / (theta**2 + 4 * pi**2) * lib.tanh(theta / 2) ** 3


def perturbative_density(energy: ArrayLike) -> Array:
    """Give the perturbative density (1 + α)/2π, with the two-loop coupling 1/α + ln α = ln(E/Λ) and Λ = e m/8.

    Parameters
    ----------
    energy : array_like
        In units of m.

    Returns
    -------
    array
        In the shape of `energy`. It is NaN below E = e Λ, where the coupling has no value.
    """
    from scipy.special import lambertw

    energies = as_numbers(energy, "energies")
    ratio = LAMBDA_MSBAR / np.where(energies > math.e * LAMBDA_MSBAR, energies, np.nan)
    return (1 - 1 / lambertw(-ratio, -1).real) / (2 * np.pi)


def _sector(n: int, energy: Array) -> Array:
    if n == 2:
        theta = 4 * np.arcsinh(np.sqrt(np.maximum(energy - 2, 1e-100)) / 2)
        return np.where(energy > 2, two_particle(theta), 0)
    values = interpolate(n, np.minimum(energy, TOP))
    high = energy > TOP
    if high.any():
        # The sum follows the two-loop curve, scaled to match at TOP, and n ≥ 4 keep their ratios.
        top = np.array([TOP])
        rest = _sector(4, top) + _sector(6, top)
        total = (_sector(2, top) + rest) * perturbative_density(energy[high]) / perturbative_density(TOP)
        values[high] *= (total - _sector(2, energy[high])) / rest
    return values


def _sectors(particles: int | None) -> tuple[int, ...]:
    if particles is not None:
        check_choice("number of particles", particles, SECTORS)
    return (2, 4, 6) if particles is None else (int(particles),)


def density(energy: ArrayLike, particles: int | None = None) -> Array:
    """Give the exact spectral density of the O(3) current, which is dimensionless.

    Parameters
    ----------
    energy : array_like
        In units of m. Above 1000, the density is continued along the two-loop curve.
    particles : int, optional
        One sector alone: 2, 4, 6 or 8. By default it is the sum of the first three, the paper's "exact" density.

    Returns
    -------
    array
        In the shape of `energy`.

    Examples
    --------
    >>> from o3val import exact
    >>> exact.density([5, 40]).round(4)
    array([0.3641, 0.2001])
    """
    energies = as_numbers(energy, "energies")
    return np.sum([_sector(n, energies.ravel()) for n in _sectors(particles)], axis=0).reshape(energies.shape)


def miser_density(energy: float, particles: int, *, calls: int = 100_000, seed: int = 0) -> Estimate:
    """Integrate one sector of the density as the paper does, by the Monte Carlo method MISER.

    Parameters
    ----------
    energy : float
        In units of m, up to 1000.
    particles : int
        4 or 6.
    calls : int
        The number of points. Six particles get at least 10,000, since fewer miss the peak and give too small an error.
    seed : int
        It draws them.
    """
    from o3val.exact.miser import by_miser  # loads numba

    check_choice("number of particles", particles, (4, 6))
    check_number("the energy", energy, 0, TOP)
    check_number("calls", calls, 1000, 1e10, whole=True)
    check_seed(seed)
    return Estimate(*by_miser(int(particles), energy, calls=max(calls, FEWEST_CALLS[particles]), seed=seed))


def squared_form_factor(rapidities: ArrayLike) -> Array:
    """Give G⁽ⁿ⁾, the polynomial part of the current's squared form factor, summed over isospin.

    The whole of it is F⁽ⁿ⁾ = π^(3n - 2)/4 · G⁽ⁿ⁾ · Π_{i<j} |ψ(θᵢ - θⱼ)|², as in Eq. (A7) with its misprint corrected,
    where ψ(θ) = (θ - iπ) / (θ (2πi - θ)) · tanh²(θ/2).

    Parameters
    ----------
    rapidities : array_like, shape (..., n)
        The rapidities θ of n = 2, 4, 6 or 8 particles, along the last axis.

    Returns
    -------
    array, shape (...)
        It has nine digits or more, is symmetric in the rapidities, and depends only on their differences.

    Raises
    ------
    InputError
        For another n, or if rapidities differ by more than 1000.
    """
    from o3val.exact import form_factors, phase_space  # loads numba

    theta = np.atleast_1d(as_numbers(rapidities, "rapidities"))
    n = theta.shape[-1]
    check_choice("number of rapidities", n, SECTORS)
    points = theta.reshape(-1, n)
    if np.any(np.ptp(points, axis=1) > WIDEST):
        raise InputError(f"the rapidities must differ by at most {WIDEST:g}. Are they energies?")

    def in_double_precision(at: Array) -> Array:
        if n < 8:
            return np.array([phase_space.evaluate_polynomial(point, *phase_space.polynomial(n)) for point in at])
        with np.errstate(all="ignore"):
            return form_factors.squared_by_recursion(at.T)

    # Close or far rapidities cost digits. That shows if the points are stretched just enough to change the rounding.
    points = points - points[:, :1]
    values = in_double_precision(points)
    in_doubt = ~np.isclose(in_double_precision(points * (1 + 1e-13)), values, rtol=3e-11, atol=0) | np.isinf(values)
    values[in_doubt] = [form_factors.squared_in_arb(point) for point in points[in_doubt]]
    return values.reshape(theta.shape[:-1])


def spectrum(particles: int | None = None) -> Spectrum:
    """Give the exact density as a `Spectrum`, from which its smeared values and its correlator follow.

    Parameters
    ----------
    particles : int, optional
        One sector alone: 2, 4, 6 or 8. By default it is the sum of the first three, the paper's "exact" density.

    Returns
    -------
    Spectrum
        In units of m.
    """
    kinks = [(point, point / 20) for n in _sectors(particles) if n > 2 for point in (n, TOP)]
    return Spectrum(2.0, partial(density, particles=particles), features=kinks)


O3, TWO_PARTICLES = spectrum(), spectrum(2)
