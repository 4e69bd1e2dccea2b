"""`score`: a method on every draw of every task."""

from collections.abc import Generator, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from o3val.runner.adapters import Function
from o3val.runner.problem import Answer, Decline, MethodError, TimedOut, Unloadable
from o3val.runner.sources import Source, name_of, source_of
from o3val.scoring.metrics import Score, evaluate_answers
from o3val.scoring.tasks import TASKS, Plan
from o3val.threads import single_threaded
from o3val.types import Array, Progress

Outcome = tuple[Answer | Decline | None, Array]
"""A draw's answer, which is None if it timed out, and its truth."""


class _Run:
    """One method's way through a plan. A task stops at its first failure, or at too many time-outs."""

    def __init__(self, source: Source, plan: Plan) -> None:
        self._source = source
        self._plan = plan
        self._most_late = min(max(1, plan.draws // 10), plan.draws - 2)
        self._late: list[str] = []
        self.stops: dict[str, Exception] = {}

    def attempt(self, task: str, number: int) -> Outcome:
        if task in self.stops:
            return None, np.array([])
        problem, truth = self._plan.draw(task, number)
        try:
            return self._source.ask(task, number, problem, wild=TASKS[task].wild), truth
        except Decline as decline:
            if TASKS[task].wild:
                return decline, truth
            self.stops.setdefault(task, decline)
        except TimedOut as error:
            self._late.append(task)
            if self._late.count(task) > self._most_late:
                self.stops.setdefault(task, error)
        except Unloadable as error:
            for each in self._plan.tasks:
                self.stops.setdefault(each, error)
        except MethodError as error:
            self.stops.setdefault(task, MethodError(f"{error}\nTo see that problem: {self._plan.recipe(task, number)}"))
        return None, truth


def _score(task: str, name: str, outcomes: list[Outcome], stop: Exception | None) -> Score:
    if isinstance(stop, Decline):
        return Score(task, name, declined=str(stop))
    if stop:
        return Score(task, name, failure=str(stop))
    answers, truth = zip(*outcomes, strict=True)
    return evaluate_answers(task, name, answers, np.array(truth), wild=TASKS[task].wild)


def scores_in_turn(source: Source, name: str, plan: Plan) -> Generator[Score]:
    """Yield each task's score as soon as it is known, so that an interruption keeps it. Then close the source."""
    run = _Run(source, plan)
    with closing(source):
        pending = {task: source.map(partial(run.attempt, task), range(plan.draws)) for task in plan.tasks}
        for task, outcomes in pending.items():
            yield _score(task, name, list(outcomes), run.stops.get(task))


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
    """Score a reconstruction method on tasks whose answers are known.

    Parameters
    ----------
    method : callable or str
        A function of a `Problem`, which returns values and errors, or an `Interval`, or raises `Decline`.
        It may also be given as "file.py:function", as "module:function", or by a built-in name such as "hlt".
    tasks : list of str, optional
        Only these tasks.
    suite : str, optional
        "classic" (the default), "hard", "axes", those three as "all", "box", or "wild".
    draws : int
        The number of data sets for each task.
    seed : int
        Another seed gives other data sets.
    timeout : float
        The CPU seconds that the method may take for one data set.
    workers : int, optional
        The number of other processes that run the method; by default, one for each core. A failure there costs
        only that task. With 0 the method runs in this process, without a time limit, and its exceptions propagate.
    progress : callable, optional
        It is called with the number of tasks done and the number in all.

    Returns
    -------
    list of Score
        One for each task.

    Examples
    --------
    >>> import o3val
    >>> [result] = o3val.score("hlt-calibrated", tasks=["close-poles"], draws=5, workers=0)
    >>> result.honest
    True
    """
    plan = Plan.of(tasks, suite, seed, draws)
    scores = []
    with closing(scores_in_turn(source_of(method, timeout, workers), name_of(method), plan)) as in_turn:
        for each in in_turn:
            scores.append(each)
            if progress:
                progress(len(scores), len(plan.tasks))
    return scores
