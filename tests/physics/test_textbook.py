"""The library equals the plain files of tests/textbook/, to the digits that each allows."""

from functools import partial

import numpy as np
import pytest

import o3val
from o3val import exact
from o3val.exact import finite_volume as library_volume
from o3val.exact.phase_space import by_quadrature, evaluate_polynomial, polynomial
from tests.physics.test_hlt import known_noise
from tests.support import statements
from tests.textbook import densities, finite_volume
from tests.textbook.hlt import Hlt, mp

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
KERNELS = ["g", "c0", "c1", "c2"]
RHO_2 = partial(densities.rho_2, lib=mp)
TAUS = np.array([1, 2, 3, 4, 5, 7, 8, 10, 12])


# Sec. II and App. A


@statements.SECTORS
@pytest.mark.parametrize("energy", [2.5, 40.0])
def test_two_particles_by_the_closed_forms_and_by_the_phase_space(energy, claim):
    found = float(exact.density(energy, 2))
    claim.equals(f"ρ2({energy}), Eq. (9)", found, densities.rho_2(energy), rel=1e-13)
    claim.equals(f"ρ2({energy}), Eq. (A12)", found, densities.rho_2_of_the_appendix(energy), rel=1e-13)
    claim.equals(f"ρ2({energy}), Eq. (A11)", by_quadrature(2, energy, 1), densities.rho_n(2, energy), rel=1e-12)
    claim.equals(f"ρ2({energy}), (A11) against (9)", densities.rho_n(2, energy), densities.rho_2(energy), rel=1e-12)


@statements.FORM_FACTORS
def test_the_recursion_gives_the_printed_form_factors(claim):
    theta = np.array([1.7, 0.4, -0.6, -1.5])  # with mean zero
    claim.equals("G(2)", exact.squared_form_factor(theta[:2]), densities.G(theta[:2]), rel=1e-14)
    claim.equals("G(4), by the recursion", exact.squared_form_factor(theta + 0.3), densities.G(theta), rel=1e-12)
    claim.equals("G(4), as stored", evaluate_polynomial(theta, *polynomial(4)), densities.G(theta), rel=1e-12)


@statements.SECTORS
@pytest.mark.parametrize("energy", [4.2, 5.0, 14.0, 40.0])
def test_four_particles_by_plain_quadrature(energy, claim):
    claim.equals(f"ρ4({energy})", float(exact.density(energy, 4)), densities.rho_n(4, energy), rel=1e-9)


@statements.SECTORS
def test_the_correlator_and_the_smeared_density_of_two_particles(claim):
    two = exact.spectrum(2)
    forward, backward = (float(densities.correlator(RHO_2, t)) for t in (0.5, 2.5))
    claim.equals("C(0.5) of ρ2", float(two.correlator(0.5)), forward, rel=1e-11)
    claim.equals("the same, with T = 3", float(two.correlator(0.5, 3)), forward + backward, rel=1e-11)
    for name in KERNELS:
        expected = float(finite_volume.smeared_in_infinite_volume(name, 3, 1))
        claim.equals(f"smeared ρ2(3, 1), {name}", two.smeared(3, 1, name)[0], expected, rel=1e-11)


# App. B


@statements.MINIMUM
@pytest.mark.parametrize(("period", "name", "alpha"), [(24, "g", 0), (None, "c1", 0), (24, "g", 1), (24, "c2", -1)])
def test_both_solvers_give_the_minimum_of_w(period, name, alpha, claim):
    data, covariance = known_noise(level=1e-3, rng=np.random.default_rng(1), times=TAUS, period=period)
    plain = Hlt(TAUS, period or mp.inf, covariance, 0.2, name, 0.5, 0.2, alpha)
    g = plain.coefficients(0.3)
    expected = [plain.rho(g, data.mean), mp.sqrt(plain.functional_B(g)), plain.functional_A(g) / plain.A0]
    for solver in "double", "arb":
        result = o3val.reconstruct(data, 0.5, 0.2, kernel=name, e0=0.2, lam=0.3, norm=1, alpha=alpha, solver=solver)
        found = np.concatenate([result.rho, result.stat, result.mismatch])
        what = f"{solver}, {name}, T = {period}, α = {alpha}"
        claim.equals(what, found, np.array(expected, float), rel=1e-7, labels=["ρ", "√B", "A/A[0]"])


