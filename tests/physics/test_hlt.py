"""HLT on synthetic correlators, and its two solvers against each other."""

import mpmath
import numpy as np
import pytest

from o3val import KERNELS, Correlator, InputError, Spectrum, exact, reconstruct
from o3val.check import target_labels
from o3val.kernels import one_sigma_range
from o3val.scoring.synthetic import draw_samples, lattice_correlator, model_covariance
from tests.support import statements

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
MASS, PERIOD, TIMES = 0.1, 48, np.arange(1, 25)  # short enough for the periodic image to matter
WIDTHS = {"g": 2.0, "c0": 2.5, "c1": 3.5, "c2": 4.5}
TAIL = "the kernel's tail reaches energies that no time slice sees"
POLES = [(2.4, 0.3), (3.5, 0.5), (5.2, 0.7), (8.0, 0.9)]
SPECTRA = {
    "O(3)": exact.spectrum(),
    "resonance": Spectrum(
        2.0, lambda w: np.sqrt(1 - 4 / w**2) * (0.1 + 0.1 / ((w - 4.5) ** 2 + 0.25)), features=[(4.5, 0.5)]
    ),
    "poles": Spectrum(2.0, poles=POLES),
}


def known_noise(name="poles", level=1e-4, rng=None, times=TIMES, period=PERIOD):
    mean = lattice_correlator(SPECTRA[name], MASS, times, period)
    covariance = model_covariance(mean, times, level=level, growth=0.05, memory=4)
    mean = draw_samples(rng, mean, covariance, 1)[0] if rng else mean
    return Correlator.from_mean(mean, covariance, times=times, period=period or "open"), covariance


@statements.RECOVERS
@pytest.mark.parametrize("name", SPECTRA)
def test_hlt_recovers_precise_data(name, claim):
    """Exact data on 48 slices are given errors of 1e-12. The width is E/3, rescaled for c1 and c2 as in Sec. V B.

    The first slice sees up to about 5/a, and c0 has ε ρ a/5π beyond that. At a m = 0.04, that is below a percent.
    """
    mass, times, energies = 0.04, np.arange(1, 49), np.array([3, 5, 10])
    mean = lattice_correlator(SPECTRA[name], mass, times, None)
    data = Correlator.from_mean(mean, np.diag(1e-12 * mean) ** 2, times=times, period="open")
    kernels = np.array([["g"], ["c0"], ["c1"], ["c2"]])
    widths = energies / 3 / np.array([[1], [1], [one_sigma_range("c1")], [one_sigma_range("c2")]])
    found = reconstruct(data, mass * energies, mass * widths, kernel=kernels, e0=2 * mass, norm=1).rho.reshape(4, 3)
    truth = SPECTRA[name].smeared(energies, widths, kernels).reshape(4, 3)
    for i, [kernel] in enumerate(kernels):
        tolerance = 0.01 if kernel == "c0" else 1e-3
        claim.equals(
            f"{name}, {kernel}", found[i], truth[i], rel=tolerance, labels=target_labels(energies, widths[i].round(1))
        )


@statements.NOISY
@pytest.mark.parametrize("kernel", ["g", "c0", "c1", "c2"])
@pytest.mark.parametrize("name", SPECTRA)
def test_hlt_recovers_the_smeared_density(name, kernel, rng, claim):
    mean = lattice_correlator(SPECTRA[name], MASS, TIMES, PERIOD)
    samples = draw_samples(rng, mean, model_covariance(mean, TIMES, level=1e-6, growth=0.05, memory=4), 500)
    data = Correlator.from_samples(samples, times=TIMES, period=PERIOD)
    result = reconstruct(data, 4 * MASS, WIDTHS[kernel] * MASS, kernel=kernel, e0=2 * MASS)
    truth = SPECTRA[name].smeared(4, WIDTHS[kernel], kernel)[0]
    precision, blunt = (0.06, TAIL) if kernel == "c0" else (0.02, None)
    point = f"{name}, {kernel}, E = 4, ε = {WIDTHS[kernel]:g}"
    claim.agrees(point, result.rho[0], truth, result.error[0], precision=precision, blunt=blunt)


