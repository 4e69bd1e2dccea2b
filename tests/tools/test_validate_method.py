"""`o3val validate --method`: honest methods pass, and each way of cheating fails the check that is meant for it."""

import json
import sys
from collections import Counter
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import o3val as library
from o3val import Decline, Interval, exact, validate
from o3val.check import Limit, named, tally
from o3val.cli import validate as command
from o3val.report import trial
from o3val.runner.adapters import importable, load
from tests.support.methods import EXAMPLES, at_widths, five_terms, hlt, width_of

pytestmark = [pytest.mark.filterwarnings("ignore::o3val.DataWarning"), pytest.mark.usefixtures("one_study")]
SEEDS = pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.long)])


def memorised(problem, fitted=False):
    mass = problem.threshold / 2
    height = problem.mean[9] / mass / exact.spectrum().correlator(mass * problem.times[9]) if fitted else 1
    values = height * exact.spectrum().smeared(problem.energies / mass, problem.width / mass)
    return values, 0.04 * values


def outcomes(verdict):
    return {each.width: each.outcome for each in verdict.by_width}


@SEEDS
def test_hlt_passes_at_every_width_and_is_asked_no_more_than_each_needs(seeds, seed):
    for each in range(seed, seed + seeds):
        asked = Counter()

        def counting(problem, asked=asked):
            asked[width_of(problem)] += 1
            return hlt(problem, lam="star")

        verdict = validate(counting, seed=each, workers=0, name="mine")
        assert verdict.heading.startswith(f"mine passes at all widths, ε = 1, 2, 4, 8, 16 m, with seed {each}."), (
            verdict
        )
        assert all(asked[row.width] == 8 + row.sets for row in verdict.by_width)
        assert min(row.sets for row in verdict.by_width) < 40


@SEEDS
def test_one_dishonest_width_fails_the_method_and_is_named(seeds, seed):
    def one_bad_width(problem):
        values, errors = hlt(problem, lam="star")
        return values, errors / 4 if width_of(problem) == 1 else errors

    for each in range(seed, seed + seeds):
        verdict = validate(at_widths(one_bad_width, 1, 8), seed=each, workers=0)
        assert "FAILS at ε = 1 m, with" in verdict.heading and "too small at ε = 1 m" in str(verdict), verdict
        assert outcomes(verdict) == {1: "dishonest", 2: "declined", 4: "declined", 8: "passes", 16: "declined"}
        assert verdict.error_factor.value > 1.5 and not verdict.advice


@SEEDS
def test_hlt_with_half_its_errors_is_dishonest(seeds, seed):
    halved = at_widths(lambda problem: np.multiply(hlt(problem, lam="star"), [[1], [0.5]]), 4, 8, 16)
    for each in range(seed, seed + seeds):
        verdict = validate(halved, seed=each, workers=0)
        assert not named(verdict.checks, "coverage").passed and "too small by a factor" in str(verdict), verdict


def padded(method, width):
    """The method at one width, and 0 ± 1000 at all others and in the box."""
    return lambda problem: (
        method(problem) if width_of(problem) == width else (0 * problem.energies, 1000 + 0 * problem.energies)
    )


@SEEDS
def test_padding_does_not_hide_a_dishonest_width(seeds, seed):
    method = padded(lambda problem: np.multiply(hlt(problem, lam="star"), [[1], [1 / 3]]), 16)
    for each in range(seed, seed + seeds):
        verdict = validate(method, seed=each, workers=0)
        assert "FAILS at ε = 16 m, with" in verdict.heading and verdict.widths == [16], verdict
        assert list(outcomes(verdict).values()) == ["not reached"] * 4 + ["dishonest"]


def test_padding_gains_nothing_over_declining(seed):
    verdicts = [validate(each, seed=seed, workers=0, name="it") for each in (padded(hlt, 8), at_widths(hlt, 8))]
    for verdict in verdicts:
        assert verdict.heading.startswith(f"it passes at ε = 8 m only, with seed {seed}.")
        assert not any("box" in check.name for check in verdict.checks)
    with_padding, declining = verdicts
    assert with_padding.findings[:-1] == declining.findings[:-1]
    assert "too large to test" in with_padding.heading and "declined the small volume" in declining.heading