@statements.MINIMUM
@pytest.mark.parametrize(("constraint", "name"), [("none", "g"), ("area", "c0"), ("peak", "c2")])
def test_lambda_star_and_the_constraints(constraint, name, claim):
    data, covariance = known_noise(level=1e-3, rng=np.random.default_rng(1), times=TAUS, period=24)
    plain = Hlt(TAUS, 24, covariance, 0.2, name, 0.5, 0.2)
    condition = {"none": lambda: None, "area": plain.equal_area, "peak": plain.equal_peak}[constraint]()
    lam = plain.lambda_star(condition)
    g = plain.coefficients(lam, condition)
    for other in 0.9 * lam, 1 - 0.9 * (1 - lam):
        assert plain.functional_W(plain.coefficients(other, condition), other) < plain.functional_W(g, lam)
    result = o3val.reconstruct(data, 0.5, 0.2, kernel=name, e0=0.2, norm=1, constraint=constraint)
    claim.equals(f"λ⋆, constraint {constraint}", result.lam[0], float(lam), rel=1e-7)
    claim.equals(f"g at λ⋆, constraint {constraint}", result.coefficients[0], np.array(list(g), float), rel=1e-5)


# App. C


@statements.POISSON
def test_the_phase_shift_the_levels_and_their_weights(claim):
    energies = np.array([2.01, 3.0, 40.0])
    expected = np.array([finite_volume.phase_shift(energy) for energy in energies], float)
    claim.equals("phase shift", exact.phase_shift(energies), expected, rel=1e-13)
    for L in 5, 10, 30:
        expected = np.array(finite_volume.states(L, 8), float)
        found = exact.finite_volume_levels(L, 8)[: len(expected)]
        claim.equals(f"levels and weights at mL = {L}", found.ravel(), expected.ravel(), rel=1e-12)


@statements.POISSON
@pytest.mark.parametrize("L", [10, 20, 30])
def test_the_shift_of_the_smeared_sum(L, claim):
    in_the_box = finite_volume.smeared_in_a_box("g", 3, 1, L, top=16)
    shift = in_the_box - finite_volume.smeared_in_infinite_volume("g", 3, 1)
    claim.equals(
        f"smeared sum at mL = {L}", library_volume.smeared_in_volume(3, 1, "g", L)[0], float(in_the_box), rel=1e-12
    )
    claim.equals(f"Δρ at mL = {L}", exact.finite_volume_shift(3, 1, "g", L), float(shift), rel=1e-9)


@statements.POISSON
def test_the_poisson_modes_and_their_rate(claim):
    expected = float(finite_volume.shift_by_poisson_modes("g", 3, 1, 10, eta=0.5, reach=6, modes=2))
    claim.equals("Δρ by Poisson modes", exact.finite_volume_shift(3, 1, "g", 10, form="contour"), expected, rel=1e-8)
    claim.equals("μ of c0", library_volume.decay_rate(6, 0.5, "c0"), float(finite_volume.decay_rate(6, 0.5)), rel=1e-13)


@statements.POISSON
def test_the_effect_of_a_box_on_the_correlator(claim):
    """With and without scattering. Free levels have k = 2πn/L, and dQ/dE = L E/(8 k)."""
    L, t = 5.0, 1.0
    infinite = densities.correlator(RHO_2, t)
    scattering = sum(weight * mp.exp(-energy * t) for energy, weight in finite_volume.states(L, 40))
    levels = [(2 * mp.sqrt(1 + k**2), k) for k in 2 * np.pi * np.arange(1, 20) / L]
    free = sum(8 * mp.pi * k / (L * energy) * RHO_2(energy) * mp.exp(-energy * t) for energy, k in levels)
    times = np.array([t])
    claim.equals("ΔC in a box", library_volume.length_effect(times, L)[0], float(scattering - infinite), rel=1e-9)
    in_box = library_volume.box_spectrum(L).correlator(t) - exact.spectrum().correlator(t)
    claim.equals("ΔC, with four and six particles", in_box, float(scattering - infinite), rel=1e-8)
    claim.equals("ΔC if free", library_volume.free_length_effect(times, L)[0], float(free - infinite), rel=1e-9)
