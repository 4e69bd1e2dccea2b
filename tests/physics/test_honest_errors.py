"""Whether the quoted errors are the true ones. studies/closure.py is the long version."""

import numpy as np
import pytest

import o3val
from o3val.errors import quietly
from o3val.scoring.metrics import root_mean
from o3val.scoring.synthetic import draw_samples, model_covariance
from tests.support import statements
from tests.support.claims import FEW_SETS
from tests.support.coverage import FAMILIES, measure_coverage, scatter_over_error_of_a_chain

SETS = 60


def ratio_error(sets):
    """Nine degrees of freedom in ten sets, for each of about three independent targets."""
    return (2 * 0.9 * sets * 3) ** -0.5


@statements.COVERAGE
def test_the_total_error_covers(effort, seed, claim):
    ratios = []
    for i, (per_slice, carry) in enumerate([(0.7, 0), (1.5, 0), (10, 0.7)]):
        coverage = measure_coverage(list(FAMILIES), per_slice, sets=SETS * effort, seed=seed + i, carry=carry)
        claim.covers(f"{per_slice} samples a slice" + (", autocorrelated" if carry else ""), coverage.pulls)
        ratios.append(coverage.variance_ratios / scatter_over_error_of_a_chain(per_slice, carry) ** 2)
    allowance = 4 * ratio_error(3 * SETS * effort)
    claim.between(
        "scatter / stat, over a plain chain's", np.mean(ratios) ** 0.5, round(1 - allowance, 2), round(1 + allowance, 2)
    )


@statements.SCATTER
@pytest.mark.parametrize("carry", [0, 0.7])
def test_stat_is_the_true_error_of_g_times_the_mean(carry, rng, claim):
    """The true covariance is known, so no scatter has to be measured. The error of a chain is about 6% too cautious."""
    times = np.arange(1, 9)
    mean = np.exp(-0.3 * times) + np.exp(-0.7 * times)
    covariance = model_covariance(mean, times, level=1e-4, growth=0.05, memory=3)
    ratios = []
    for _ in range(60):
        data = o3val.Correlator.from_samples(draw_samples(rng, mean, covariance, 2000, carry=carry), times=times)
        with quietly():
            result = o3val.reconstruct(data, 0.4, 0.2, e0=0.2, period="open")
        ratios.append(result.stat[0] / np.sqrt(result.coefficients[0] @ covariance @ result.coefficients[0]))
    claim.between(f"stat / true error, τ_int = {(1 + carry) / (1 - carry) / 2:.1f}", np.median(ratios), 0.98, 1.14)


@statements.COVERAGE
def test_the_plain_recipe_fails_the_same_test(seed, claim):
    coverage = measure_coverage(list(FAMILIES), 1.5, sets=SETS, seed=seed, errors="plain")
    claim.at_least("control, plain recipe: scatter / stat", coverage.scatter_over_stat.value, 1 + 4 * ratio_error(SETS))


@statements.COVERAGE
def test_calibrated_lambda_gives_smaller_errors_that_still_cover(effort, seed, claim):
    star, calibrated = (
        measure_coverage(list(FAMILIES), 10, sets=30 * effort, seed=seed, lam=lam) for lam in ("star", "calibrated")
    )
    claim.at_most("calibrated error / λ⋆ error, median", np.median(calibrated.errors / star.errors), 0.7)
    claim.covers("calibrated λ", calibrated.pulls, sigmas=1)


@statements.BIAS
def test_sys_is_the_size_of_the_bias_where_it_dominates(effort, rng, claim):
    """Random poles of either sign are the spectra that the model of `sys` describes, so it must be right for them."""
    times, pulls, shares = np.arange(1, 25), [], []
    omega = np.arange(0.205, 4, 0.01)
    basis, kernel = np.exp(-np.outer(omega, times)), o3val.KERNELS["g"](omega, np.array([[0.5], [0.8]]), 0.1)
    covariance = model_covariance(np.exp(-0.2 * times) / times, times, level=1e-7, growth=0, memory=3)
    for _ in range(250 * effort):
        weights = 0.01 * rng.standard_normal(omega.size)
        mean = draw_samples(rng, weights @ basis, covariance, 1)[0]
        data = o3val.Correlator.from_mean(mean, covariance, times=times, period="open")
        with quietly():
            result = o3val.reconstruct(data, [0.5, 0.8], 0.1, e0=0.2, source=0, lam=1 - 1e-9, norm=1)
        pulls.append((result.rho - kernel @ weights) / result.error)
        shares.append(result.sys / result.error)
    claim.at_least("random poles: share of sys in the error", np.quantile(shares, 0.1), 0.9)
    rms = root_mean(np.square(pulls))
    claim.agrees("rms pull, where sys dominates", rms.value, 1, rms.error, precision=0.055, blunt=FEW_SETS)
