"""`o3val score`: its metrics, and methods that misbehave."""

import json
import signal
import subprocess
import sys
import time
from dataclasses import fields
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.integrate import quad
from scipy.optimize import nnls
from scipy.stats import norm

from o3val import Interval, Problem, exact, score
from o3val.report.scores import paired_difference, ranking
from o3val.runner.adapters import resolve
from o3val.runner.problem import Answer, check_answer
from o3val.scoring.metrics import crps, evaluate_answers, interval_score
from o3val.scoring.tasks import SUITES, TASKS
from tests.support.examples import make_draws

TROUBLE = """
import os, time
import numpy as np

def method(problem):
    print("chatter")
    ones, kind = np.ones(5), (len(problem.samples), problem.period)
    if kind == (24, 64):
        {}
    return ones, ones
"""


def test_crps_equals_its_defining_integral():
    integral = quad(lambda x: norm.cdf(x, 0.7, 0.4) ** 2, -9, 0)[0] + quad(lambda x: norm.sf(x, 0.7, 0.4) ** 2, 0, 9)[0]
    assert crps(0.7, 0.4) == pytest.approx(integral)


def test_honest_error_bars_win_and_have_normal_coverage():
    truth = np.ones((2000, 5))
    values = truth + 0.1 * np.random.default_rng(0).standard_normal(truth.shape)
    tiny, honest, huge = (
        evaluate_answers("", "", [Answer(v, e + 0 * v) for v in values], truth).metrics for e in (0, 0.1, 0.3)
    )
    assert honest.score.value < min(tiny.score.value, huge.score.value)
    for found, expected in (
        (honest.coverage_1, 0.6827),
        (honest.coverage_2, 0.9545),
        (honest.pull_rms, 1),
        (honest.bias, 0),
    ):
        assert abs(found.value - expected) < 4 * found.error < 0.04


@pytest.mark.parametrize("task", TASKS)
def test_draws_are_seeded_and_their_answers_vary(task):
    first, again, other = (make_draws(task, seed=seed, draws=3) for seed in (0, 0, 1))
    assert np.array_equal(first[2][0].samples, again[2][0].samples)
    truths = [truth for _, truth in first + other]
    assert np.std(truths, axis=0).mean() > 0.04 * np.mean(np.abs(truths))


def test_a_problem_holds_no_truth():
    assert [f.name for f in fields(Problem)] == [
        "samples",
        "times",
        "period",
        "threshold",
        "kernel",
        "width",
        "energies",
        "positive",
        "axis",
        "partner",
    ]


@pytest.mark.parametrize(
    ("action", "reason"),
    [("1 / 0", "ZeroDivisionError"), ("time.sleep(60)", "timed out"), ("return ones * np.nan, ones", "NaN"),
     ("return ones", "wrong shape"), ("return ones, -ones", "negative"), ("os._exit(3)", "crashed")],
)  # fmt: skip
def test_a_failing_method_costs_only_that_task(action, reason, o3val):
    Path("<i>$\\x$.py").write_text(TROUBLE.format(action))
    options = "--tasks few-samples,close-poles --draws 2 --timeout 0.3 --json"
    html = ["--html", "page.html"] if reason == "NaN" else []
    failed, passed = o3val(f"score {options}", "<i>$\\x$.py:method", *html).rows
    assert reason in failed["failure"] and failed["coverage"] is None
    assert passed["failure"] is None and passed["pull_rms"] > 0
    if html:
        assert "<i>" not in Path("page.html").read_text() and "&lt;i&gt;" in Path("page.html").read_text()


def test_a_plain_function_is_scored_from_python_and_ranked_behind_hlt():
    [guess], [ours] = (
        score(method, tasks=["close-poles"], draws=6)
        for method in (lambda p: (0 * p.energies + 0.3,) * 2, "hlt-calibrated")
    )
    assert ours.metrics.score.value < guess.metrics.score.value / 5


