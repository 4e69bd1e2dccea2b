"""App. C: the smeared density forgets the box exponentially fast, although its levels do not."""

import numpy as np
import pytest

from o3val import InputError, exact
from o3val.exact.finite_volume import decay_rate, mass_shift, smeared_in_volume, thermal_effect
from o3val.exact.volume_shift import FORMS
from tests.support import statements
from tests.textbook import finite_volume


@statements.POISSON
@pytest.mark.parametrize(
    "case", [(3, 1, "g", 30), (5, 0.3, "g", 12), (6, 0.5, "c0", 20), (3, 0.7, "c1", 15), (4, 2, "c2", 25)]
)
def test_the_three_forms_agree(case, claim):
    """They do so only if the modes n and -n both count: the paper's 𝒞ₙ lacks that factor 2."""
    by_levels, *others = (exact.finite_volume_shift(*case, form=form) for form in FORMS)
    claim.equals("Δρ({}, {}), {}, mL = {}".format(*case), np.array(others), by_levels, rel=1e-8, labels=FORMS[1:])


@statements.CANCELS
def test_one_over_L_cancels_although_each_level_shifts_like_it(claim):
    for L in 400, 800:
        n = round(L * 1.25**0.5 / (2 * np.pi))  # the level near E = 3
        k = 2 * np.pi * n / L
        free = 2 * np.sqrt(1 + k**2)
        claim.equals(
            f"L ΔE near 3 m, mL = {L}",
            L * (exact.finite_volume_levels(L, 4)[n - 1, 0] - free),
            -8 * k / free * exact.phase_shift(free),
            rel=1 / L,
        )
    shift = smeared_in_volume(3, 1, "g", 40)[0] - exact.spectrum(2).smeared(3, 1)[0]
    claim.at_most("L Δρ at mL = 40", 40 * abs(shift), 1e-11)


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


@statements.POLE_TERM
@pytest.mark.parametrize("kernel", ["c0", "c1", "c2"])
def test_the_shift_of_a_cauchy_kernel_is_its_pole_term(kernel, claim):
    """What is left comes from the branch point at k = i, and is smaller by exp(-(1 - μ) L)."""
    for energy, width, L in (6, 0.5, 30), (4, 0.3, 40):
        found = exact.finite_volume_shift(energy, width, kernel, L)
        expected = float(finite_volume.pole_term(kernel, energy, width, L))
        claim.equals(f"Δρ({energy}, {width}), {kernel}, mL = {L}", found, expected, rel=1e-8)


@statements.DECAY
def test_gaussian_finite_volume_shift_decays_like_exp_minus_mL(claim):
    """A fit of ln |Δρ| to -μL - p ln L, plus a cubic in 1/L."""
    L = np.arange(20, 81, 10)
    logs = np.log([abs(exact.finite_volume_shift(3, 1, "g", each)) for each in L])
    rate, *_ = np.linalg.lstsq(np.column_stack([-L, -np.log(L), *(L ** -float(k) for k in range(4))]), logs)[0]
    claim.equals("μ of g, E = 3, ε = 1", rate, 1, rel=1e-3)
    assert decay_rate(3, 1, "g") == 1


@statements.DECAY
def test_cauchy_finite_volume_shift_decays_like_exp_minus_mu_L(claim):
    """The shift is a damped oscillation in L. For any such f and any step h, f(L)² - f(L - h) f(L + h) is its envelope
    squared, up to a constant. For c1 and c2 a polynomial in L joins, which the test of the pole term holds.
    """

    def envelope(L):
        before, at, after = (exact.finite_volume_shift(6, 0.5, "c0", L + h) for h in (-0.25, 0, 0.25))
        return np.sqrt(at**2 - before * after)

    rate = np.log(envelope(50) / envelope(60)) / 10
    claim.equals("μ of c0, E = 6, ε = 0.5", rate, decay_rate(6, 0.5, "c0"), rel=1e-5)
    assert rate == pytest.approx(0.265, abs=5e-4)  # the caption of the paper's Fig. 11
    assert decay_rate(6, 3, "c0") == 1  # the branch point is nearer than the pole


@statements.DECAY
@pytest.mark.parametrize("kernel", ["sinc", "step", "g-half", "unheard of"])
def test_no_rate_is_given_for_a_kernel_whose_poles_are_not_known(kernel):
    with pytest.raises(InputError, match="Choose from g, c0, c1, c2"):
        decay_rate(6, 0.5, kernel)


@statements.KINK
def test_a_kernel_with_a_kink_decays_only_like_a_power(claim):
    def triangle(omega, energy, width):
        return np.maximum(0, 1 - np.abs(omega - energy) / width) / width

    infinite = exact.spectrum(2).smeared(4, 1, triangle)[0]

    def typical(L):
        return np.std([smeared_in_volume(4, 1, triangle, each)[0] - infinite for each in np.linspace(L, 1.3 * L, 40)])

    claim.between("power of 1/L, for a triangle", np.log(typical(40) / typical(320)) / np.log(8), 1.6, 2.4)


@statements.CORRECTIONS
@pytest.mark.parametrize("L", [5, 10])
def test_mass_shift_has_the_forward_amplitude_of_the_s_matrix(L, claim):
    claim.equals(f"mass shift, mL = {L}", mass_shift(L), float(finite_volume.mass_shift(L)), rel=1e-10)


@statements.CORRECTIONS
def test_the_thermal_term_is_that_of_a_gas_of_particles(claim):
    """The library keeps the order exp(-T), and the Bose factors hold the next order too, which is exp(-T/2) at most."""
    T = 24
    for t in 0.2, 2, 12:
        expected = float(finite_volume.thermal_effect(t, T))
        claim.equals(f"ΔC({t}) at mT = {T}", thermal_effect(np.array([t]), T)[0], expected, rel=1e-5)
