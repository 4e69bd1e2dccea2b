from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from o3val.check import Check


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_resolution_is_the_least_relative_error_that_fails_in_both_directions(seed, size):
    rng = np.random.default_rng(seed)
    expected, error = rng.normal(0, 3, size), rng.uniform(0.01, 0.1, size)
    check = Check("", expected + rng.uniform(-2.9, 2.9, size) * error, expected, error)

    def survives(step):
        return any(replace(check, measured=check.measured * (1 + sign * step)).passed for sign in (-1, 1))

    assert check.passed and not survives(1.001 * check.resolution)
    assert survives(0.999 * check.resolution)


def test_an_exclusion_resolves_its_margin_and_nan_fails():
    assert Check("", 5, 0, 1, excludes=True).resolution == 0.4 and not Check("", -5, 0, 1, excludes=True).passed
    assert not Check("", np.array([1, np.nan]), 1, 1).passed


def test_limits_and_open_questions_have_their_outcomes_and_rows_of_finite_numbers():
    checks = {
        Check.at_least("", 50, 50): "passed",
        Check.at_least("", 49, 50): "failed",
        Check.at_most("", 1e-4, 1e-4): "passed",
        Check.at_most("", 2e-4, 1e-4): "failed",
        Check.undecided("", "too few"): "undecided",
        Check("", 1, 1, 1).as_undecided("its error does not hold"): "undecided",
    }
    for check, outcome in checks.items():
        row = check.row()
        assert (row["outcome"], row["passed"], row["pull"]) == (outcome, outcome == "passed", 0)
    assert not Check.at_least("", np.nan, 1).passed and not Check.at_most("", np.nan, 1).passed
