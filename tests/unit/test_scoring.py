"""`o3val score`: its metrics, and methods that misbehave."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from o3val import Problem, score
from o3val.scoring.adapters import truncated_svd
from o3val.scoring.metrics import crps, evaluate
from o3val.scoring.tasks import TASKS, make_draws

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
    tiny, honest, huge = (evaluate("", "", values, e * truth, truth, np.ones(2000)).metrics for e in (0, 0.1, 0.3))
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
    assert np.std(truths, axis=0).mean() > 0.04 * np.mean(truths)


def test_a_problem_holds_no_truth():
    assert [f.name for f in fields(Problem)] == [
        "samples",
        "times",
        "period",
        "threshold",
        "kernel",
        "width",
        "energies",
    ]


@pytest.mark.parametrize(
    ("action", "reason"),
    [("1 / 0", "ZeroDivisionError"), ("time.sleep(60)", "timed out"), ("return ones * np.nan, ones", "NaN"),
     ("return ones", "wrong shape"), ("return ones, -ones", "negative"), ("os._exit(3)", "crashed")],
)  # fmt: skip
def test_a_failing_method_costs_only_that_task(action, reason, o3val):
    Path("<i>$\\x$.py").write_text(TROUBLE.format(action))
    options = "--tasks few-samples,close-poles --draws 2 --timeout 2 --json"
    html = ["--html", "page.html"] if reason == "NaN" else []
    failed, passed = o3val(f"score {options}", "<i>$\\x$.py:method", *html).rows
    assert reason in failed["failure"] and failed["coverage"] is None
    assert passed["failure"] is None and passed["pull_rms"] > 0
    if html:
        assert "<i>" not in Path("page.html").read_text() and "&lt;i&gt;" in Path("page.html").read_text()


def test_a_plain_function_is_scored_from_python_and_ranked_behind_hlt():
    [guess], [hlt] = (
        score(method, tasks=["close-poles"], draws=6)
        for method in (lambda p: (0 * p.energies + 0.3,) * 2, "hlt-calibrated")
    )
    assert hlt.metrics.score.value < guess.metrics.score.value / 5


def test_exported_tasks_score_like_the_method_itself(o3val):
    options = "--tasks o3,few-samples --draws 3 --seed 4"
    assert o3val(f"score --export tasks {options}").code == 0
    for path in Path("tasks/o3").glob("*.json"):
        content = {key: np.array(v) if isinstance(v, list) else v for key, v in json.loads(path.read_text()).items()}
        problem = Problem(**content | {"samples": np.loadtxt(path.with_name(content["samples"]))})
        np.savetxt(path.with_suffix(".result.txt"), np.transpose(truncated_svd(problem)))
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
