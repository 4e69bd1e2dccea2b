"""The kernels, their small-ε expansion (Table I), and the rescalings of Sec. V B.

The tests that are parametrised with `DEFINITIONS` hold for any kernel that is added to o3val/kernels.py.
"""

from functools import cache, partial

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from scipy.special import erf, expit, sici

from o3val import KERNELS, Spectrum, exact
from o3val.kernels import DEFINITIONS, expansion_weight, one_sigma_range
from tests.support import statements
from tests.support.expansion import expansion_coefficients
from tests.textbook import densities
from tests.textbook.hlt import kernel as textbook_kernel
from tests.textbook.hlt import mp

PAPER_KERNELS = ["g", "c0", "c1", "c2"]
ORDERS = np.arange(5)


@statements.KERNEL_FORMULAE
def test_the_kernels_have_their_formulae(claim):
    omega, E, eps = np.array([[0.1, 0.45, 1.7]]), 0.3, 0.4
    x = E - omega[0]
    expected = {name: np.array([textbook_kernel(name, each, eps) for each in x], float) for name in PAPER_KERNELS}
    expected["g-half"] = expected["g"] / ((1 + erf(E / eps / 2**0.5)) / 2)
    expected["sinc"] = np.sin(np.pi * x / eps) / (np.pi * x)
    expected["step"] = expit(x / eps)
    for name, values in expected.items():
        claim.equals(f"δ of {name}", KERNELS[name](omega, E, eps)[0], values, rel=1e-13)
        claim.equals(f"δ of {name}, for a number", KERNELS[name](omega[0, 0], E, eps), values[0], rel=1e-13)


@statements.KERNEL_FORMULAE
@pytest.mark.parametrize("kernel", [name for name, each in DEFINITIONS.items() if each.unit_area])
def test_a_kernel_has_unit_area(kernel, claim):
    """A flat density starts far below it. What a tail has beyond that start is at most ε/πE."""
    flat = Spectrum(0.0, np.ones_like)
    if kernel == "sinc":
        claim.equals("area of sinc above 0", flat.smeared(3, 1, kernel)[0], 0.5 + sici(3 * np.pi)[0] / np.pi, rel=1e-7)
    else:
        claim.equals(f"area of {kernel}", flat.smeared(1, 1e-7, kernel)[0], 1, rel=1e-7)


@statements.KERNEL_FORMULAE
@pytest.mark.parametrize("kernel", PAPER_KERNELS)
def test_one_sigma_ranges_hold_68_percent(kernel, claim):
    """For the stretched c2 that range is 0.860, where the paper has 0.855."""
    claim.equals(f"α of {kernel}", one_sigma_range(kernel), float(densities.alpha(kernel)), rel=1e-10)


@cache
def textbook_a(energy):
    """a₀ to a₄ of ρ⁽²⁾."""
    with mp.workdps(15):
        return np.array([densities.a(k, partial(densities.rho_2, lib=mp), energy) for k in range(ORDERS.size)], float)


def taylor_coefficients(kernel, energy):
    """Those of the smeared ρ⁽²⁾ in ε, from a Chebyshev series through 40 widths.

    The Gaussian feels the threshold like exp(-1/ε²), which no series follows. So its widths are kept smaller.
    """
    widest = (energy - 2) * (0.4 if DEFINITIONS[kernel].pole else 0.12)
    widths = widest * (1 + chebyshev.chebpts1(40)) / 2
    series = Chebyshev.fit(widths, exact.spectrum(2).smeared(energy, widths, kernel), 16, domain=[0, widest])
    return series.convert(kind=Polynomial).coef[ORDERS]


@statements.EXPANSION
@pytest.mark.parametrize("energy", [3, 6, 20])
@pytest.mark.parametrize("kernel", [name for name, each in DEFINITIONS.items() if each.weight])
def test_table_1_coefficient_by_coefficient(kernel, energy, claim):
    """At E = 6, a₄ nearly vanishes, and double precision leaves the Gaussian's w₄ only two digits."""
    found = taylor_coefficients(kernel, energy) / textbook_a(energy)
    for k in ORDERS[:-1] if (kernel, energy) == ("g", 6) else ORDERS:
        name = f"w{k} of {kernel}, E = {energy}"
        if weight := expansion_weight(kernel, k):
            claim.equals(name, found[k], weight, rel=1e-3)
        else:
            claim.at_most(f"|{name}|", abs(found[k]), 1e-3)


@statements.EXPANSION
def test_two_routes_give_the_same_coefficients(claim):
    labels = [f"a{k}" for k in ORDERS]
    for energy in 3, 6:
        found = expansion_coefficients(exact.spectrum(2), energy, 4)
        claim.equals(f"ρ2 at E = {energy}", found, textbook_a(energy), rel=1e-7, labels=labels)
    for name in PAPER_KERNELS:
        assert [expansion_weight(name, k) for k in range(7)] == pytest.approx([densities.w(name, k) for k in range(7)])
    claim.equals("w2 of the stretched c2", 3 * expansion_weight("c2", 2), densities.STRETCHED_W2, rel=1e-15)


@statements.REMAINDER
@pytest.mark.parametrize("kernel", PAPER_KERNELS)
def test_residual_falls_with_the_next_power_of_the_width(kernel, claim):
    spectrum, energy, widths = exact.spectrum(2), 3.0, np.array([0.02, 0.01])
    a = expansion_coefficients(spectrum, energy, 4)
    powers = {"g": [2, 4, 4, 6], "c0": [2, 3, 4, 5], "c1": [2, 3, 4, 5], "c2": [2, 4, 4, 5]}[kernel]
    for order, power in enumerate(powers, 1):
        series = sum(expansion_weight(kernel, k) * a[k] * widths**k for k in range(order + 1))
        residual = spectrum.smeared(energy, widths, kernel) - series
        found = np.log2(residual[0] / residual[1])
        claim.between(f"power after ε^{order}, {kernel}", found, power - 0.15, power + 0.15)
