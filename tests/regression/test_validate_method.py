"""`o3val validate --method`: honest methods pass, and each way of cheating fails the check that is meant for it."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import o3val as library
from o3val import Decline, Interval, exact, validate
from o3val.validation import trial

STUDY = cache(trial.Study)


@pytest.fixture(autouse=True)
def one_study(monkeypatch):
    monkeypatch.setattr(trial, "Study", STUDY)


def hlt(problem):
    data = library.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = library.reconstruct(data, problem.energies, problem.width, e0=problem.threshold, lam="calibrated")
    return result.rho, result.error


def memorised(problem, fitted=False):
    mass = problem.threshold / 2
    height = problem.mean[9] / mass / exact.spectrum().correlator(mass * problem.times[9]) if fitted else 1
    values = height * exact.spectrum().smeared(problem.energies / mass, problem.width / mass)
    return values, 0.04 * values


def choosy(problem):
    if problem.width < problem.threshold:
        raise Decline("too narrow")
    values, errors = hlt(problem)
    return Interval(values - 1.96 * errors, values + 1.96 * errors, 0.95)


def test_calibrated_hlt_passes_as_a_users_function(seed):
    verdict = validate(hlt, seed=seed)
    assert verdict and len(verdict.checks) == 6, verdict


@pytest.mark.parametrize(
    ("method", "failing"),
    [
        (lambda p: np.multiply(hlt(p), [[1.1], [1]]), "agrees with the exact"),
        (lambda p: np.multiply(hlt(p), [[1], [0.1]]), "honest errors"),
        (lambda p: np.multiply(hlt(p), [[1], [100]]), "is sharp"),
        (memorised, "recovers the change"),
        (lambda p: memorised(p, fitted=True), "recovers the change"),
    ],
    ids=["biased", "small errors", "huge errors", "memorised", "memorised with a fitted height"],
)
def test_a_wrong_method_fails(method, failing, seed):
    verdict = validate(method, seed=seed)
    assert not verdict and any(failing in check.name and not check.passed for check in verdict.checks), verdict


@pytest.mark.long
def test_a_method_that_is_right_on_each_lattice_to_a_tenth_of_a_percent_agrees_in_the_continuum():
    """The smooth prior is that sharp, so this tests our own limit. It cannot hold the levels of a box."""
    verdict = validate("bayes-smooth", seed=1)
    assert [check.passed for check in verdict.checks] == [True] * 5 + [False], verdict


def test_intervals_and_declined_widths_pass_and_say_so():
    verdict = validate(choosy, seed=3)
    assert verdict and "declined the box" in str(verdict) and verdict.curves["plain"].width.min() == 2


def test_the_command_compares_methods_and_gives_the_reason_of_a_failure(o3val):
    Path("mine.py").write_text("def broken(problem):\n    1 / 0\n\ndef slow(problem):\n    while True: pass\n")
    outcome = o3val(
        "validate --method mine.py:broken --method mine.py:slow,hlt-calibrated --timeout 1 --json --out report"
    )
    rows, results = json.loads(outcome.out), json.loads(Path("report/results.json").read_text())
    assert (
        outcome.code == 1 and rows == results["checks"] and [row["passed"] for row in rows[:3]] == [False, False, True]
    )
    assert "ZeroDivisionError" in rows[0]["reason"] and "timed out" in rows[1]["reason"]
    assert [each["method"] for each in results["methods"]][2:] == ["hlt-calibrated"]
    assert Path("report/report.html").read_text().count("<figcaption>") == 3
    assert o3val("validate --method nothing").refused("unknown method")
