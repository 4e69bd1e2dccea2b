"""The small-ε expansion (Table I), and the rescalings of Sec. V B."""

import numpy as np
import pytest
from scipy.special import erf

from o3val import exact
from o3val.exact.expansion import expansion_coefficients
from o3val.kernels import expansion_weight, one_sigma_range
from tests.support import statements


@statements.EXPANSION
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("kernel", ["g", "c0", "c1", "c2"])
def test_residual_falls_with_the_next_power_of_the_width(kernel, order, claim):
    spectrum, energy, widths = exact.spectrum(2), 3.0, np.array([0.02, 0.01])
    a = expansion_coefficients(spectrum, energy, order)
    series = sum(float(expansion_weight(kernel, k)) * a[k] * widths**k for k in range(order + 1))
    residual = spectrum.smeared(energy, widths, kernel) - series
    power = {"g": [2, 4, 4, 6], "c0": [2, 3, 4, 5], "c1": [2, 3, 4, 5], "c2": [2, 4, 4, 5]}[kernel][order - 1]
    claim.between(
        f"{kernel}: power of the residual after ε^{order}",
        np.log2(residual[0] / residual[1]),
        power - 0.15,
        power + 0.15,
        symbol="power",
    )


@statements.EXPANSION
def test_stretched_c2_has_the_gaussians_second_order_term(claim):
    """So its w₂ is -1, where the paper prints 1."""
    g, c2 = exact.spectrum(2).smeared(6, [0.02, 0.02 * 3**0.5], ["g", "c2"]) - exact.density(6, 2)
    claim.equals("w2 of the stretched c2", 3 * float(expansion_weight("c2", 2)), -c2 / g, rel=1e-3)


@statements.EXPANSION
def test_one_sigma_ranges_hold_68_percent(claim):
    """Each kernel's area within ±α against erf(1/√2). For the stretched c2 that is 0.860, where the paper has 0.855."""
    areas = {
        "g": lambda x: erf(x / 2**0.5),
        "c0": lambda x: 2 / np.pi * np.arctan(x),
        "c1": lambda x: 2 / np.pi * (np.arctan(x) + x / (1 + x**2)),
        "c2": lambda x: 2 / np.pi * (np.arctan(x) + x * (5 + 3 * x**2) / (3 * (1 + x**2) ** 2)),
    }
    for kernel, area in areas.items():
        claim.equals(
            f"area of {kernel} within α = {one_sigma_range(kernel):.5f}",
            area(one_sigma_range(kernel)),
            erf(2**-0.5),
            rel=1e-9,
        )
