from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from o3val.check import Agreement, Decision, Exclusion, Limit, Undecided, named
from o3val.report.paper_tables import check_table

FIELDS = (
    "name measured expected error pull tolerance excludes claim passed resolution reason found needed causes outcome"
)


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_sensitivity_is_the_least_relative_error_that_fails_at_any_point_and_with_either_sign(seed, size):
    rng = np.random.default_rng(seed)
    expected, error = rng.normal(0, 3, size), rng.uniform(0.01, 0.1, size)
    check = Agreement("", expected + rng.uniform(-2.9, 2.9, size) * error, expected, error)

    def survives(step):
        factors = 1 + step * np.vstack([np.eye(size), -np.eye(size)])
        return any(replace(check, measured=check.measured * each).passed for each in factors)

    assert check.passed and not survives(1.001 * check.sensitivity)
    assert survives(0.999 * check.sensitivity)


def test_the_report_shows_a_sensitivity_with_its_own_point_and_a_failure_with_the_worst():
    check = Agreement("δ", np.array([1.02, 2.0]), np.array([1, 2]), np.array([0.01, 0.1]), labels=["n = 1", "n = 2"])
    _, (passing, failing) = check_table([check, replace(check, tolerance=1)])
    assert list(map(str, passing)) == ["δ (n = 2)", "2.00(10)", "2", "15%", "+2.0", "pass"]
    assert list(map(str, failing)) == ["δ (n = 1)", "1.020(10)", "1", "", "+2.0", "FAIL"]
    assert (check.row()["name"], check.row()["resolution"]) == ("δ, worst of 2 (n = 1)", pytest.approx(0.15))


@pytest.mark.parametrize(
    ("check", "outcome"),
    [
        (Agreement("", 1, 1.2, 0.1), "passed"),
        (Agreement("", 0, 0, 1), "passed"),
        (Exclusion("", 5, 0, 1), "passed"),
        (Exclusion("", -5, 0, 1), "failed"),
        (Limit("", 50, least=50), "passed"),
        (Limit("", 49, least=50), "failed"),
        (Limit("", 1e-4, most=1e-4), "passed"),
        (Limit("", 5, least=0, most=4), "failed"),
        (Decision("", 0.85, 0.9, 0.02, reached=True), "passed"),
        (Undecided("", reason="too few"), "undecided"),
        (Agreement("", 1, 1, 1).as_undecided("its error does not hold"), "undecided"),
    ],
)
def test_every_kind_has_its_outcome_and_the_same_fields_with_finite_numbers(check, outcome):
    row = check.row()
    assert set(row) == set(FIELDS.split())
    assert (row["outcome"], row["passed"]) == (outcome, outcome == "passed")
    assert all(np.isfinite(value) for value in row.values() if isinstance(value, float))


def test_nan_fails():
    assert not Agreement("", np.array([1, np.nan]), 1, 1).passed and not Exclusion("", np.nan, 1, 1).passed
    assert not Limit("", np.nan, least=1).passed and not Limit("", np.nan, most=1).passed


def test_a_check_is_found_by_its_name_if_that_is_unambiguous():
    checks = [Limit("the first level", 1, least=0), Limit("the second level", 2, least=0)]
    assert named(checks, "second").measured == 2
    with pytest.raises(ValueError):
        named(checks, "level")
