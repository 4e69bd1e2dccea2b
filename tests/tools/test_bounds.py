"""Bounds from positivity: their certificates in mpmath, their tightness against a conic solver, their coverage."""

import mpmath
import numpy as np
import pytest

from o3val import KERNELS, Correlator, DataWarning, InputError, reconstruct
from o3val.data.prepared import prepare
from o3val.scoring.synthetic import draw_samples, model_covariance
from o3val.validation.paper import checks
from tests.support.axes import AXES, FORMULAE, MAIN, PARTNER, T, on_axis
from tests.support.claims import FEW_SETS
from tests.support.examples import RIGHT, two_states

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
mp = mpmath.mp.clone()
mp.dps = 40
SHAPES = {"g": lambda w: mp.npdf(w, 0.4, 0.2), "step": lambda w: 1 / (1 + mp.exp((w - 0.4) / 0.2))}


def least_margin(g, times, formula, target):
    """The least of (Σ g b - target) e^(ω τ_min) over ω ≥ 0.2: on a grid of its own, then at each local minimum."""

    def margin(w):
        w = mp.mpf(w)
        return (
            mp.fsum(mp.mpf(c) * formula(w, int(t), mp) for c, t in zip(g, times, strict=True)) - target(w)
        ) * mp.exp(w)

    grid = 0.19 + np.geomspace(0.01, 300, 150)
    values = [margin(w) for w in grid]
    for i in [i for i in range(1, grid.size - 1) if values[i - 1] > values[i] < values[i + 1]]:
        low, high = grid[i - 1], grid[i + 1]
        for _ in range(12):
            a, b = low + 0.38 * (high - low), low + 0.62 * (high - low)
            values += [margin(a), margin(b)]
            low, high = (low, b) if values[-2] < values[-1] else (a, high)
    return min(values)


@pytest.mark.parametrize(("basis", "partner"), AXES)
def test_certificates_hold_at_every_energy_in_mpmath(basis, partner, rng, claim):
    samples, kernel = on_axis(basis, rng), "step" if basis == "sinh" else "g"
    options = {"basis": basis, "partner": partner, "period": T, "e0": 0.2}
    result = reconstruct(samples, 0.4, 0.2, kernel=kernel, method="bounds", **options)
    prepared, ends = prepare(samples, **options), []
    for c in result.certificates:
        for branch, (formula, sign) in enumerate(zip(FORMULAE[basis][:: -1 if partner else 1], c.signs, strict=True)):
            for side, g in (-1, c.lower[0]), (1, c.upper[0]):
                factor = int(side * sign)
                assert (
                    least_margin(factor * g, c.times, formula, lambda w, k=factor * (not branch): k * SHAPES[kernel](w))
                    >= 0
                )
        mean = prepared.mean[np.isin(prepared.data.times, c.times)]
        ends += [c.lower[0] @ mean - c.margins[0, 0], c.upper[0] @ mean + c.margins[1, 0]]
    assert (result.lower[0], result.upper[0]) == pytest.approx((min(ends), max(ends)))
    truth = sum(weight * KERNELS[kernel](energy, 0.4, 0.2) for energy, weight in (PARTNER if partner else MAIN))
    claim.agrees(
        f"bounds, {basis}{', partner' * partner}",
        result.rho[0],
        truth,
        result.error[0],
        sigmas=1,
        precision=0.25,
        blunt="bounds are as wide as positivity leaves them",
    )


@pytest.mark.parametrize(("energy", "width"), [(0.5, 0.2), (0.1, 0.01), (0.55, 0.01), (1.5, 0.02), (2.5, 0.02)])
def test_bounds_are_as_tight_as_a_conic_solver_finds_them(energy, width, claim):
    """The narrow kernels lie between the states, where the best fit says nothing of the bound's size."""
    cvxpy = pytest.importorskip("cvxpy")
    t = np.arange(1, 7)  # so few that every component is kept
    mean = two_states(t, period=None).mean(axis=0)
    covariance = model_covariance(mean, t, level=3e-3, growth=0, memory=0.5)
    result = reconstruct(Correlator.from_mean(mean, covariance, times=t, period="open"), energy, width, method="bounds")
    assert result.settings["components"] == 6 and result.settings["chi2_max"] == pytest.approx(12.5916, rel=1e-5)
    omega, whiten = np.linspace(0, 8, 1601), np.linalg.inv(np.linalg.cholesky(covariance))
    weights = cvxpy.Variable(omega.size, nonneg=True)
    fits = [cvxpy.norm(whiten @ np.exp(-np.outer(t - 1, omega)) @ weights - whiten @ mean) <= 12.5916**0.5]
    smeared = (KERNELS["g"](omega, energy, width) * np.exp(omega)) @ weights
    lower, upper = (
        cvxpy.Problem(goal(smeared), fits).solve(solver="CLARABEL") for goal in (cvxpy.Minimize, cvxpy.Maximize)
    )
    for name, excess in ("lower", lower - result.lower[0]), ("upper", result.upper[0] - upper):
        what = f"E = {energy}, ε = {width}: width out to our {name} bound, over the conic solver's"
        claim.between(what, 1 + excess / (upper - lower), 1 - 1e-5, 1.015)


