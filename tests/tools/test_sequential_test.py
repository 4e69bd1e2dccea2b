"""The error rates of the sequential test of honesty, by simulation."""

import numpy as np
import pytest

from o3val import Decline, Estimate
from o3val.runner.problem import Answer
from o3val.validation.method.checks import size_of_errors
from o3val.validation.method.coverage import MOST_SETS, WITHIN_TWO, Coverage, decide
from o3val.validation.method.export import ROUNDS
from o3val.validation.method.questions import WIDTHS


def outcomes(share, rounds=MOST_SETS):
    """The exact chances that one width passes and that it fails, and the mean number of data sets that it takes.

    They are for the worst case, in which all results of a data set hit or miss together.
    """
    ended = {True: 0.0, False: 0.0}
    by_misses, sets = np.ones(1), 0.0  # the chance of being undecided, for each number of misses
    for count in range(1, rounds + 1):
        sets += by_misses.sum()
        by_misses = np.convolve(by_misses, [share, 1 - share])
        for misses in np.flatnonzero(by_misses):
            decision = decide(np.repeat([0.0, 1.0], [misses, count - misses]), last=count == rounds)
            if decision is not None:
                ended[decision] += by_misses[misses]
                by_misses[misses] = 0
    return ended[True], ended[False], sets


def simulated(shares):
    """The decision on one width, from the shares of its data sets."""
    decisions = (decide(shares[:count]) for count in range(1, MOST_SETS + 1))
    return next(each for each in decisions if each is not None)


def test_the_method_as_a_whole_errs_less_than_once_in_a_hundred_in_the_worst_case():
    """It fails if any of its five widths does. It passes wrongly only if its dishonest width does."""
    passes, fails, _ = outcomes(0.9)
    assert 1 - passes ** len(WIDTHS) < 0.01 and passes + fails > 1 - 1e-4
    passes, fails, _ = outcomes(0.75)
    assert 1 - fails < 0.01


@pytest.mark.parametrize("independent", [1, 2, 7], ids=lambda count: f"{count} independent results in a set")
@pytest.mark.parametrize("runs", [100, pytest.param(3000, marks=pytest.mark.long)])
def test_each_kind_of_error_is_rarer_than_one_in_a_hundred(independent, runs, rng, claim):
    def passes(shares):
        return all(simulated(rng.binomial(independent, share, MOST_SETS) / independent) for share in shares)

    allowance = {"allowance": 3 * np.sqrt(0.01 / runs), "rejects": 0.05}
    failures = np.mean([not passes([0.9] * 5) for _ in range(runs)])
    claim.at_most("methods with 90% at every width that fail", failures, 0.01, **allowance)
    escapes = np.mean([passes([0.75, 1, 1, 1, 1]) for _ in range(runs)])
    claim.at_most("methods with 75% at one width that pass", escapes, 0.01, **allowance)


def test_an_export_has_enough_data_sets_for_one_honest_width_and_lets_no_dishonest_one_pass():
    assert outcomes(WITHIN_TWO, rounds=ROUNDS)[0] > 0.999
    assert outcomes(0.75, rounds=ROUNDS)[0] < 0.01


@pytest.mark.parametrize(("share", "most"), [(0.5, 25), (0.99, 35)])
def test_a_clear_case_takes_a_few_dozen_sets(share, most):
    assert outcomes(share)[2] < most


def after(replies):
    honesty = Coverage()
    for reply in replies:
        honesty.add(reply, np.ones(7))
    return honesty


def test_a_padded_result_counts_as_declined_and_not_as_a_hit():
    right, wrong = Answer(np.ones(7), np.full(7, 0.1)), Answer(np.full(7, 2), np.full(7, 0.1))
    padded = Answer(np.ones(7), np.full(7, 0.26))
    assert after([right] * 40).decision is True
    for nothing in padded, Decline():
        evasive = after([right] * 40 + [nothing] * 41)
        assert evasive.decision is None and evasive.finished and evasive.evasive
        assert after([wrong] * 10 + [nothing] * 100).decision is False
    one_of_seven = Answer(np.ones(7), np.array([0.1, *[1000] * 6]))
    assert after([one_of_seven] * 40).evasive
    mostly_padded = Answer(np.array([2, 2, 1, 1, 1, 1, 1]), np.array([0.1, 0.1, *[1000] * 5]))
    assert after([mostly_padded] * 10).share.value == 0


def test_the_factor_on_the_errors_is_found_and_a_rough_one_is_not_called_right(rng):
    factor = Coverage(list(1.7 * rng.standard_normal((190, 5)))).factor
    assert abs(factor.value - 1.7) < 4 * factor.error < 0.35
    assert "right size" in size_of_errors(Estimate(1.05, 0.05), "")
    assert "right size" not in size_of_errors(Estimate(1.5, 0.5), "")
