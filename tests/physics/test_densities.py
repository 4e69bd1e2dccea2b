"""ρ⁽ⁿ⁾ by two routes, and what the paper says of them."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.optimize import brentq

from o3val import exact
from o3val.analysis import mass_scale
from o3val.exact.miser import by_miser
from o3val.exact.phase_space import by_quadrature, by_quasi_monte_carlo
from tests.support import statements


@statements.SECTORS
@pytest.mark.parametrize(("energy", "expected"), [(10, 1.70372e-9), (40, 3.35650e-4)])
def test_six_particles_match_a_separate_program(energy, expected, claim):
    """G⁽⁶⁾ is not printed, so no short route exists. These values, and those below of ρ⁽⁸⁾ and of the sum over sectors,
    are from a separate program, which shares no code with the library.
    """
    claim.equals(f"ρ6({energy})", float(exact.density(energy, 6)), expected, rel=1e-5)


@statements.SAMPLED_SECTORS
@pytest.mark.parametrize(("n", "calls"), [(4, 20_000), (6, 100_000)])
def test_miser_agrees_with_quadrature_and_beats_plain_monte_carlo(n, calls, effort, seed, claim):
    runs, truth = 30 * effort, by_quadrature(n, 20, 16)
    values = np.array([exact.miser_density(20, n, calls=calls, seed=seed + i).value for i in range(runs)])
    claim.agrees(f"ρ{n}(20) by MISER", values.mean(), truth, values.std(ddof=1) / runs**0.5, precision=0.005)
    plain = np.mean([by_miser(n, 20, calls=calls, seed=seed + i, stratify=False)[1] ** 2 for i in range(4)])
    claim.at_most(f"variance of MISER over plain Monte Carlo's, n = {n}", values.var() / plain, 0.5)


@statements.SAMPLED_SECTORS
def test_sampling_that_gives_eight_particles_reproduces_six(seed, claim):
    value, error = by_quasi_monte_carlo(6, 60, points=256, seed=seed, repeats=64)
    claim.agrees("ρ6(60) by Sobol points", value, by_quadrature(6, 60, 14), error, precision=0.002)


def scatter_over_error(values, errors):
    """The ratio, and its error. That allows for the tails of both the values and their quoted errors."""
    squares = (values - values.mean()) ** 2
    ratio = squares.mean() / np.mean(errors**2)
    return ratio**0.5, np.std(squares - ratio * errors**2) / squares.mean() / (4 * values.size) ** 0.5


@statements.SAMPLING_ERRORS
def test_misers_error_is_its_scatter(effort, seed, claim):
    runs = [astuple(exact.miser_density(8, 4, calls=2500, seed=seed + i)) for i in range(1500 * effort)]
    ratio, error = scatter_over_error(*np.transpose(runs))
    claim.agrees("scatter / error, MISER", ratio, 1, error)


@statements.SAMPLING_ERRORS
def test_the_error_of_sobol_points_is_their_scatter(effort, seed, claim):
    runs = [by_quasi_monte_carlo(4, 8, points=4, seed=seed + i, repeats=3) for i in range(2200 * effort)]
    ratio, error = scatter_over_error(*np.transpose(runs))
    claim.agrees("scatter / error, Sobol points", ratio, 1, error)


@statements.EIGHT_PARTICLES
def test_eight_particle_table_agrees_with_a_separate_program(claim):
    claim.agrees("ρ8(40), other program", float(exact.density(40, 8)), 3.80e-8, 0.07e-8, sigmas=2)


@statements.EIGHT_PARTICLES
@pytest.mark.long
def test_eight_particle_table_agrees_with_a_product_rule(claim):
    claim.equals("ρ8(100), by a product rule", float(exact.density(100, 8)), by_quadrature(8, 100, 3), rel=0.02)


@statements.SECTORS
def test_six_particles_stay_below_two_per_mille_up_to_40_m(claim):
    energy = np.linspace(6, 40, 200)
    share = exact.density(energy, 6) / (exact.density(energy, 2) + exact.density(energy, 4))
    claim.at_most("largest ρ6 / (ρ2 + ρ4)", share.max(), 0.002)


@statements.SECTORS
def test_the_sum_over_sectors_matches_a_separate_program(claim):
    for t, expected in (0.5, 0.2595032509), (1, 0.0466141996), (2, 0.0028349451):
        claim.equals(f"C({t})", float(exact.spectrum().correlator(t)), expected, rel=3e-8)
    for energy, width, expected in (3, 1, 0.31779508), (14, 3.6, 0.2473303), (40, 11.4, 0.2025150):
        claim.equals(f"smeared ρ({energy}, {width})", exact.spectrum().smeared(energy, width)[0], expected, rel=5e-7)


@statements.SCALE
def test_m_star_is_the_mass_gap_to_order_1e_minus_5(claim):
    by_root = 1 / brentq(lambda t: t * exact.spectrum().correlator(t) - 0.046615, 0.5, 2, xtol=1e-13)
    claim.equals("m⋆/m", by_root, 1, rel=3e-5)
    times = np.linspace(0.9, 1.1, 150)
    claim.equals("m⋆ by interpolation", mass_scale(exact.spectrum().correlator(times), times), by_root, rel=1e-6)


@statements.TWO_LOOPS
def test_the_perturbative_curve_has_the_two_loop_coupling(claim):
    """Λ is e/8 of the mass gap (Hasenfratz, Maggiore and Niedermayer, Phys. Lett. B245, 522)."""
    for energy in 1, 40, 1e6:
        alpha = brentq(lambda a, E=energy: 1 / a + np.log(a) - np.log(8 * E / np.e), 1e-3, 1, xtol=1e-15)
        claim.equals(
            f"ρ({energy:g}) at two loops", exact.perturbative_density(energy), (1 + alpha) / 2 / np.pi, rel=1e-12
        )
    assert np.isnan(exact.perturbative_density(0.92)) and not np.isnan(exact.perturbative_density(0.93))  # e²/8


@statements.TWO_LOOPS
def test_above_the_tables_the_density_follows_that_curve(claim):
    energy = np.array([1000, 1001, 3e4])
    ratio = exact.density(energy) / exact.perturbative_density(energy)
    claim.equals("ρ over the curve, above 1000 m", ratio[1:], ratio[0], rel=1e-12)
    sectors = exact.density(energy, 6) / exact.density(energy, 4)
    claim.equals("ρ6 / ρ4, above 1000 m", sectors[1:], sectors[0], rel=1e-12)


@statements.HIGH_ENERGY
def test_density_approaches_the_perturbative_curve_at_least_like_alpha_squared(claim):
    """The coefficient of α² is not known, and is only taken to be of order one."""
    energy = np.array([20, 40, 100, 300, 1000])
    curve = exact.perturbative_density(energy)
    alpha = 2 * np.pi * curve - 1
    excess = 2 * np.pi * (exact.density(energy) + exact.density(energy, 8) - curve)
    assert np.all(np.diff(excess / alpha**2) < 0)
    claim.between("(2πρ - 1 - α) / α² at 1000 m", excess[-1] / alpha[-1] ** 2, 0, 4)
