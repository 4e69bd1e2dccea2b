"""`score`: a method on every draw of every task, on all cores."""

import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from o3val.errors import check_number
from o3val.scoring.adapters import Function, resolve
from o3val.scoring.exchange import read_answer, read_index
from o3val.scoring.isolation import NOT_LOADED, TimedOut, Worker
from o3val.scoring.metrics import Score, evaluate_answers
from o3val.scoring.problem import Answer, Decline, Draw, MethodError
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

    def __init__(self, method: Function | str, timeout: float) -> None:
        self.method, self.timeout = resolve(method), timeout
        self.stops: dict[str | None, Exception] = {}
        """under None, what ends all tasks"""
        self.workers: list[Worker] = []
        self._late: list[str] = []
        self._own = threading.local()

    def stop(self, task: str) -> Exception | None:
        return self.stops.get(task) or self.stops.get(None)

    def attempt(self, task: str, make: Callable[[], Draw], draws: int) -> Outcome:
        if self.stop(task):
            return None, np.array([])
        problem, truth = make()
        if not (hasattr(self._own, "worker") and self._own.worker.alive):
            self._own.worker = Worker(self.method, self.timeout)
            self.workers.append(self._own.worker)
        try:
            return None if self.stop(task) else self._own.worker.ask(problem), truth
        except TimedOut as error:
            self._late.append(task)
            if self._late.count(task) > min(max(1, draws // 10), draws - 2):
                self.stops.setdefault(task, error)
        except (MethodError, Decline) as error:
            self.stops.setdefault(None if str(error).startswith(NOT_LOADED) else task, error)
        return None, truth


def ask_in_turn(
    method: Function | str, tasks: Mapping[str, Sequence[Callable[[], Draw]]], timeout: float, workers: int | None
) -> Generator[tuple[str, list[Outcome], Exception | None], None, None]:
    """Each task's outcomes and what stopped it, as soon as they are known, so that an interruption keeps them."""
    check_number("the timeout", timeout, 1e-3, 1e6)
    check_number("workers", 1 if workers is None else workers, 1, 1e4, whole=True)
    run, pool = _Run(method, timeout), ThreadPoolExecutor(workers or cores())
    try:
        pending = {
            task: [pool.submit(run.attempt, task, make, len(own)) for make in own] for task, own in tasks.items()
        }
        for task, futures in pending.items():
            yield task, [each.result() for each in futures], run.stop(task)
    finally:
        run.stops[None] = MethodError("interrupted")
        for worker in list(run.workers):
            worker.kill()
        pool.shutdown(cancel_futures=True)
        for worker in run.workers:
            worker.close()


def name_of(method: Function | str) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", "method")


def scores_in_turn(
    method: Function | str, tasks: list[str], *, seed: int, draws: int, timeout: float, workers: int | None
) -> Generator[Score, None, None]:
    makers = {task: [partial(make_draw, task, i, seed=seed, draws=draws) for i in range(draws)] for task in tasks}
    with closing(ask_in_turn(method, makers, timeout, workers)) as found:
        for task, outcomes, stop in found:
            yield _score(task, name_of(method), outcomes, stop)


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
    """Score a function of a `Problem` on `tasks`, or on a `suite`.

    The suites are "classic" (the default), "hard", "axes", all three as "all", or "box".

    It returns values and errors, or an `Interval`, or raises `Decline`. `method` may also be a
    built-in name, "file.py:function" or "module:function". It runs in `workers` other processes,
    with `timeout` seconds of CPU time for each draw; a failure there costs only that task.
    """
    names, scores = choose_tasks(tasks, suite, seed=seed, draws=draws), []
    for each in scores_in_turn(method, names, seed=seed, draws=draws, timeout=timeout, workers=workers):
        scores.append(each)
        if progress:
            progress(len(scores), len(names))
    return scores


def score_files(directory: Path) -> Generator[Score, None, None]:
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