def test_exported_tasks_score_like_the_method_itself(o3val):
    options = "--tasks o3,few-samples --draws 3 --seed 4"
    assert o3val(f"score --export tasks {options}").code == 0
    for path in Path("tasks/o3").glob("*.json"):
        content = {key: np.array(v) if isinstance(v, list) else v for key, v in json.loads(path.read_text()).items()}
        problem = Problem(**content | {"samples": np.loadtxt(path.with_name(content["samples"]))})
        np.savetxt(path.with_suffix(".result.txt"), np.transpose(resolve("tsvd")(problem)))
    files, missing, direct, _ = o3val(f"score tasks tsvd {options} --json").rows
    assert files["score"] == pytest.approx(direct["score"], rel=1e-6) and "00.result.txt" in missing["failure"]


def test_bad_requests_are_refused(o3val):
    for line, word in (
        ("score", "name a method"),
        ("score best", "unknown method"),
        ("score no.py:f", "no file"),
        ("score hlt --tasks x", "unknown task"),
    ):
        assert o3val(line).refused(word)
    outcome = o3val("score math:nothing --tasks few-samples")
    assert outcome.code == 1 and "nothing" in outcome.err


def test_an_honest_interval_wins_and_scores_like_the_same_error_bar():
    truth = np.ones((4000, 5))
    values = truth + 0.1 * np.random.default_rng(0).standard_normal(truth.shape)
    assert interval_score(np.array([0.0, 3.0]), 1 / norm.ppf(0.9), 0.8) == pytest.approx([2, 2 + 10 * 2])
    bar = evaluate_answers("", "", [Answer(v, 0.1 + 0 * v) for v in values], truth).metrics.score
    narrow, honest, wide = (
        evaluate_answers("", "", [check_answer(Interval(v - half, v + half, 0.95), 5) for v in values], truth)
        for half in (0.1, 0.196, 0.4)
    )
    assert honest.metrics.score.value < min(narrow.metrics.score.value, wide.metrics.score.value)
    assert abs(honest.metrics.score.value - bar.value) < 4 * honest.metrics.score.error < 0.03 * bar.value
    assert abs(honest.metrics.interval_coverage.value - 0.95) < 0.007 and honest.honest and not narrow.honest


def memorised(problem):
    """The O(3) curve, with only its height fitted."""
    mass = problem.threshold / 2 or 0.1
    shape = mass * exact.spectrum().correlator(mass * problem.times[:1], mass * problem.period)
    values = problem.mean[0] / shape[0] * exact.spectrum().smeared(problem.energies / mass, problem.width / mass)
    return values, 0.003 * values


@pytest.mark.filterwarnings("ignore::o3val.DataWarning")
def test_no_trick_outranks_the_honest_method_on_the_hard_suite(seed):
    scores = []
    for task in SUITES["hard"]:
        problems, truth = zip(*make_draws(task, seed=seed, draws=8), strict=True)
        found = [resolve("hlt-calibrated")(problem) for problem in problems]
        answers = {k: [Answer(values, k * errors) for values, errors in found] for k in (1, 0.1, 10)}
        answers["memorised"] = [Answer(*memorised(problem)) for problem in problems]
        scores += [evaluate_answers(task, name, each, np.array(truth)) for name, each in answers.items()]
    order = ranking(scores)
    assert [each.method for each in order] == [1, 10, 0.1, "memorised"] and order[2].underestimated >= 6
    inflated = paired_difference(scores[2], scores[0])
    assert inflated.value > 2 * inflated.error


@pytest.mark.parametrize("task", ["r-ratio", "thermal", "baryon-partner", "staggered"])
def test_a_problems_basis_mean_and_covariance_fit_its_samples(task):
    problem, _ = make_draws(task, seed=0, draws=2)[0]
    omega = problem.threshold + np.geomspace(1e-4, 30, 400)
    columns = np.vstack([problem.basis(omega), problem.basis(omega, other=True), -problem.basis(omega, other=True)])
    whiten = np.linalg.inv(np.linalg.cholesky(problem.covariance))
    matrix = whiten @ columns.T
    chi = nnls(matrix / (np.linalg.norm(matrix, axis=0) + 1e-300), whiten @ problem.mean, maxiter=10_000)[1]
    assert chi**2 < 2 * problem.times.size


