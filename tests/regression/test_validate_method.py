"""`o3val validate --method`: honest methods pass, and each way of cheating fails the check that is meant for it."""

import json
import shutil
import subprocess
from functools import cache
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import o3val as library
from o3val import Decline, Interval, exact, validate
from o3val.validation.method import examination
from o3val.validation.method.export import export_questions
from o3val.validation.method.questions import Questions

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")
STUDY = cache(examination.Study)


@pytest.fixture(autouse=True)
def one_study(monkeypatch):
    monkeypatch.setattr(examination, "Study", STUDY)


def hlt(problem, lam="calibrated"):
    data = library.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = library.reconstruct(data, problem.energies, problem.width, e0=problem.threshold, lam=lam)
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
    assert verdict and len(verdict.checks) == 6 and "at all widths" in verdict.heading, verdict


def halved(problem):
    values, errors = hlt(problem, lam="star")
    return values, errors / 2


@pytest.mark.parametrize("seeds", [1, pytest.param(20, marks=pytest.mark.long)])
def test_hlt_at_lambda_star_passes_and_with_half_its_errors_is_dishonest(seeds, seed):
    for each in range(seed, seed + seeds):
        honest, overconfident = (validate(method, seed=each, workers=0) for method in ("hlt", halved))
        assert honest and not overconfident.checks[1].passed, (honest, overconfident)
        assert "too small by a factor" in str(overconfident) and overconfident.error_factor.value > 1.3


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
    verdict = validate(method, seed=seed, workers=0)
    assert not verdict and any(failing in check.name and not check.passed for check in verdict.checks), verdict


@pytest.mark.long
def test_a_method_that_is_right_on_each_lattice_to_a_tenth_of_a_percent_agrees_in_the_continuum():
    """The smooth prior is that sharp, so this tests our own limit. It cannot hold the levels of a box."""
    verdict = validate("bayes-smooth", seed=1)
    assert [check.passed for check in verdict.checks] == [True] * 5 + [False], verdict


def test_intervals_and_declined_widths_pass_and_say_so():
    verdict = validate(choosy, seed=3)
    assert verdict and "declined the box" in str(verdict) and verdict.curves["plain"].width.min() == 2
    assert "at ε = 2, 4, 8, 16 m only (it declined 1 m)" in verdict.heading


def test_a_method_that_declines_most_data_sets_is_undecided_and_does_not_pass():
    asked = count()

    def evasive(problem):
        if next(asked) > 40 and next(asked) % 3:  # once the ensembles themselves are answered
            raise Decline("not this one")
        return memorised(problem)

    check = validate(evasive, seed=1, workers=0).checks[1]
    assert not check.passed and "cannot decide" in check.reason


def test_chebyshev_needs_consecutive_slices_and_is_told_so(seed):
    method = f"{EXAMPLES}/chebyshev_method.py:chebyshev"
    thinned, consecutive = (validate(method, seed=seed, consecutive=flag) for flag in (False, True))
    assert not thinned and "consecutive=True" in str(thinned) and 'chebyshev_method.py", line' in str(thinned)
    assert "On A1, at the width 1 m and E = 3, 5, 8 m: raised AssertionError" in str(thinned)
    assert consecutive and consecutive.slices["A4"].tolist() == list(range(1, 161)), consecutive


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("problems")
    export_questions(Questions(STUDY(None), 5, consecutive=False), folder, force=False)
    return folder


def test_a_method_gives_the_same_results_as_a_function_and_through_the_export(exported, o3val):
    """Only the first dozen redrawn data sets at each width are answered, as a slow method may do."""
    for path in exported.glob("*/*.result.txt"):
        path.unlink()
    for path in [path for path in exported.glob("*/*.json") if int(path.stem) < 12]:
        content = {key: np.array(v) if isinstance(v, list) else v for key, v in json.loads(path.read_text()).items()}
        problem = library.Problem(**content | {"samples": np.loadtxt(path.with_name(content["samples"]))})
        np.savetxt(path.with_suffix(".result.txt"), np.transpose(hlt(problem)))
    through_files, direct = validate(str(exported)), validate(hlt, seed=5, workers=0)
    assert through_files and "did not need: 135" in str(through_files)
    for found, expected in zip(through_files.checks, direct.checks, strict=True):
        assert found.measured == pytest.approx(expected.measured, rel=1e-7)
    (exported / "changed-width-2/01.result.txt").unlink()
    assert "changed-width-2/01.result.txt is missing" in str(validate(str(exported)))
    assert o3val("validate --seed 6 --method", exported).refused("seed 5")
    assert o3val("score", exported).refused("o3val validate --method")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_program_in_c_passes(exported, o3val):
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", EXAMPLES / "ridge.c", "-o", "ridge", "-lm"], check=True)
    subprocess.run(["./ridge", *exported.glob("*/*.json")], check=True)
    assert all(row["passed"] for row in o3val("validate --json --out report --method", exported).rows)
    [first, *_] = json.loads(Path("report/results.json").read_text())["methods"][0]["plain"]
    assert [each["ensemble"] for each in first["lattices"]] == ["A1", "A2", "A3", "A4"]
    assert len(list(Path("report").glob("*.pdf"))) == 3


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
