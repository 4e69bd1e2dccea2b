"""Two-particle states in a box of length L, in units of m (App. C)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.errors import InputError, check_choice, check_number
from o3val.exact.densities import TWO_PARTICLES, density, two_particle
from o3val.kernels import DEFINITIONS, Kernels, Smearing, Targets
from o3val.quadrature import graded, rule
from o3val.spectrum import Spectrum
from o3val.types import Array, as_numbers

MOST_LEVELS = 2_000_000
SETTLED = 1e-8  # of a sum over levels with an oscillating kernel


def phase_shift(energy: ArrayLike) -> Array:
    """Give the phase shift δ of two particles with isospin one, where exp(2iδ) is the S-matrix of Eq. (C6).

    Parameters
    ----------
    energy : array_like
        Their total energy in their rest frame, from 2 on, in units of m. It is 2 √(1 + k²) for the momentum k.

    Returns
    -------
    array
        δ in radians, in the shape of `energy`. It vanishes at the threshold and at infinity.
    """
    energies = as_numbers(energy, "energies")
    if np.any(energies < 2):
        raise InputError("two particles have an energy of at least 2. Give their total energy, in units of m.")
    return _phase_shift(np.sqrt((energies - 2) * (energies + 2)) / 2, np)


def _phase_shift(k: Any, lib: Any) -> Any:
    """Return δ at the momentum k. `lib` is NumPy or Arb."""
    theta = 2 * lib.asinh(k)
    return lib.atan(theta / lib.pi) - lib.atan(theta / (2 * lib.pi))


def _slope(k: Any, L: float, lib: Any) -> Any:
    """Return dQ/dk, for Q = δ + L k/2."""
    theta = 2 * lib.asinh(k)
    pi = lib.pi
    return L / 2 + 2 * pi * (1 / (theta**2 + pi**2) - 2 / (theta**2 + 4 * pi**2)) / lib.sqrt(1 + k**2)


def level_from(k: Any, n: Any, L: float, lib: Any, steps: int) -> tuple[Any, Any]:
    """Solve Q = π n by Newton's steps from the momentum k. Return that, and the weight π ρ⁽²⁾ / (dQ/dE) of Eq. (C4)."""
    for _ in range(steps):
        k -= (_phase_shift(k, lib) + L * k / 2 - lib.pi * n) / _slope(k, L, lib)
    return k, lib.pi * density_in_k(k, lib) / _slope(k, L, lib)


def lowest_levels(count: int, L: float) -> tuple[Array, Array]:
    """Return the momenta and the weights of the first levels."""
    n = np.arange(1, count + 1)
    return level_from(2 * np.pi * n / L, n, L, np, steps=8)


def density_in_k(k: Any, lib: Any) -> Any:
    """Return ρ⁽²⁾ dE/dk."""
    return two_particle(2 * lib.asinh(k), lib) * 2 * k / lib.sqrt(1 + k**2)


def check_volume(L: float) -> None:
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
    """
    check_volume(L)
    check_number("the top energy", top, 0)
    count = int(top * L / (4 * np.pi)) + 2
    if count > MOST_LEVELS:
        raise InputError(f"this needs {count} levels. Use a smaller volume or energy, or another width.")
    k, weight = lowest_levels(count, L)
    return np.column_stack([2 * np.sqrt(1 + k**2), weight])


def finite_volume_spectrum(L: float, top: float = 100.0) -> Spectrum:
    """Give the spectrum of two particles in a box: its levels up to an energy, merging smoothly into the continuum.

    Parameters
    ----------
    L : float
        The length of the box, as mL, from 1.
    top : float
        That energy, in units of m. The spectrum is exact for kernels that vary slowly between the levels above it.
    """
    check_volume(L)
    check_number("the top energy", top, -1e140)
    edge = 24 / L  # the window's Fourier transform is exp(-(L edge)²/16), below double precision
    return _merging(L, max(top, 2) + 6 * edge, edge)


def _merging(L: float, centre: float, edge: float) -> Spectrum:
    """Give the levels, which hand over to the continuum at the energy `centre`, over a few times `edge`."""
    from scipy.special import erfc

    energy, weight = finite_volume_levels(L, centre + 6 * edge).T
    poles = np.column_stack([energy, weight * erfc((energy - centre) / edge) / 2])
    return Spectrum(2.0, lambda w: density(w, 2) * erfc((centre - w) / edge) / 2, poles, [(centre, edge)])


def _ringing_in_volume(target: Smearing, L: float) -> float:
    """Sum a kernel that oscillates for ever, and may beat against the levels. They hand over ever more slowly."""
    before, edge = np.nan, max(24 / L, 20 * target.width)
    while True:
        box = _merging(L, max(target.energy, 2) + 6 * edge + 20, edge)
        [found] = box.smeared(target.energy, target.width, target.kernel)
        if abs(found - before) < SETTLED * max(abs(found), 1):
            return found
        before, edge = found, 2 * edge


def smeared_in_volume(energy: ArrayLike, width: ArrayLike, kernel: Kernels, L: float) -> Array:
    """Return ρ⁽²⁾_{L,ε}(E) = Σ cₙ δ_ε(E - Eₙ), in double precision and for any kernel."""
    check_volume(L)
    targets = Targets.broadcast(energy, width, kernel)
    if targets.ringing.size:
        return np.array([_ringing_in_volume(targets[i], L) for i in range(len(targets))])
    return finite_volume_spectrum(L, np.max(targets.energy + 10 * targets.width) + 20).smeared(energy, width, kernel)


def length_effect(times: Array, L: float) -> Array:
    """Return what a box of length L adds to C(t), from two particles: O(exp(-L))."""
    return finite_volume_spectrum(L).correlator(times) - TWO_PARTICLES.correlator(times)


def free_length_effect(times: Array, L: float) -> Array:
    """Return that effect if the particles did not scatter: levels at k = 2πn/L, with the same form factor."""
    k = 2 * np.pi / L * np.arange(1, 4 * L / times.min())  # until exp(-Et) is below double precision
    weights = 2 * np.pi / L * density_in_k(k, np)
    return np.exp(-np.outer(times, 2 * np.hypot(1, k))) @ weights - TWO_PARTICLES.correlator(times)


def mass_shift(L: float) -> float:
    """Return how much heavier one particle is in the box, at leading order (Lüscher, Commun. Math. Phys. 104, 177).

    The factor is 3 less the forward amplitude, summed over the winding particle's isospin, at θ = iπ/2.
    """
    from scipy.special import k1

    return 32 / 9 * float(k1(L)) / np.pi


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
    if kernel == "g" or energy <= 0:  # ω(k) has a positive real part, and never meets such a pole
        return 1.0
    k = (((energy + 1j * poles[kernel] * width) / 2) ** 2 - 1) ** 0.5
    return min(1.0, abs(k.imag))
