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
from tests.support.claims import FEW_SETS


@statements.SECTORS
@pytest.mark.parametrize(("energy", "expected"), [(10, 1.70372e-9), (40, 3.35650e-4)])
def test_six_particles_match_a_separate_program(energy, expected, claim):
    """G⁽⁶⁾ is not printed, so no short route exists. These values, and those below of ρ⁽⁸⁾ and of the sum over sectors,
    are from a prototype that shares no code with the library, and is not in this repository.
    """
    claim.equals(f"ρ6({energy})", float(exact.density(energy, 6)), expected, rel=1e-5)


@statements.MISER
@pytest.mark.parametrize(("n", "calls"), [(4, 20_000), (6, 100_000)])
def test_miser_agrees_with_quadrature_and_beats_plain_monte_carlo(n, calls, effort, seed, claim):
    runs, truth = 30 * effort, by_quadrature(n, 20, 16)
    values, errors = np.array([astuple(exact.miser_density(20, n, calls=calls, seed=seed + i)) for i in range(runs)]).T
    claim.agrees(f"MISER, n = {n}: mean", values.mean(), truth, values.std(ddof=1) / runs**0.5, precision=0.005)
    claim.agrees(
        f"MISER, n = {n}: scatter / error",
        values.std() / np.sqrt(np.mean(errors**2)),
        1,
        (2 * runs) ** -0.5,
        blunt=FEW_SETS,
    )
    plain = np.mean([by_miser(n, 20, calls=calls, seed=seed + i, stratify=False)[1] ** 2 for i in range(4)])
    claim.at_most(f"MISER, n = {n}: variance over plain Monte Carlo's", values.var() / plain, 0.5)


@statements.SECTORS
def test_sampling_that_gives_eight_particles_reproduces_six(seed, claim):
    value, error = by_quasi_monte_carlo(6, 60, points=256, seed=seed, repeats=64)
    claim.agrees("ρ6(60) by Sobol points", value, by_quadrature(6, 60, 14), error, precision=0.002)


@statements.SECTORS
def test_eight_particle_table_agrees_with_other_routes(claim):
    claim.agrees("ρ8(40), by the prototype", float(exact.density(40, 8)), 3.80e-8, 0.07e-8, sigmas=2)
    claim.equals("ρ8(100), product rule", float(exact.density(100, 8)), by_quadrature(8, 100, 3), rel=0.02)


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


@statements.HIGH_ENERGY
def test_density_approaches_the_perturbative_curve_at_least_like_alpha_squared(claim):
    energy = np.array([20, 40, 100, 300, 1000])
    curve = exact.perturbative_density(energy)
    alpha = 2 * np.pi * curve - 1
    assert 1 / alpha + np.log(alpha) == pytest.approx(np.log(8 * energy / np.e))
    excess = 2 * np.pi * (exact.density(energy) + exact.density(energy, 8) - curve)
    assert np.all(np.diff(excess / alpha**2) < 0)
    blunt = "the coefficient of α² is not known, and is only taken to be of order one"
    claim.between("(2π ρ - 1 - α) / α² at 1000 m", excess[-1] / alpha[-1] ** 2, 0, 4, blunt=blunt, symbol="α² term")