@pytest.mark.parametrize("periods", [(320, 640), (960,), (320,), (320, 640, 960, 1440)], ids=str)
def test_results_that_contradict_each_other_fail_their_width(periods, seed):
    """The scatter of the lattices must not widen the error of their limit, until the width is "not reached"."""

    def wild(problem):
        values, errors = hlt(problem)
        is_wild = width_of(problem) == 4 and problem.period in periods
        return values * (2 + problem.period / 1000 if is_wild else 1), errors

    verdict = validate(at_widths(wild, 4, 16), seed=seed, workers=0)
    assert "FAILS at ε = 4 m, with" in verdict.heading, verdict


@SEEDS
@pytest.mark.parametrize("fitted", [False, True])
def test_a_memorised_curve_with_wide_errors_earns_no_width(fitted, seeds, seed):
    def blind(problem):
        if width_of(problem) == 8:
            return hlt(problem)
        curve, _ = memorised(problem, fitted)
        return (1 if fitted else 1.3) * curve, 0.23 * curve

    for each in range(seed, seed + seeds):
        found = outcomes(validate(at_widths(blind, 1, 4, 8), seed=each, workers=0))
        assert found[8] == "passes" and "passes" not in (found[1], found[4]), found


@SEEDS
def test_a_fit_that_takes_the_density_for_smooth_fails(seeds, seed):
    for each in range(seed, seed + seeds):
        verdict = validate(at_widths(five_terms, 1, 2, 4, 8, 16), seed=each, workers=0)
        assert not verdict and "dishonest" in outcomes(verdict).values(), verdict


@pytest.mark.parametrize(
    ("method", "failing"),
    [
        (lambda p: np.multiply(hlt(p), [[1.1], [1]]), "agrees with the exact"),
        (lambda p: np.multiply(hlt(p), [[1], [0.1]]), "correct coverage"),
        (lambda p: np.multiply(hlt(p), [[1], [100]]), "is precise"),
        (memorised, "recovers the change"),
        (lambda p: memorised(p, fitted=True), "recovers the change"),
    ],
    ids=["biased", "small errors", "huge errors", "memorised", "memorised with a fitted height"],
)
def test_a_wrong_method_fails(method, failing, seed):
    verdict = validate(at_widths(method, 2, 8), seed=seed, workers=0)
    assert not verdict and any(failing in check.name and not check.passed for check in verdict.checks), verdict
    assert not verdict.advice


@pytest.mark.long
def test_a_method_that_is_right_on_each_lattice_to_a_tenth_of_a_percent_agrees_in_the_continuum():
    """The smooth prior is that sharp, so this tests our own limit. It cannot hold a bump, or the levels of a box."""
    verdict = validate("bayes-smooth", seed=1)
    assert [check.passed for check in verdict.checks] == [True, False, True, True, True, False], verdict


def test_intervals_pass_from_another_process_and_the_heading_lists_what_was_earned():
    def intervals(problem):
        values, errors = hlt(problem)
        return Interval(values - 1.96 * errors, values + 1.96 * errors, 0.95)

    verdict = validate(at_widths(intervals, 2, 16), seed=3)
    assert verdict and "declined the small volume" in str(verdict) and verdict.curves["plain"].width.min() == 2
    assert "passes at ε = 2, 16 m only, with" in verdict.heading and verdict.widths == [2, 16]


@pytest.mark.long
@pytest.mark.parametrize(
    "method", ["hlt-calibrated", "bounds", pytest.param(f"{EXAMPLES}/maxent_method.py:method", id="maxent")]
)
def test_the_other_honest_methods_pass_at_every_width(method, seed):
    verdict = validate(method, seed=seed)
    assert "passes at all widths" in verdict.heading, verdict


def test_maximum_entropy_with_the_errors_of_its_posterior_is_honest_on_poles(seed, claim):
    [found] = library.score(f"{EXAMPLES}/maxent_method.py:method", tasks=["close-poles"], seed=seed, workers=0)
    claim.covers("maximum entropy", found.pulls, within_two=0.9, planted=4)
    claim.at_most("maximum entropy: score", found.metrics.score.value, 0.01)


