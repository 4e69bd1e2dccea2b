"""How much a box changes the smeared density of two particles, in extended precision (App. C).

Sums over levels converge slowly for the Cauchy kernels. So the summand is split by a smooth window in the momentum k:
beyond the window, sum and integral agree to the working precision. The shift is what is left when the two cancel, and
its size is not known beforehand. So the precision is raised until two results agree.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from flint import acb, arb

from o3val.balls import ARB, precision
from o3val.errors import InputError, check_choice, check_number
from o3val.exact.finite_volume import check_volume, decay_rate, density_in_k, level_from, lowest_levels
from o3val.kernels import KERNELS

FORMS = ("levels", "poisson", "contour")
AGREED = 1e-10
MOST_WORK = 60_000  # points of double length, which take a few seconds


class _Steps(NamedTuple):
    """The numerical choices. Each keeps one error below exp(-exponent)."""

    edge: float
    margin: float
    centre: float
    end: float
    height: float
    modes: int
    step: float
    bits: int


def _steps(energy: float, width: float, kernel: str, L: float, form: str, exponent: float) -> _Steps:
    mu = decay_rate(energy, width, kernel)
    bits = int(exponent / math.log(2)) + 60

    # The window erfc((k - centre)/edge)/2 cuts the sum and the integral off alike. What it removes from their
    # difference is its Fourier transform at L, exp(-(L edge)²/4). It is 0 or 1 to exp(-(distance/edge)²).
    edge = 2 * math.sqrt(exponent) / L
    margin = math.sqrt(exponent) * edge + 1
    centre = max(energy, 0) / 2 + margin
    end = centre + margin
    bandwidth, height = 0.0, 0.5 * mu
    if kernel == "g":
        bandwidth = 2 * math.sqrt(2 * exponent) / width  # its Fourier transform in k falls like exp(-(x ε)²/8)
        height = min(height, width)  # off the real axis it grows like exp(2 (Im k/ε)²)
        own_end = (max(energy, 2) + math.sqrt(2 * exponent) * width) / 2
        if own_end < end:
            centre, end = math.inf, own_end
    # The Poisson mode n is the integrand's Fourier transform at x = nL, which otherwise falls like exp(-μ x).
    modes = int(max(exponent / mu, bandwidth) / L) + 1

    # A trapezoid rule with the step h errs by the integrand's Fourier transform at 2π/h. That is exp(-(μ - height) x)
    # at a distance x beyond the highest frequency in it, which is that of the last mode or of the kernel.
    height = height if form == "contour" else 0.0
    highest_mode = 0 if form == "levels" else modes * L
    step = 2 * math.pi / (highest_mode + bandwidth + L + 1.2 * exponent / (mu - height))
    return _Steps(edge, margin, centre, end, height, modes, step, bits)


def _shift(energy: float, width: float, kernel: str, L: float, form: str, steps: _Steps) -> float:
    step = arb(steps.step)

    def smearing(k: Any) -> Any:
        in_window = float(k.real) > steps.centre - steps.margin
        window = ((k - steps.centre) / steps.edge).erfc() / 2 if in_window else 1
        return KERNELS[kernel](2 * (1 + k**2).sqrt(), energy, arb(width), ARB) * window

    def poisson_factor(k: acb) -> acb:
        """Return Σ_{n≠0} e^(inLk) S(k)^n, with the modes n and -n added."""
        theta = 2 * k.asinh()
        i_pi = acb(0, arb.pi())
        z = (1j * L * k).exp() * (theta + 2 * i_pi) / (theta - 2 * i_pi) * (theta - i_pi) / (theta + i_pi)
        return 2 * z * (1 - z**steps.modes) / (1 - z)

    grid = [(j + 0.5) * step for j in range(int(steps.end / steps.step) + 1)]
    if form == "levels":
        momenta, _ = lowest_levels(int(steps.end * L / (2 * np.pi)) + 1, L)
        refinements = math.ceil(math.log2(steps.bits / 40))  # each of Newton's steps doubles the bits
        states = (level_from(arb(k), n, L, ARB, refinements) for n, k in enumerate(momenta.tolist(), 1))
        total = sum(weight * smearing(k) for k, weight in states)
        return float(total - step * sum(density_in_k(k, ARB) * smearing(k) for k in grid))
    path = [acb(x, steps.height) for x in grid]
    return float(step * sum(density_in_k(k, ARB) * smearing(k) * poisson_factor(k) for k in path).real)


def finite_volume_shift(energy: float, width: float, kernel: str, L: float, *, form: str = "levels") -> float:
    """Compute how much a box changes the smeared density of two particles, to nine digits however small that is.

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
        If an argument is out of range, or the sums would take more than a few seconds.
    """
    check_volume(L)
    check_number("the energy", energy, -1e4, 1e4)
    check_number("the width", width, 1e-3, 1e4)
    check_choice("form", form, FORMS)
    case = float(energy), float(width), kernel, float(L), form
    exponent = decay_rate(energy, width, kernel) * L + 28  # the shift is at most of the order exp(-μL)
    before, work, margin = math.nan, 0.0, 6
    while True:
        steps = _steps(*case, exponent)
        work += steps.end * (1 / steps.step + L / 2) * (1 + (steps.bits / 400) ** 1.5)
        if work > MOST_WORK:
            raise InputError(
                "this shift needs too many terms or digits. Use a larger width, or a smaller energy or volume. "
                "A shift above 1e-12 also follows from finite_volume_spectrum."
            )
        with precision(steps.bits):
            shift = _shift(*case, steps)
        if abs(shift - before) <= AGREED * abs(shift):
            return shift
        before, exponent, margin = shift, exponent + margin, 3 * margin
