"""`score`: a method on every draw of every task, on all cores."""

import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from o3val.errors import check_number
from o3val.scoring.adapters import Function, resolve
from o3val.scoring.exchange import read_answer, read_plan
from o3val.scoring.isolation import NOT_LOADED, TimedOut, Worker
from o3val.scoring.metrics import Score, evaluate_answers
from o3val.scoring.problem import Answer, Decline, Draw, MethodError
from o3val.scoring.tasks import Plan
from o3val.threads import cores, single_threaded
from o3val.types import Array, Progress

Tasks = dict[str, list[Callable[[], Draw]]]
"""What makes each draw of each task."""
Outcome = tuple[Answer | None, Array]
"""A draw's answer, or None if it timed out; and its truth."""


def _score(task: str, name: str, outcomes: list[Outcome], stop: Exception | None) -> Score:
    if isinstance(stop, Decline):
        return Score(task, name, declined=str(stop))
    if stop:
        return Score(task, name, failure=str(stop))
    answers, truth = zip(*outcomes, strict=True)
    return evaluate_answers(task, name, answers, np.array(truth))


def ask_in_turn(
    method: Function | str, tasks: Tasks, timeout: float, workers: int | None
) -> Generator[tuple[str, list[Outcome], Exception | None]]:
    """Each task's outcomes and what stopped it, as soon as they are known, so that an interruption keeps them.

    Each thread has a process of its own.
    """
    check_number("the timeout", timeout, 1e-3, 1e6)
    method, pool, own, started = resolve(method), ThreadPoolExecutor(cores(workers)), threading.local(), []
    stops, late = dict[str, Exception](), list[str]()

    def attempt(task: str, make: Callable[[], Draw]) -> Outcome:
        if task in stops:
            return None, np.array([])
        problem, truth = make()
        if not (hasattr(own, "worker") and own.worker.alive):
            own.worker = Worker(method, timeout)
            started.append(own.worker)
        try:
            return None if task in stops else own.worker.ask(problem), truth
        except TimedOut as error:
            late.append(task)
            if late.count(task) > min(max(1, len(tasks[task]) // 10), len(tasks[task]) - 2):
                stops.setdefault(task, error)
        except (MethodError, Decline) as error:
            for each in tasks if str(error).startswith(NOT_LOADED) else [task]:
                stops.setdefault(each, error)
        return None, truth

    try:
        pending = {task: pool.map(partial(attempt, task), makers) for task, makers in tasks.items()}
        for task, outcomes in pending.items():
            yield task, list(outcomes), stops.get(task)
    finally:
        stops.update(dict.fromkeys(tasks, MethodError("interrupted")))
        for worker in list(started):
            worker.kill()
        pool.shutdown(cancel_futures=True)
        for worker in started:
            worker.close()


def name_of(method: Function | str) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", "method")


def scores_in_turn(method: Function | str, plan: Plan, timeout: float, workers: int | None) -> Generator[Score]:
    makers: Tasks = {task: [partial(plan.draw, task, i) for i in range(plan.draws)] for task in plan.tasks}
    with closing(ask_in_turn(method, makers, timeout, workers)) as found:
        for task, outcomes, stop in found:
            yield _score(task, name_of(method), outcomes, stop)


@single_threaded()
def score(
    method: Function | str,
    *,
    tasks: Sequence[str] | None = None,
    suite: str | None = None,
    draws: int = 20,
    seed: int = 0,
    timeout: float = 10.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> list[Score]:
    """Score a function of a `Problem` on `tasks`, or on a `suite`.

    The suites are "classic" (the default), "hard", "axes", all three as "all", or "box".

    It returns values and errors, or an `Interval`, or raises `Decline`. `method` may also be a
    built-in name, "file.py:function" or "module:function". It runs in `workers` other processes,
    with `timeout` seconds of CPU time for each draw; a failure there costs only that task.
    """
    plan, scores = Plan.of(tasks, suite, seed, draws), []
    for each in scores_in_turn(method, plan, timeout, workers):
        scores.append(each)
        if progress:
            progress(len(scores), len(plan.tasks))
    return scores


def score_files(directory: Path) -> Generator[Score]:
    """Score the result files in a folder made by `export_tasks`. Their CPU time is unknown."""
    plan = read_plan(directory)
    for task in plan.tasks:
        truths = enumerate(plan.draw(task, i)[1] for i in range(plan.draws))
        try:
            outcomes: list[Outcome] = [(read_answer(directory, task, i, truth.size), truth) for i, truth in truths]
        except (MethodError, Decline) as error:
            yield _score(task, str(directory), [], error)
        else:
            yield _score(task, str(directory), outcomes, None)