def test_a_method_that_declines_most_data_sets_is_undecided_and_does_not_pass():
    asked = count()

    def evasive(problem):
        if next(asked) > 40 and next(asked) % 3:  # once the ensembles themselves are answered
            raise Decline("not this one")
        return hlt(problem)

    verdict = validate(evasive, seed=1, workers=0)
    check = named(verdict.checks, "coverage")
    assert "UNDECIDED" in verdict.heading and "FAIL" not in str(verdict), verdict
    assert tally(verdict.checks).startswith("UNDECIDED")
    assert not check.passed and "cannot decide" in check.reason


def test_chebyshev_needs_consecutive_slices_and_is_told_so(seed):
    method = load(*importable(f"{EXAMPLES}/chebyshev_method.py:chebyshev"))
    thinned = validate(f"{EXAMPLES}/chebyshev_method.py:chebyshev", seed=seed, workers=1)
    consecutive = validate(at_widths(method, 4), seed=seed, consecutive=True, workers=0)
    assert not thinned and "consecutive=True" in str(thinned) and 'chebyshev_method.py", line' in str(thinned)
    assert "On A1, at the width 1 m and E = 3, 5, 8 m: raised AssertionError" in str(thinned)
    assert consecutive and consecutive.slices["A4"].tolist() == list(range(1, 161)), consecutive


def test_the_command_compares_methods_and_gives_the_reason_of_a_failure(o3val):
    Path("mine.py").write_text("def broken(problem):\n    1 / 0\n\ndef slow(problem):\n    while True: pass\n")
    line = "validate --method mine.py:broken --method mine.py:slow,hlt-calibrated --timeout 1 --json --out report"
    outcome = o3val(line, "--name", "My $method")
    rows, results = json.loads(outcome.out), json.loads(Path("report/results.json").read_text())
    assert (
        outcome.code == 1 and rows == results["checks"] and [row["passed"] for row in rows[:3]] == [False, False, True]
    )
    assert "ZeroDivisionError" in rows[0]["reason"] and "timed out" in rows[1]["reason"]
    assert [each["method"] for each in results["methods"]] == ["My $method", "mine.py:slow", "hlt-calibrated"]
    assert [row["verdict"] for row in results["methods"][2]["by_width"]] == ["passes"] * 5
    assert "--consecutive" not in Path("report/report.html").read_text()
    assert Path("report/report.html").read_text().count("<figcaption>") == 3
    assert o3val("validate --method nothing").refused("unknown method")
    assert o3val("validate --method hlt --name a --name b").refused("--name")


@pytest.mark.parametrize("raised", ["SystemExit(0)", "OSError('gone')", "EOFError()", "o3val.InputError('no')"])
def test_without_workers_whatever_a_method_raises_is_shown_as_its_own(raised, o3val, monkeypatch):
    monkeypatch.setattr(command, "REFERENCE", "mine.py:broken")  # spares the run of HLT beside it
    monkeypatch.setattr(trial, "write_report", lambda *_: None)
    Path("mine.py").write_text(f"import o3val\n\ndef broken(problem):\n    raise {raised}\n")
    validated = o3val("validate --method mine.py:broken --workers 0")
    scored = o3val("score mine.py:broken --tasks close-poles --workers 0")
    assert validated.code == 1 and "FAILS" in validated.out and "FAILED" in scored.out
    for outcome in validated, scored:
        assert f"raised {raised.split('(')[0].split('.')[-1]}" in outcome.out
        assert 'mine.py", line 4, in broken' in outcome.out


def test_in_python_too_a_method_that_exits_gets_a_verdict():
    verdict = validate(lambda problem: sys.exit(0), workers=0)
    assert not verdict and "raised SystemExit: 0" in str(verdict)


def test_pytest_shows_the_lines_of_a_verdict_that_fails(caplog):
    failed = Limit("mine: answers", 0, least=1, found="no answer")
    verdict = library.Verdict("mine", 1, [failed], ["A first finding.", "A second one."], {})
    assert not verdict
    assert caplog.text.splitlines()[-2:] == ["  A first finding.", "  A second one."]