@statements.NOISY
@pytest.mark.parametrize(
    ("kernel", "width", "alpha"),
    [("g", 0.3, 1.5), ("g-half", 0.3, 0), ("sinc", 1.0, -1), ("step", 0.3, 0), ("c0", 0.3, -1)],
)
def test_hlt_recovers_other_kernels_and_weights(kernel, width, alpha, rng, claim):
    data, _ = known_noise(level=1e-6, rng=rng)
    result = reconstruct(data, 3 * MASS, width, kernel=kernel, e0=2 * MASS, alpha=alpha, lam="calibrated")
    truth = sum(MASS * weight * KERNELS[kernel](MASS * energy, 3 * MASS, width) for energy, weight in POLES)
    claim.agrees(f"poles, {kernel}, α = {alpha}", result.rho[0], truth, result.error[0], precision=0.06, blunt=TAIL)


@statements.CONVERGES
def test_noise_free_result_converges_as_tmax_grows(claim):
    mp = mpmath.mp.clone()
    mp.dps = 90
    mean = [sum(MASS * weight * mp.exp(-mp.mpf(MASS * energy) * t) for energy, weight in POLES) for t in range(49)]
    data, truth = Correlator.from_mean(mean, period="open"), SPECTRA["poles"].smeared(4, 1)[0]
    results = [reconstruct(data, 4 * MASS, MASS, e0=2 * MASS, tmax=tmax, lam=0) for tmax in (6, 12, 24, 48)]
    assert {result.settings["solver"] for result in results} == {"arb"}
    assert np.all(np.diff([result.mismatch[0] for result in results]) < 0)
    misses = [abs(result.rho[0] / truth - 1) for result in results]
    claim.at_least("miss on poles, τ_max = 6", misses[0], 1e-3)
    claim.at_most("miss on poles, τ_max = 48", misses[-1], 1e-6)


@statements.CONVERGES
@pytest.mark.parametrize("kernel", ["g", "c0", "c1", "c2"])
def test_noise_free_o3_density_improves_with_tmax(kernel, claim):
    times = np.arange(1, 33)
    data = Correlator.from_mean(
        lattice_correlator(SPECTRA["O(3)"], MASS, times, None), times=times, period="open", error=0
    )
    energies, truth = np.array([3, 4, 5, 6]), SPECTRA["O(3)"].smeared([3, 4, 5, 6], WIDTHS[kernel], kernel)
    results = (
        reconstruct(data, MASS * energies, WIDTHS[kernel] * MASS, kernel=kernel, e0=2 * MASS, tmax=tmax)
        for tmax in (4, 32)
    )
    short, long = (np.abs(result.rho / truth - 1).max() for result in results)
    # τ = 1 sees no further than a ω of about 5, and c0 has ε ρ / (π (ω - E)) beyond that.
    unseen = WIDTHS["c0"] * exact.density(5 / MASS) / (np.pi * (5 / MASS - energies)) / truth
    limit = min(unseen.max(), short) if kernel == "c0" else min(0.001, short / 5)
    claim.at_most(f"miss on O(3), {kernel}, τ_max = 32", long, limit)


@statements.MINIMUM
def test_lambda_star_balances_a_and_b_and_maximises_w(claim):
    data, covariance = known_noise()
    star = reconstruct(data, 0.5, 0.1, e0=0.2, norm=1)
    omega = np.linspace(0.2, 30, 300_001)
    target = KERNELS["g"](omega, 0.5, 0.1)
    found = (np.exp(-np.outer(omega, TIMES)) + np.exp(-np.outer(omega, PERIOD - TIMES))) @ (g := star.coefficients[0])
    a, a0 = np.trapezoid((found - target) ** 2, omega), np.trapezoid(target**2, omega)
    claim.equals("A[g⋆] = A[0] B[g⋆]", a, a0 * g @ covariance @ g, rel=1e-3)
    assert star.reconstructed_kernel(omega[::1000])[0] == pytest.approx(found[::1000], abs=1e-7)
    for lam in star.lam[0] * np.array([0.9, 1.1]):
        other = reconstruct(data, 0.5, 0.1, e0=0.2, lam=lam, norm=1)
        assert (1 - lam) * other.mismatch + lam * other.variance < star.variance