def test_the_true_correlator_fits_with_the_stated_probability(effort, rng, claim):
    """That is what makes all bounds hold at once. With 14 samples of 24 slices the covariance is singular."""
    t, level = np.arange(1, 25), 0.8
    truth = np.exp(-0.3 * t) + np.exp(-0.8 * t)
    covariance, inside = model_covariance(truth, t, level=1e-3, growth=0.05, memory=4), []
    with_small_errors = []
    for count in [14, 40, 400] * 80 * effort:
        data = Correlator.from_samples(draw_samples(rng, truth, covariance, count), times=t)
        found = prepare(data, period="open").components
        chi2 = np.sum((found.values - truth @ found.projection) ** 2)
        inside.append(chi2 < found.largest_chi2(level))
        with_small_errors.append(1.5**2 * chi2 < found.largest_chi2(level))
    shares, error = np.reshape(inside, (-1, 3)).mean(axis=0), (level * (1 - level) / len(inside)) ** 0.5
    claim.agrees("share within the 80% χ²", shares.mean(), level, error, blunt=FEW_SETS)
    allowance = 4 * 3**0.5 * error
    claim.at_least("that share for the worst number of samples", shares.min(), level, allowance=allowance, rejects=0.6)
    assert np.mean(with_small_errors) < level - 4 * error


def test_a_power_law_tail_has_no_upper_bound_unless_it_is_cut():
    samples = two_states(range(25))
    with pytest.warns(DataWarning, match="emax"):
        whole = reconstruct(samples, 0.3, 0.2, kernel="c0", method="bounds")
    cut, truth = (
        reconstruct(samples, 0.3, 0.2, kernel="c0", method="bounds", emax=3),
        KERNELS["c0"](np.array([0, 0.5]), 0, 0.2).sum(),
    )
    assert whole.upper[0] == np.inf and 0.8 * truth < whole.lower[0] < truth
    assert abs(cut.rho[0] - truth) < cut.error[0] < 0.15 * truth


def test_a_kernel_that_dies_out_below_the_threshold_is_bounded_at_zero():
    result = reconstruct(two_states(range(25)), np.linspace(-0.1, 0.1, 21), 0.005, e0=0.2, method="bounds")
    assert np.all(result.lower <= 0) and np.all(result.upper >= 0) and np.all(result.error < 1e-50)


@pytest.mark.parametrize("mass", [0.8, 1.23, 1.5])
def test_a_precise_heavy_state_between_two_nodes_fits_and_a_small_negative_one_does_not(mass):
    t = np.arange(1, 33)
    covariance = np.diag((1e-5 * np.exp(-mass * t)) ** 2)
    positive, spoilt = (
        Correlator.from_mean(np.exp(-mass * t) - weight * np.exp(-(mass + 0.3) * t), covariance, times=t, period="open")
        for weight in (0, 1e-3)
    )
    result = reconstruct(positive, mass, 0.2, method="bounds")
    assert abs(result.rho[0] - KERNELS["g"](mass, mass, 0.2)) < result.error[0] < 0.01 * result.rho[0]
    with pytest.raises(InputError, match="no positive density"):
        reconstruct(spoilt, mass, 0.2, method="bounds")


def test_a_kernel_with_jumps_is_bounded():
    def box(omega, energy, width):
        return 1.0 * (abs(omega - energy) < width)

    result = reconstruct(two_states(range(25)), 0.3, 0.25, kernel=box, method="bounds")
    assert 0.9 < result.lower[0] < 1 < result.upper[0] < 1.7


@pytest.mark.parametrize("method", ["bounds", "bayes"])
def test_data_that_no_positive_density_fits_are_refused(method):
    good = two_states(range(25))
    faults = {
        "off-diagonal": (good - 1.3 * two_states(range(25), masses=[0.8], seed=6), {}),
        "minus sign": (-good, {}),
        "`kind`": ((good.sum(axis=0) - good) / 199, {}),
        "lowest state": (good, {"e0": 0.4}),
    }
    for cause, (samples, options) in faults.items():
        with pytest.raises(InputError, match=f"no positive density.*χ².*{cause}"):
            reconstruct(samples, 0.3, 0.2, period=48, method=method, **options)
    result = reconstruct(good, 0.3, 0.2, period=48, method=method)
    assert abs(result.rho[0] - RIGHT) < 3 * result.error[0]


@pytest.mark.parametrize("method", ["bounds", "bayes"])
def test_a_partners_sign_comes_from_the_data_unless_it_is_given(method, rng):
    samples, options = on_axis("staggered", rng), {"basis": "staggered", "partner": True, "method": method, "e0": 0.2}
    assert reconstruct(samples, 0.35, 0.2, **options).rho[0] < 0
    with pytest.raises(InputError, match="no positive density"):
        reconstruct(samples, 0.35, 0.2, partner_sign="+", **options)


def test_positivity_alone_shows_four_particles_in_the_o3_model(study, claim):
    """The bounds at E = 40 m and ε = 19 m on A3 and on A4, against the exact value and against ρ⁽²⁾ alone."""
    for check in checks.bounds_checks(study):
        claim.holds(check, blunt="bounds are as wide as positivity leaves them")