RESET_SIGHUP = partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # nohup ignores it
METHODS = """
import multiprocessing, os, time
import o3val

def square(x):
    return x * x

def spawning(problem):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.map(square, problem.energies), problem.energies

def choosy(problem):
    if len(problem.samples) < 100:
        raise o3val.Decline("too few samples")
    return o3val.Interval(0 * problem.energies, 0 * problem.energies + 9, 0.9)

def slow_once(problem):
    time.sleep(0.6 * os.path.exists("waiting"))  # as if others had the cores
    if not os.path.exists("slow") and open("slow", "w"):
        while True:
            pass
    return problem.energies, 9 + problem.energies

def stuck(problem):
    if len(problem.samples) < 100:
        open(f"{os.getpid()}.pid", "w")
        9**9**9**9  # holds the GIL
    return problem.energies, problem.energies
"""


@pytest.fixture
def methods(o3val):
    Path("mine.py").write_text(METHODS)


def test_a_method_may_spawn_processes_and_sys_path_may_hold_paths(methods, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path.cwd()])
    assert score("mine.py:spawning", tasks=["close-poles"], draws=2, workers=1)[0].failure is None


def test_declined_tasks_and_intervals_are_shown_apart(methods, o3val):
    line = "score mine.py:choosy tsvd --tasks few-samples,staggered-partner --draws 3"
    declined, interval, *_ = o3val(line, "--json").rows
    assert (declined["declined"], declined["failure"], declined["honest"]) == ("too few samples", None, None)
    assert (interval["level"], interval["interval_coverage"], interval["rank"], len(interval["scores"])) == (
        0.9,
        1,
        2,
        3,
    )
    table = o3val(line, "--html", "page.html", "--name", "mine").out
    assert "mine declined few-samples" in table and Path("page.pdf").read_bytes().startswith(b"%PDF")
    assert (
        "declined" in table and max(map(len, table.splitlines())) <= 100 and "Paired" in Path("page.html").read_text()
    )


def test_waiting_is_free_and_one_slow_draw_costs_only_itself(methods):
    Path("waiting").touch()
    [result] = score("mine.py:slow_once", tasks=["close-poles"], draws=4, timeout=0.4, workers=1)
    assert (result.failure, result.timed_out, result.metrics.coverage_2.value) == (None, 1, 0.75)


def test_requests_are_checked_before_any_method_runs(methods, o3val):
    assert o3val("score mine.py:slow_once --draws 200").refused("o3-real", "150") and not Path("slow").exists()
    assert o3val("score hlt --suite easy").refused("unknown suite")


@pytest.mark.parametrize("stop", [signal.SIGHUP, signal.SIGKILL])
def test_a_stopped_harness_leaves_no_process_and_keeps_what_was_scored(stop, methods):
    line = "-m o3val score mine.py:stuck --tasks close-poles,few-samples --draws 2 --timeout 99 --workers 1 --json"
    options = {"stdout": subprocess.PIPE, "preexec_fn": RESET_SIGHUP}
    with subprocess.Popen([sys.executable, *line.split()], **options) as harness:
        while not (marks := list(Path().glob("*.pid"))):
            assert harness.poll() is None
            time.sleep(0.05)
        method = psutil.Process(int(marks[0].stem))
        time.sleep(0.3)
        harness.send_signal(stop)
        out = harness.stdout.read()
    psutil.wait_procs([method], 5)
    assert not method.is_running() or method.status() == psutil.STATUS_ZOMBIE
    assert stop == signal.SIGKILL or [row["task"] for row in json.loads(out)] == ["close-poles"]
