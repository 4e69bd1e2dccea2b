"""`score`: every method on every task."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from o3val.errors import InputError
from o3val.scoring.adapters import Method, check_name
from o3val.scoring.exchange import read_answer, read_index
from o3val.scoring.isolation import NOT_LOADED, MethodError, Worker
from o3val.scoring.metrics import Score, evaluate
from o3val.scoring.tasks import DRAWS, TASKS, Problem, check_request, make_draws
from o3val.types import Array, Progress

TIMEOUT = 10.0


def _score_task(
    task: str, name: str, answer: Callable[[int, Problem], tuple[Array, float]], seed: int, draws: int
) -> Score:
    problems, truth = zip(*make_draws(task, seed=seed, draws=draws), strict=True)
    try:
        answers, seconds = zip(*(answer(i, problem) for i, problem in enumerate(problems)), strict=True)
    except MethodError as error:
        return Score(task, name, failure=str(error))
    values, errors = np.swapaxes(answers, 0, 1)
    return evaluate(task, name, values, errors, np.array(truth), np.array(seconds))


def score(
    method: Method | str,
    *,
    tasks: Sequence[str] | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    timeout: float = TIMEOUT,
    progress: Progress | None = None,
) -> list[Score]:
    """Score a function of a `Problem` that returns values and errors, on all or some tasks.

    `method` may also be a built-in name, "file.py:function" or "module:function". It runs in
    another process, with `timeout` seconds for each draw; a failure there costs only that task.
    """
    names = [tasks] if isinstance(tasks, str) else list(tasks or TASKS)
    for task in names:
        check_request(task, seed, draws)
    if not 0 < timeout < 1e6:
        raise InputError(f"the timeout must be positive and below 1e6 seconds, not {timeout}.")
    if isinstance(method, str):
        check_name(method)
    label = method if isinstance(method, str) else getattr(method, "__name__", "method")
    scores: list[Score] = []
    worker: Worker | None = None

    def answer(_: int, problem: Problem) -> tuple[Array, float]:
        nonlocal worker
        worker = worker or Worker(method, timeout)
        return worker.ask(problem)

    try:
        for task in names:
            if progress:
                progress(len(scores), len(names))
            hopeless = scores and (scores[-1].failure or "").startswith(NOT_LOADED)
            scores.append(replace(scores[-1], task=task) if hopeless else _score_task(task, label, answer, seed, draws))
            if worker and not worker.alive:
                worker = None
    finally:
        if worker:
            worker.close()
    return scores


def score_files(directory: Path) -> list[Score]:
    """Score the result files in a folder made by `export_tasks`. Their CPU time is unknown."""
    index = read_index(directory)

    def on(task: str) -> Score:
        def answer(i: int, problem: Problem) -> tuple[Array, float]:
            return read_answer(directory, task, i, problem.energies.size), math.nan

        return _score_task(task, str(directory), answer, index["seed"], index["draws"])

    return [on(task) for task in index["tasks"]]


def ranking(scores: Sequence[Score]) -> list[tuple[str, float, int]]:
    """Each method with its mean score and its number of failed tasks: fewest failures, then lowest score."""
    table = []
    for method in dict.fromkeys(each.method for each in scores):
        own = [each.metrics for each in scores if each.method == method]
        values = [metrics.score.value for metrics in own if metrics]
        table.append((method, float(np.mean(values)) if values else math.nan, len(own) - len(values)))
    return sorted(table, key=lambda entry: (entry[2], entry[1]))
