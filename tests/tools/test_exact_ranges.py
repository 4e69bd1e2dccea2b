"""Each exact routine against a second route, at random points of the whole range that it accepts."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad

from o3val import KERNELS, InputError, Spectrum, exact
from o3val.exact import form_factors, phase_space, transfer_matrix
from o3val.exact.finite_volume import smeared_in_volume
from o3val.exact.volume_shift import FORMS
from o3val.scoring.synthetic import log_uniform
from tests.textbook import finite_volume

DRAWS = pytest.mark.parametrize("draw", range(6))  # each has its own seed
SLOW_DRAWS = pytest.mark.parametrize("draw", [0, 1, *(pytest.param(i, marks=pytest.mark.long) for i in range(2, 6))])
TWO = exact.spectrum(2)


@pytest.mark.parametrize(
    ("compute", "right"),
    [
        (lambda: smeared_in_volume(3, 0.01, "sinc", 10)[0], -0.2467047),
        (lambda: TWO.smeared(1000, 2, "sinc")[0], 0.05316642),
        (lambda: exact.finite_volume_shift(3, 0.07, "g", 10, form="contour"), -0.0207662),
        (lambda: exact.squared_form_factor(0.02 * np.arange(8)), 6.414836e34),
    ],
    ids=["sinc in a box", "sinc far above the threshold", "a narrow Gaussian", "close rapidities"],
)
def test_hard_cases_have_the_values_of_separate_programs(compute, right):
    assert compute() == pytest.approx(right, rel=3e-6)


@pytest.mark.parametrize("case", [(3, 0.001, "c0", 10), (3, 1, "g", 1000), (1e4, 1e-3, "g", 1e4)])
def test_a_shift_that_would_take_long_is_refused(case):
    with pytest.raises(InputError, match="too many terms"):
        exact.finite_volume_shift(*case)


@SLOW_DRAWS
def test_the_forms_of_the_shift_agree_with_each_other_and_with_double_precision(draw, rng):
    """Most of the range is refused, so each draw goes on until it has an answer."""
    while True:
        energy = rng.choice([-1, 1], p=[0.1, 0.9]) * log_uniform(rng, 0.1, 1e4)
        width, L = log_uniform(rng, 1e-3, 1e4), log_uniform(rng, 1, 1e4)
        kernel = str(rng.choice(["g", "c0", "c1", "c2"]))
        try:
            levels, *others = (exact.finite_volume_shift(energy, width, kernel, L, form=form) for form in FORMS)
        except InputError:
            continue
        break
    assert others == pytest.approx([levels] * 2, rel=1e-8, abs=0), (energy, width, kernel, L)
    plain = smeared_in_volume(energy, width, kernel, L) - TWO.smeared(energy, width, kernel)
    assert plain[0] == pytest.approx(levels, abs=1e-9), (energy, width, kernel, L)


@DRAWS
def test_levels_equal_the_textbooks(draw, rng):
    L, n = log_uniform(rng, 1, 1e4), int(log_uniform(rng, 1, 1e4))
    energy = finite_volume.level(n, L)
    found = exact.finite_volume_levels(L, float(energy))[n - 1]
    assert found == pytest.approx([float(energy), float(finite_volume.weight(energy, L))], rel=1e-9, abs=0)


@DRAWS
@pytest.mark.parametrize("kernel", ["g", "c0", "c1", "c2", "g-half"])
def test_smearing_equals_adaptive_quadrature(kernel, draw, rng):
    energy = log_uniform(rng, 1, 1e4)
    width = energy * log_uniform(rng, 1e-5, 10)
    marks = energy + width * np.outer([-1, 1], 4.0 ** np.arange(-1, 22)).ravel()
    edges = np.unique(np.maximum(2, [*marks, *(2 + 4.0 ** np.arange(-6, 12))]))

    def integrand(omega):
        return exact.density(omega, 2) * KERNELS[kernel](np.array(omega), energy, width)

    pieces = pairwise([2, *edges])
    right = sum(quad(integrand, a, b, epsabs=1e-13, epsrel=1e-9)[0] for a, b in pieces)
    assert TWO.smeared(energy, width, kernel)[0] == pytest.approx(right, rel=1e-7, abs=1e-10)


@DRAWS
def test_sinc_equals_quadrature_with_an_oscillating_weight(draw, rng):
    energy = log_uniform(rng, 2.5, 1e4)
    width = log_uniform(rng, 0.01, 30)
    near = min(width, (energy - 2) / 2)
    rate = np.pi / width

    def side(sign, edges):
        def slow(x):
            return float(exact.density(energy + sign * x, 2)) / (np.pi * x)

        pieces = pairwise(edges)
        return sum(quad(slow, a, b, weight="sin", wvar=rate, epsabs=1e-11, limit=200)[0] for a, b in pieces)

    middle = quad(lambda x: exact.density(energy + x, 2) * np.sinc(x / width) / width, -near, near, epsabs=1e-12)[0]
    below = np.union1d(np.geomspace(near, energy - 2, 12), energy - 2 - np.geomspace(1e-6, (energy - 2) / 2, 12))
    right = middle + side(-1, below) + side(1, [*np.geomspace(near, 1e3 * energy, 20), np.inf])
    assert TWO.smeared(energy, width, "sinc")[0] == pytest.approx(right, abs=2e-8)


@SLOW_DRAWS
@pytest.mark.parametrize("n", [4, 6, 8])
def test_form_factors_equal_the_recursion_in_arb(n, draw, rng):
    theta = rng.permutation(np.cumsum(log_uniform(rng, 0.01, 140) * log_uniform(rng, 1e-3, 1, n)))
    right = form_factors.squared_in_arb(rng.permutation(theta))
    assert exact.squared_form_factor(theta + rng.uniform(-100, 100)) == pytest.approx(right, rel=1e-9)


def test_equal_rapidities_give_the_limit_of_close_ones():
    theta = np.array([0, 0, 0, 1, 2, 2, 3, 5.0])
    assert exact.squared_form_factor(theta) == pytest.approx(form_factors.squared_in_arb(theta + 1e-10 * np.arange(8)))


@DRAWS
def test_the_table_of_four_particles_equals_quadrature(draw, rng):
    energy = 4 + log_uniform(rng, 1e-4, 996)
    assert exact.density(energy, 4) == pytest.approx(phase_space.by_quadrature(4, energy, 60), rel=1e-6, abs=0)


@pytest.mark.parametrize("n", [4, 6])
def test_misers_errors_hold_for_the_fewest_calls(n, rng, seed, claim):
    energies = n + log_uniform(rng, 0.01, 990, 900)
    runs = [exact.miser_density(energy, n, calls=1000, seed=seed + i) for i, energy in enumerate(energies)]
    pulls = (np.array([each.value for each in runs]) - exact.density(energies, n)) / [each.error for each in runs]
    claim.agrees("rms pull", np.sqrt(np.mean(pulls**2)), 1, np.sqrt(0.5 / pulls.size))


@DRAWS
def test_the_two_loop_curve_solves_its_equation_and_has_no_value_below_its_end(draw, rng):
    energy = log_uniform(rng, 1, 1e100)
    alpha = 2 * np.pi * float(exact.perturbative_density(energy)) - 1
    assert 1 / alpha + np.log(alpha) == pytest.approx(float(mpmath.log(8 * energy / mpmath.e)), rel=1e-9)
    assert np.isnan(exact.perturbative_density([-energy, 0, rng.uniform(0, 0.92)])).all()


def test_the_three_site_correlator_falls_with_one_energy_to_its_last_slice(rng):
    """Rounding feeds lighter states, which would take over on the late slices."""
    beta = log_uniform(rng, *transfer_matrix.BETAS)
    correlator = exact.three_site_chain(beta, slices=100).correlator
    ratios = correlator[41:] / correlator[40:-1]
    assert ratios == pytest.approx(ratios[0], rel=1e-8, abs=0)


def test_a_feature_below_the_threshold_adds_nothing_there():
    """The integral of exp(-2 (ω - 3/2)² - ω) from 2 on is an error function."""
    bump = Spectrum(2, lambda omega: np.exp(-2 * (omega - 1.5) ** 2), features=[(1.5, 0.5)])
    assert bump.correlator(1) == pytest.approx(np.sqrt(np.pi / 8) * np.exp(-11 / 8) * math.erfc(0.75 * np.sqrt(2)))


def test_a_caller_cannot_change_later_results_of_the_three_sites():
    exact.three_site_chain(1.0).correlator[:] = 0
    assert exact.three_site_chain(1.0).correlator[0] == pytest.approx(0.1897376299)