@statements.MINIMUM
@pytest.mark.parametrize("solver", ["double", "arb"])
def test_constraints_hold(solver, claim):
    data, _ = known_noise(level=1e-2)
    area, peak, free = (
        reconstruct(data, 0.5, 0.1, kernel="c0", e0=0.2, lam=0.9, constraint=name, solver=solver)
        for name in ("area", "peak", "none")
    )
    integrals = np.exp(-0.2 * TIMES) / TIMES + np.exp(-0.2 * (PERIOD - TIMES)) / (PERIOD - TIMES)
    values = np.exp(-0.5 * TIMES) + np.exp(-0.5 * (PERIOD - TIMES))
    claim.equals(f"equal area, {solver}", area.coefficients[0] @ integrals, 0.5 + np.arctan(3) / np.pi, rel=1e-7)
    claim.equals(f"equal peak, {solver}", peak.coefficients[0] @ values, 10 / np.pi, rel=1e-7)
    assert abs(free.coefficients[0] @ values * np.pi / 10 - 1) > 0.05


@statements.MINIMUM
def test_sinc_kernel_has_its_whole_norm_and_area(claim):
    data, _ = known_noise()  # with E = E₀, half of the kernel counts
    free, area = (reconstruct(data, 0.2, 0.3, kernel="sinc", e0=0.2, lam=0.5, constraint=c) for c in ("none", "area"))
    integrals = np.exp(-0.2 * TIMES) / TIMES + np.exp(-0.2 * (PERIOD - TIMES)) / (PERIOD - TIMES)
    claim.equals("equal area, sinc", area.coefficients[0] @ integrals, 0.5, rel=1e-7)
    omega = np.linspace(0.2, 40, 200_001)
    found, target = free.reconstructed_kernel(omega)[0], free.target_kernel(omega)[0]
    claim.equals(
        "A/A[0], sinc", free.mismatch[0], 1 + 0.6 * np.trapezoid(found * (found - 2 * target), omega), rel=1e-5
    )


@statements.MINIMUM
def test_the_quadrature_of_the_fast_solver_follows_a_long_time_axis(claim):
    """The latest slices fall off within 1/T of the threshold. Arb has their integrals in closed form."""
    times = np.unique(np.geomspace(1, 700, 24).astype(int))
    mean = 0.01 * lattice_correlator(SPECTRA["poles"], 0.003, times, 1440) / 0.003
    data = Correlator.from_mean(mean, np.diag(1e-3 * mean) ** 2, times=times, period=1440)
    fast, slow = (reconstruct(data, 0.2, 0.1, e0=0.005, solver=name) for name in ("double", "arb"))
    claim.equals("ρ for T = 1440", fast.rho, slow.rho, rel=1e-7)
    claim.equals("its error", fast.error, slow.error, rel=1e-6)


@statements.MINIMUM
def test_fast_solver_is_accurate_or_hands_over(rng, claim):
    differences, refused = [], 0
    for level in 10.0 ** -np.arange(2, 15, 2):
        data, _ = known_noise(level=level, rng=rng)
        options = {"energy": [0.3, 0.9, 0.5], "width": [0.05, 0.3, 0.1], "kernel": ["g", "g", "c0"], "e0": 0.2}
        slow = reconstruct(data, solver="arb", **options)
        try:
            differences.append(np.abs(reconstruct(data, solver="double", **options).rho - slow.rho) / slow.stat)
        except InputError:
            refused += 1
            assert np.array_equal(reconstruct(data, **options).rho, slow.rho)
    assert len(differences) >= 2 and refused >= 2
    claim.at_most("double - Arb in σ, wherever double answers", np.max(differences), 1e-3)


@statements.STABLE
@pytest.mark.parametrize("options", [{}, {"errors": "plain"}, {"lam": 0.3}], ids=["default", "plain", "fixed"])
def test_a_factor_on_the_correlator_changes_only_the_unit_of_the_result(options, study, claim):
    samples, factors = study.ensembles["A1"].correlator[:, :41], [1, 0.03, 0.05, 9]
    results = [reconstruct(each * samples, 0.25, 0.1, e0=0.089, period=320, **options) for each in factors]
    found = np.array([[each.rho[0], each.error[0]] for each in results]) / np.c_[factors]
    claim.matches("ρ and its error under a factor on C", found[1:] / found[0], np.ones((3, 2)), rel=1e-6)
