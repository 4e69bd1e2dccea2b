"""Whether the quoted errors are the true ones. benchmarks/closure.py is the long version."""

import numpy as np
import pytest
from scipy.signal import lfilter

import o3val
from o3val.scoring.coverage import measure_coverage
from o3val.scoring.synthetic import FAMILIES

SETS = 90
RATIO_ERROR = (2 * 81 * 3) ** -0.5  # 81 degrees of freedom for each of about three independent targets


def assert_covers(claim, name, coverage):
    for sigmas, least in (1, 0.65), (2, 0.93):
        share = coverage.within(sigmas)
        claim.between(f"{name}: share within {sigmas}σ", share.value, low=least - 3 * share.error)


@pytest.mark.parametrize(("per_slice", "carry"), [(0.7, 0), (1.5, 0), (10, 0.7)])
def test_stat_is_the_scatter_and_the_total_error_covers(per_slice, carry, seed, claim):
    coverage = measure_coverage(list(FAMILIES), per_slice, sets=SETS, seed=seed, carry=carry)
    name = f"{per_slice} samples a slice" + (", autocorrelated" if carry else "")
    claim.agrees(f"{name}: scatter / stat", coverage.scatter_over_stat.value, 1, RATIO_ERROR)
    assert_covers(claim, name, coverage)


def test_the_plain_recipe_fails_the_same_test(seed, claim):
    coverage = measure_coverage(list(FAMILIES), 1.5, sets=SETS, seed=seed, errors="plain")
    claim.between("control, plain recipe: scatter / stat", coverage.scatter_over_stat.value, low=1 + 4 * RATIO_ERROR)


def test_calibrated_lambda_gives_smaller_errors_that_still_cover(seed, claim):
    star, calibrated = (
        measure_coverage(list(FAMILIES), 10, sets=60, seed=seed, lam=lam) for lam in ("star", "calibrated")
    )
    claim.between("calibrated error / λ⋆ error, median", np.median(calibrated.errors / star.errors), high=0.7)
    assert_covers(claim, "calibrated λ", calibrated)


def test_block_bootstrap_gives_the_error_of_an_autocorrelated_mean(rng, claim):
    carry, count = 0.8, 20_000
    errors = [o3val.estimate(lfilter([1], [1, -carry], rng.standard_normal(count))).error for _ in range(20)]
    claim.agrees(
        "error of an AR(1) mean", np.mean(errors), 1 / (1 - carry) / count**0.5, np.mean(errors) * 0.04 / 20**0.5
    )
