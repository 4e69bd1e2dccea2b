"""Two-particle states in a box of length L, in units of m (App. C).

Sums over levels converge slowly for the Cauchy kernels. So the summand is split by a smooth
window in the momentum k: beyond the window, sum and integral agree to the working precision.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_choice, check_number
from o3val.exact.densities import TWO_PARTICLES, density, two_particle
from o3val.kernels import DEFINITIONS, KERNELS, Kernel, Targets
from o3val.quadrature import graded, rule
from o3val.spectrum import Spectrum
from o3val.types import Array, as_numbers

FORMS = ("levels", "poisson", "contour")
MOST_LEVELS = 2_000_000


def phase_shift(energy: ArrayLike) -> Array:
    """Give the phase shift δ of two particles with isospin one, where exp(2iδ) is the S-matrix of Eq. (C6).

    Parameters
    ----------
    energy : array_like
        Their total energy in their rest frame, in units of m. It is 2 √(1 + k²) for the momentum k.

    Returns
    -------
    array
        δ in radians, in the shape of `energy`. It vanishes at the threshold and at infinity.

    Raises
    ------
    InputError
        If an energy lies below the threshold at 2.

    Examples
    --------
    >>> from o3val import exact
    >>> print(f"{exact.phase_shift(3.0):.5f}")
    0.25243
    """
    energies = as_numbers(energy, "energies")
    if np.any(energies < 2):
        raise InputError("two particles have an energy of at least 2. Give their total energy, in units of m.")
    return _phase_shift(np.sqrt((energies - 2) * (energies + 2)) / 2, np)


def _phase_shift(k: Any, lib: Any) -> Any:
    """Return δ at the momentum k. `lib` is NumPy or mpmath."""
    theta = 2 * lib.asinh(k)
    return lib.atan(theta / lib.pi) - lib.atan(theta / (2 * lib.pi))


def _slope(k: Any, L: float, lib: Any) -> Any:
    """Return dQ/dk, for Q = δ + L k/2."""
    theta = 2 * lib.asinh(k)
    pi = lib.pi
    return L / 2 + 2 * pi * (1 / (theta**2 + pi**2) - 2 / (theta**2 + 4 * pi**2)) / lib.sqrt(1 + k**2)


def _level(n: Any, L: float, lib: Any) -> tuple[Any, Any]:
    """Return the momentum that solves Q = π n, and the Lellouch-Lüscher weight π ρ⁽²⁾ / (dQ/dE)."""
    if lib is np:
        k, steps = 2 * np.pi * n / L, 8
    else:  # each of Newton's steps doubles the digits of double precision
        k, steps = lib.mpf(_level(n, L, np)[0]), math.ceil(math.log2(lib.dps / 13))
    for _ in range(steps):
        k -= (_phase_shift(k, lib) + L * k / 2 - lib.pi * n) / _slope(k, L, lib)
    return k, lib.pi * _density_in_k(k, lib) / _slope(k, L, lib)


def _density_in_k(k: Any, lib: Any) -> Any:
    """Return ρ⁽²⁾ dE/dk."""
    return two_particle(2 * lib.asinh(k), lib) * 2 * k / lib.sqrt(1 + k**2)


def _check_volume(L: float) -> None:
    check_number("the volume mL", L, 1, 1e4)


def finite_volume_levels(L: float, top: float = 20.0) -> Array:
    """List the levels of two particles in a box, by Lüscher's condition, with their Lellouch-Lüscher weights.

    Parameters
    ----------
    L : float
        The length of the box, as mL, from 1.
    top : float
        The energy up to which levels are wanted, in units of m.

    Returns
    -------
    array, shape (levels, 2)
        Eₙ and cₙ of Eqs. (C3) and (C4) in units of m, from the lowest level to just past `top`.

    Examples
    --------
    >>> from o3val import exact
    >>> exact.finite_volume_levels(10)[0].round(4)
    array([2.3271, 0.2052])
    """
    _check_volume(L)
    check_number("the top energy", top, 0)
    count = int(top * L / (4 * np.pi)) + 2
    if count > MOST_LEVELS:
        raise InputError(f"this needs {count} levels. Use a smaller volume, energy or width.")
    k, weight = _level(np.arange(1, count + 1), L, np)
    return np.column_stack([2 * np.sqrt(1 + k**2), weight])


def finite_volume_spectrum(L: float, top: float = 100.0) -> Spectrum:
    """Give the spectrum of two particles in a box: its levels up to an energy, merging smoothly into the continuum.

    Parameters
    ----------
    L : float
        The length of the box, as mL, from 1.
    top : float
        That energy, in units of m. The spectrum is exact for kernels that vary slowly between the levels above it.

    Returns
    -------
    Spectrum
    """
    from scipy.special import erfc

    _check_volume(L)
    check_number("the top energy", top, -1e140)
    edge = 24 / L  # the window's Fourier transform is exp(-(L edge)²/16), below double precision
    centre = max(top, 2) + 6 * edge
    energy, weight = finite_volume_levels(L, centre + 6 * edge).T
    poles = np.column_stack([energy, weight * erfc((energy - centre) / edge) / 2])
    return Spectrum(2.0, lambda w: density(w, 2) * erfc((centre - w) / edge) / 2, poles, [(centre, edge)])


def smeared_in_volume(energy: ArrayLike, width: ArrayLike, kernel: Kernel, L: float) -> Array:
    """Return ρ⁽²⁾_{L,ε}(E) = Σ cₙ δ_ε(E - Eₙ), in double precision and for any kernel."""
    targets = Targets.broadcast(energy, width, kernel)
    reach = (3000 if targets.ringing.size else 10) * targets.width
    return finite_volume_spectrum(L, np.max(targets.energy + reach) + 20).smeared(energy, width, kernel)


def length_effect(times: Array, L: float) -> Array:
    """Return what a box of length L adds to C(t), from two particles: O(exp(-L))."""
    return finite_volume_spectrum(L).correlator(times) - TWO_PARTICLES.correlator(times)


def free_length_effect(times: Array, L: float) -> Array:
    """Return that effect if the particles did not scatter: levels at k = 2πn/L, with the same form factor."""
    k = 2 * np.pi / L * np.arange(1, 4 * L / times.min())  # until exp(-Et) is below double precision
    weights = 2 * np.pi / L * _density_in_k(k, np)
    return np.exp(-np.outer(times, 2 * np.hypot(1, k))) @ weights - TWO_PARTICLES.correlator(times)


def mass_shift(L: float) -> float:
    """Return how much heavier one particle is in the box, at leading order (Lüscher, Commun. Math. Phys. 104, 177).

    The factor is 3 less the forward amplitude, summed over the winding particle's isospin, at θ = iπ/2.
    """
    return 32 / 9 * float(mpmath.besselk(1, L)) / np.pi


def box_spectrum(L: float) -> Spectrum:
    """Return the levels of two particles, with the continua of four and six as in infinite volume."""
    two = finite_volume_spectrum(L)
    return Spectrum(2.0, lambda w: two.density(w) + density(w) - density(w, 2), two.poles, two.features)


def thermal_effect(times: Array, T: float) -> Array:
    """Return what the temperature 1/T adds to C(t) at order exp(-T), beyond the periodic image.

    A particle that winds round the time axis carries the current v = k/E, with Σ Q² = 6 over the
    triplet and the current's three components. That is a constant: a state at ω = 0, below any E₀.
    The particles of the heat bath also stimulate pairs, by the factor 1 + 2 exp(-ωT/2).
    """
    k, weight = rule(graded(0.0, 0.1 / T, 1 + 50 / T, 2))
    energy = np.hypot(1, k)
    winding = 6 / np.pi * weight @ ((k / energy) ** 2 * np.exp(-T * energy))
    return winding + 2 * (TWO_PARTICLES.correlator(times + T / 2) + TWO_PARTICLES.correlator(3 * T / 2 - times))


def decay_rate(energy: float, width: float, kernel: str) -> float:
    """Return μ, where the finite-volume shift falls like exp(-μ L).

    It is the distance of the nearest singularity from the real axis of k: the kernel's pole, or else the branch point
    of E(k) at k = i. The Gaussian has no pole, and for any other kernel without one the rate is not known.
    """
    poles = {name: each.pole for name, each in DEFINITIONS.items() if each.pole}
    check_choice("kernel", kernel, ["g", *poles])
    if kernel == "g":
        return 1.0
    k = (((energy + 1j * poles[kernel] * width) / 2) ** 2 - 1) ** 0.5
    return min(1.0, abs(k.imag))


class _Steps(NamedTuple):
    """The numerical choices of `finite_volume_shift`. Each keeps one error below exp(-exponent)."""

    edge: float
    margin: float
    centre: float
    end: float
    height: float
    modes: int
    step: float
    digits: int


def _steps(energy: float, width: float, kernel: str, L: float, form: str) -> _Steps:
    mu = decay_rate(energy, width, kernel)
    exponent = mu * L + 30  # the shift is of the order exp(-μL), and exp(-30) leaves it 13 digits
    digits = int(exponent / math.log(10)) + 8

    # The window erfc((k - centre)/edge)/2 cuts the sum and the integral off alike. What it removes from their
    # difference is its Fourier transform at L, exp(-(L edge)²/4). It is 0 or 1 to exp(-(distance/edge)²).
    edge = 2 * math.sqrt(exponent) / L
    margin = math.sqrt(exponent) * edge + 1
    centre = abs(energy) / 2 + margin
    end = centre + margin
    gaussians_end = (max(energy, 2) + math.sqrt(2 * exponent) * width) / 2 + 1  # since E ≥ 2k
    if kernel == "g" and gaussians_end < end:  # so it needs no window, which is slow
        centre, end = math.inf, gaussians_end

    # The Gaussian's Fourier transform in k falls like exp(-(x ε)²/8), since dE/dk ≤ 2.
    bandwidth = 2 * math.sqrt(2 * exponent) / width if kernel == "g" else 0
    # The Poisson mode n is the integrand's Fourier transform at x = nL, which otherwise falls like exp(-μ x).
    modes = int(max(exponent / mu, bandwidth) / L) + 1

    # A trapezoid rule with the step h errs by the integrand's Fourier transform at 2π/h. That is exp(-(μ - height) x)
    # at a distance x beyond the highest frequency in it, which is that of the last mode or of the kernel.
    height = 0.5 * mu if form == "contour" else 0.0
    highest_mode = 0 if form == "levels" else modes * L
    step = 2 * math.pi / (highest_mode + bandwidth + L + 1.2 * exponent / (mu - height))
    return _Steps(edge, margin, centre, end, height, modes, step, digits)


def finite_volume_shift(energy: float, width: float, kernel: str, L: float, *, form: str = "levels") -> float:
    """Compute how much a box changes the smeared density of two particles, to about ten digits however small that is.

    Parameters
    ----------
    energy, width : float
        E and ε, in units of m.
    kernel : str
        "g", or the name of a kernel with poles, such as "c0".
    L : float
        The length of the box, as mL, from 1.
    form : str
        The sum over "levels" of Eq. (C8), or over the Poisson modes on the real axis ("poisson", Eq. C23) or on a
        "contour" that is shifted towards Im k = μ (Eq. C26). All three give the same.

    Returns
    -------
    float
        Δρ = ρ⁽²⁾_{L,ε}(E) - ρ⁽²⁾_{∞,ε}(E).

    Raises
    ------
    InputError
        If an argument is out of range.
    """
    _check_volume(L)
    check_number("the energy", energy, -1e4, 1e4)
    check_number("the width", width, 1e-3, 1e4)
    check_choice("form", form, FORMS)
    edge, margin, centre, end, height, modes, rounded_step, digits = _steps(energy, width, kernel, L, form)
    mp = mpmath.mp.clone()
    mp.dps = digits
    step = mp.mpf(rounded_step)

    def smearing(k: Any) -> Any:
        window = mp.erfc((k - centre) / edge) / 2 if k.real > centre - margin else 1
        return KERNELS[kernel](2 * mp.sqrt(1 + k**2), energy, mp.mpf(width), mp) * window

    def poisson_factor(k: Any) -> Any:
        """Return Σ_{n≠0} e^(inLk) S(k)^n, with the modes n and -n added."""
        theta = 2 * mp.asinh(k)
        i_pi = mp.j * mp.pi
        z = mp.expj(L * k) * (theta + 2 * i_pi) / (theta - 2 * i_pi) * (theta - i_pi) / (theta + i_pi)
        return 2 * z * (1 - z**modes) / (1 - z)

    grid = [(j + 0.5) * step for j in range(int(end / step) + 1)]
    if form == "levels":
        states = (_level(n, L, mp) for n in range(1, int(end * L / (2 * math.pi)) + 2))
        total = mp.fsum(weight * smearing(k) for k, weight in states)
        return float(total - step * mp.fsum(_density_in_k(k, mp) * smearing(k) for k in grid))
    path = [mp.mpc(x, height) for x in grid] if height else grid
    return float(step * mp.fsum(_density_in_k(k, mp) * smearing(k) * poisson_factor(k) for k in path).real)
