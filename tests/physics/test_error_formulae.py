"""Every error that HLT quotes, against its definition in tests/textbook/errors.py. No test here is statistical."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.special import gamma

from o3val import Correlator, reconstruct
from o3val.data.prepared import prepare
from o3val.methods.hlt.plateau import measured_growths
from o3val.scoring.synthetic import draw_samples, model_covariance
from tests.support import statements
from tests.textbook import errors
from tests.textbook.chains import error_of_a_chain
from tests.textbook.hlt import Hlt, mp

pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
TAUS, E0 = np.array([1, 2, 3, 5, 8, 12]), 0.2
MEAN = 0.03 * np.exp(-0.24 * TAUS) + 0.05 * np.exp(-0.45 * TAUS) + 0.2 * np.exp(-1.1 * TAUS)
COVARIANCE = model_covariance(MEAN, TAUS, level=1e-3, growth=0.05, memory=4)
DATA = Correlator.from_mean(MEAN, COVARIANCE, times=TAUS, period="open")
TARGETS = [("g", 0.5, 0.2), ("c0", 0.4, 0.3)]
ASKED = dict(zip(["kernel", "energy", "width"], zip(*TARGETS, strict=True), strict=True)) | {"e0": E0, "norm": 1}
LABELS = [name for name, _, _ in TARGETS]
C = mp.matrix(MEAN.tolist())


@cache
def textbook():
    return [Hlt(TAUS, mp.inf, COVARIANCE, E0, *target) for target in TARGETS]


@cache
def amplitudes():
    return errors.amplitudes(textbook()[0], C)


def coefficients(lam):
    return np.array([list(each.coefficients(lam)) for each in textbook()], float)


def floats(values):
    return np.array(list(values), float)


@statements.ERROR_FORMULAE
@pytest.mark.parametrize("solver", ["double", "arb"])
@pytest.mark.parametrize("lam", [0.01, 0.99])
def test_sys_is_the_expected_bias_and_adds_to_stat_in_quadrature(lam, solver, claim):
    result = reconstruct(DATA, lam=lam, solver=solver, **ASKED)
    products = [[errors.expected_product_of_biases(a, b, lam, C, amplitudes()) for a in textbook()] for b in textbook()]
    products = np.array(products, float)
    noise = coefficients(lam) @ COVARIANCE @ coefficients(lam).T
    point = f"λ = {lam}, {solver}"
    claim.equals(f"sys, {point}", result.sys, np.diag(products) ** 0.5, rel=1e-5, labels=LABELS)
    claim.equals(f"error, {point}", result.error, np.diag(products + noise) ** 0.5, rel=1e-5, labels=LABELS)
    claim.matches(f"covariance of sys, {point}", result.sys_covariance, products, rel=1e-5)
    claim.matches(f"covariance, {point}", result.covariance, noise, rel=1e-7)


@statements.ERROR_FORMULAE
def test_the_calibrated_lambda_weighs_a_with_the_expected_square_of_the_amplitude(claim):
    """W is then proportional to B + a² A."""
    square = sum(probability * square for square, _, probability in amplitudes())
    expected = floats(1 / (1 + square * each.A0) for each in textbook())
    claim.equals("calibrated λ", reconstruct(DATA, lam="calibrated", **ASKED).lam, expected, rel=1e-4, labels=LABELS)


@statements.ERROR_FORMULAE
@pytest.mark.parametrize("solver", ["double", "arb"])
def test_stat_is_cross_validated_and_holds_the_error_of_a_common_factor(solver, claim):
    samples = draw_samples(np.random.default_rng(1), MEAN, COVARIANCE, 60)
    data = Correlator.from_samples(samples, times=TAUS, period="open")
    result = reconstruct(data, lam=0.9, solver=solver, **ASKED)
    assert result.settings["tau_int"] == 0.5 and result.settings["shrinkage"] == 0
    variances = floats(error_of_a_chain(errors.cross_validated(each, samples, 0.9)) ** 2 for each in textbook())
    claim.equals(f"stat from 60 samples, {solver}", result.stat, variances**0.5, rel=1e-6, labels=LABELS)
    with_factor = reconstruct(replace(data, factor_error=0.01), lam=0.9, solver=solver, **ASKED)
    expected = variances + (0.01 * result.rho) ** 2
    claim.equals(f"stat with a factor, {solver}", with_factor.stat**2, expected, rel=1e-6, labels=LABELS)
    claim.equals(f"its covariance, {solver}", np.diag(with_factor.covariance), expected, rel=1e-6, labels=LABELS)


@statements.ERROR_FORMULAE
def test_the_samples_of_a_result_scatter_by_stat(claim):
    samples = draw_samples(np.random.default_rng(1), MEAN, COVARIANCE, 60)
    result = reconstruct(Correlator.from_samples(samples, times=TAUS, period="open"), lam=0.9, **ASKED)
    each = result.correlated()
    claim.equals("mean of correlated()", each.mean(axis=0), result.rho, rel=1e-10, labels=LABELS)
    claim.equals("error of correlated()", each.std(axis=0, ddof=1) / 60**0.5, result.stat, rel=1e-10, labels=LABELS)


@statements.SCATTER
def test_the_bootstrap_and_a_refit_have_the_errors_of_the_data_the_factor_and_the_scale(seed, claim):
    """The last is the change of ρ when all energies are stretched. It is chosen to be the largest of the three."""
    data, count = replace(DATA, factor_error=0.004), 1000
    ask = {"kernel": "g", "lam": 0.9, "norm": 1}
    result, lower, higher = (reconstruct(data, 0.5 * s, 0.2 * s, e0=E0 * s, **ask) for s in (1, 0.99, 1.01))
    drawn = result.bootstrap(100_000, seed=seed)
    claim.agrees("scatter of the bootstrap", drawn.std(), result.stat[0], result.stat[0] / 200_000**0.5)
    assert drawn.mean() == pytest.approx(result.rho[0])
    expected = np.hypot(result.stat[0], (higher.rho[0] - lower.rho[0]) / 2)
    refitted = result.refit(scale_error=0.01, count=count, seed=seed)
    claim.agrees("stat of a refit", refitted.stat[0], expected, expected / (2 * count) ** 0.5)
    assert refitted.error == pytest.approx(np.hypot(refitted.stat, result.sys))


@statements.MINIMUM
def test_a_scan_gives_the_result_at_each_lambda(claim):
    scan = reconstruct(DATA, lam=0.5, **ASKED).scan([0.25, 9])
    for i, lam in enumerate([0.2, 0.9]):
        g = coefficients(lam)
        mismatch = floats(each.functional_A(each.coefficients(lam)) / each.A0 for each in textbook())
        expected = {"lambda": lam, "rho": g @ MEAN, "mismatch": mismatch, "stat": np.diag(g @ COVARIANCE @ g.T) ** 0.5}
        for name, values in expected.items():
            claim.equals(f"{name} in a scan, λ = {lam}", scan[name][i], values, rel=1e-7, labels=LABELS)


@statements.MINIMUM
def test_the_unit_of_b_follows_the_correlator(claim):
    """The unit is four times the largest τ C(τ). B/norm² at one λ is B at another."""
    data = Correlator.from_mean(1000 * MEAN, 1e6 * COVARIANCE, times=TAUS, period="open")
    found = reconstruct(data, lam=0.5, **ASKED | {"norm": None})
    odds = 1 / (4 * np.max(TAUS * MEAN)) ** 2
    expected = 1000 * coefficients(odds / (1 + odds)) @ MEAN
    claim.equals("ρ of 1000 C", found.rho, expected, rel=1e-7, labels=LABELS)


@statements.MINIMUM
def test_heavy_states_raise_e0_in_a_but_not_in_a0_and_set_the_unit_of_b(claim):
    """The first slice lies far past the peak of τ C(τ), at τ = 1/m. Its height there is the state's weight over m e."""
    taus, mass, weight = np.array([4, 5, 7, 10, 14, 20]), 1.2, 50
    mean = weight * np.exp(-mass * taus)
    covariance = model_covariance(mean, taus, level=1e-3, growth=0, memory=4)
    result = reconstruct(Correlator.from_mean(mean, covariance, times=taus, period="open"), 1.1, 0.4, e0=E0, lam=0.5)
    start, unit = result.settings["matched_from"], 4 * weight / (mass * np.e)
    assert 2 * E0 < start < mass
    plain = Hlt(taus, mp.inf, covariance / unit**2, start, "g", 1.1, 0.4)
    plain.A0 += mp.quad(lambda omega: plain.delta(omega) ** 2, [E0, start])
    claim.equals("ρ of a heavy state", result.rho[0], float(plain.rho(plain.coefficients(0.5), mean)), rel=1e-7)


@statements.ERROR_FORMULAE
def test_the_growth_of_a_density_is_read_off_its_first_slices(claim):
    """It decides whether a result is marked. The density is 0.3 (ω - 0.25)^2.5."""
    times = np.arange(2, 12)
    mean = 0.3 * gamma(3.5) * times**-3.5 * np.exp(-0.25 * times)
    [growth] = measured_growths(
        prepare(Correlator.from_mean(mean, np.diag(1e-4 * mean) ** 2, times=times, period="open"))
    )
    claim.equals("growth", np.array(growth), np.array([0.3, 2.5, 0.25]), rel=1e-9, labels=growth._fields)
