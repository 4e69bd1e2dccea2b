"""App. C: the smeared density forgets the box exponentially fast, although its levels do not."""

import numpy as np
import pytest

from o3val import exact
from o3val.exact.finite_volume import FORMS, decay_rate, smeared_in_volume
from tests.support import statements


@statements.POISSON
@pytest.mark.parametrize(
    "case", [(3, 1, "g", 30), (5, 0.3, "g", 12), (6, 0.5, "c0", 20), (3, 0.7, "c1", 15), (4, 2, "c2", 25)]
)
def test_the_three_forms_agree(case, claim):
    """They do so only if the modes n and -n both count: the paper's 𝒞ₙ lacks that factor 2."""
    by_levels, *others = (exact.finite_volume_shift(*case, form=form) for form in FORMS)
    claim.vanishes(f"three forms at {case}: relative spread", np.abs(np.divide(others, by_levels) - 1).max(), 1e-8)


@statements.CANCELS
def test_one_over_L_cancels_although_each_level_shifts_like_it(claim):
    for L in 40, 80:
        n = round(L * 1.25**0.5 / (2 * np.pi))  # the level near E = 3
        k = 2 * np.pi * n / L
        free = 2 * np.sqrt(1 + k**2)
        claim.equals(
            f"L × level shift, mL = {L}",
            L * (exact.finite_volume_levels(L, 4)[n - 1, 0] - free),
            -8 * k / free * exact.phase_shift(free),
            rel=1 / L,
            symbol="L ΔE",
        )
    shift = smeared_in_volume(3, 1, "g", 40)[0] - exact.spectrum(2).smeared(3, 1)[0]
    claim.vanishes("L × shift of the smeared density, mL = 40", 40 * abs(shift), 1e-11)


@statements.POISSON
def test_double_precision_sum_and_correlator_agree_with_mpmath_and_a_plain_sum(claim):
    shift = smeared_in_volume(6, 0.5, "c0", 12)[0] - exact.spectrum(2).smeared(6, 0.5, "c0")[0]
    claim.equals("c0 shift in double precision", shift, exact.finite_volume_shift(6, 0.5, "c0", 12), rel=1e-9)
    energy, weight = exact.finite_volume_levels(8, 5000).T
    claim.equals(
        "C(0.01) at mL = 8",
        float(exact.finite_volume_spectrum(8).correlator(0.01)),
        weight @ np.exp(-0.01 * energy),
        rel=1e-11,
    )


@statements.DECAY
def test_gaussian_finite_volume_shift_decays_like_exp_minus_mL(claim):
    lengths = np.array([60, 80, 100])
    shifts = [abs(exact.finite_volume_shift(3, 1, "g", L)) for L in lengths]
    claim.equals("Gaussian: decay rate", -np.polyfit(lengths, np.log(shifts), 1)[0], 1, rel=0.02, symbol="rate")


@statements.DECAY
@pytest.mark.parametrize(("kernel", "pole_order"), [("c0", 1), ("c1", 2), ("c2", 3)])
def test_cauchy_finite_volume_shift_decays_like_exp_minus_mu_L(kernel, pole_order, claim):
    quarter = np.pi / 2 / np.sqrt(8)  # of an oscillation in L, at k = √8

    def envelope(L):
        first, second = (exact.finite_volume_shift(6, 0.5, kernel, each) for each in (L, L + quarter))
        return np.hypot(first, second * np.exp(0.265 * quarter)) / L ** (pole_order - 1)

    claim.equals(
        f"{kernel}: decay rate",
        np.log(envelope(60) / envelope(120)) / 60,
        decay_rate(6, 0.5, kernel),
        rel=0.01,
        symbol="rate",
    )
    assert decay_rate(6, 0.5, kernel) == pytest.approx(0.265, abs=5e-4)  # the caption of the paper's Fig. 11


@statements.DECAY
def test_a_kernel_with_a_kink_decays_only_like_a_power(claim):
    def triangle(omega, energy, width):
        return np.maximum(0, 1 - np.abs(omega - energy) / width) / width

    infinite = exact.spectrum(2).smeared(4, 1, triangle)[0]

    def typical(L):
        return np.std([smeared_in_volume(4, 1, triangle, each)[0] - infinite for each in np.linspace(L, 1.3 * L, 40)])

    claim.between(
        "kink: power of L",
        np.log(typical(40) / typical(320)) / np.log(8),
        1.6,
        2.4,
        blunt="the shift of a kinked kernel jumps about from one L to the next",
        symbol="power",
    )
