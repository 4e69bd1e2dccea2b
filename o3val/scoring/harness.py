"""`score`: a method on every draw of every task, on all cores."""

import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from o3val.errors import check_number
from o3val.scoring.adapters import Function, resolve
from o3val.scoring.exchange import read_answer, read_index
from o3val.scoring.isolation import NOT_LOADED, TimedOut, Worker
from o3val.scoring.metrics import Score, evaluate_answers
from o3val.scoring.problem import Answer, Decline, MethodError
from o3val.scoring.tasks import DRAWS, choose_tasks, make_draw, make_draws
from o3val.threads import cores, single_threaded
from o3val.types import Array, Progress

TIMEOUT = 10.0
Outcome = tuple[Answer | None, Array]
"""A draw's answer, or None if it timed out; and its truth."""


def _score(task: str, name: str, outcomes: list[Outcome], stop: Exception | None) -> Score:
    if isinstance(stop, Decline):
        return Score(task, name, declined=str(stop))
    if stop:
        return Score(task, name, failure=str(stop))
    answers, truth = zip(*outcomes, strict=True)
    return evaluate_answers(task, name, answers, np.array(truth))


class _Run:
    """One method's processes, a thread for each, and what has ended a task."""

    def __init__(self, method: Function | str, *, seed: int, draws: int, timeout: float) -> None:
        self.method, self.seed, self.draws, self.timeout = method, seed, draws, timeout
        self.stops: dict[str | None, Exception] = {}
        """under None, what ends all tasks"""
        self.workers: list[Worker] = []
        self._late: list[str] = []
        self._own = threading.local()

    def stop(self, task: str) -> Exception | None:
        return self.stops.get(task) or self.stops.get(None)

    def attempt(self, task: str, index: int) -> Outcome:
        if self.stop(task):
            return None, np.array([])
        problem, truth = make_draw(task, index, seed=self.seed, draws=self.draws)
        if not (hasattr(self._own, "worker") and self._own.worker.alive):
            self._own.worker = Worker(self.method, self.timeout)
            self.workers.append(self._own.worker)
        try:
            return None if self.stop(task) else self._own.worker.ask(problem), truth
        except TimedOut as error:
            self._late.append(task)
            if self._late.count(task) > min(max(1, self.draws // 10), self.draws - 2):
                self.stops.setdefault(task, error)
        except (MethodError, Decline) as error:
            self.stops.setdefault(None if str(error).startswith(NOT_LOADED) else task, error)
        return None, truth


def check_limits(timeout: float, workers: int | None) -> None:
    check_number("the timeout", timeout, 1e-3, 1e6)
    check_number("workers", 1 if workers is None else workers, 1, 1e4, whole=True)


def scores_in_turn(
    method: Function | str, tasks: list[str], *, seed: int, draws: int, timeout: float, workers: int | None
) -> Iterator[Score]:
    """Each task's score as soon as it is known, so that an interruption keeps the earlier ones."""
    name = method if isinstance(method, str) else getattr(method, "__name__", "method")
    run, pool = _Run(resolve(method), seed=seed, draws=draws, timeout=timeout), ThreadPoolExecutor(workers or cores())
    try:
        pending = {task: [pool.submit(run.attempt, task, i) for i in range(draws)] for task in tasks}
        for task, futures in pending.items():
            outcomes = [each.result() for each in futures]
            yield _score(task, name, outcomes, run.stop(task))
    finally:
        run.stops[None] = MethodError("interrupted")
        for worker in list(run.workers):
            worker.kill()
        pool.shutdown(cancel_futures=True)
        for worker in run.workers:
            worker.close()


@single_threaded
def score(
    method: Function | str,
    *,
    tasks: Sequence[str] | None = None,
    suite: str | None = None,
    draws: int = DRAWS,
    seed: int = 0,
    timeout: float = TIMEOUT,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Score]:
    """Score a function of a `Problem` on `tasks`, or on a `suite`: "classic" (the default), "hard", "axes" or "all".

    It returns values and errors, or an `Interval`, or raises `Decline`. `method` may also be a
    built-in name, "file.py:function" or "module:function". It runs in `workers` other processes,
    with `timeout` seconds of CPU time for each draw; a failure there costs only that task.
    """
    names, scores = choose_tasks(tasks, suite, seed=seed, draws=draws), []
    check_limits(timeout, workers)
    for each in scores_in_turn(method, names, seed=seed, draws=draws, timeout=timeout, workers=workers):
        scores.append(each)
        if progress:
            progress(len(scores), len(names))
    return scores


def score_files(directory: Path) -> Iterator[Score]:
    """Score the result files in a folder made by `export_tasks`. Their CPU time is unknown."""
    index = read_index(directory)
    for task in index["tasks"]:
        drawn = enumerate(make_draws(task, seed=index["seed"], draws=index["draws"]))
        try:
            outcomes: list[Outcome] = [(read_answer(directory, task, i, truth.size), truth) for i, (_, truth) in drawn]
        except (MethodError, Decline) as error:
            yield _score(task, str(directory), [], error)
        else:
            yield _score(task, str(directory), outcomes, None)
