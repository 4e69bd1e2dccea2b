"""The error rates of the sequential test of honesty, by simulation."""

import numpy as np
import pytest

from o3val.validation.method.honesty import MOST_SETS, Honesty, decide

RUNS = 1000


def outcome(shares):
    """The decision and the number of data sets, for rounds of five as in `validate`."""
    for count in range(5, MOST_SETS + 1, 5):
        if (decision := decide(shares[:count])) is not None:
            return decision, count
    raise AssertionError("undecided")


@pytest.mark.parametrize("independent", [1, 2, 7], ids=lambda count: f"{count} independent results in a set")
@pytest.mark.parametrize(("share", "honest"), [(0.75, False), (0.9, True)])
def test_each_kind_of_error_is_rarer_than_one_in_a_hundred(share, honest, independent, rng):
    """One independent result is the worst case: all results of a data set hit or miss together."""
    shares = rng.binomial(independent, share, (RUNS, MOST_SETS)) / independent
    assert sum(outcome(each)[0] != honest for each in shares) < RUNS / 100


@pytest.mark.parametrize("share", [0.5, 0.99])
def test_a_clear_case_takes_a_few_dozen_sets(share, rng):
    assert np.quantile([outcome(each)[1] for each in rng.binomial(2, share, (200, MOST_SETS)) / 2], 0.9) <= 45


def test_the_factor_on_the_errors_is_found_and_declining_most_decides_nothing(rng):
    pulls = list(1.7 * rng.standard_normal((190, 5)))
    factor = Honesty(pulls).factor
    assert abs(factor.value - 1.7) < 4 * factor.error < 0.35
    assert Honesty([np.zeros(5)] * 50).decision and Honesty([np.zeros(5)] * 50, declined=51).decision is None
