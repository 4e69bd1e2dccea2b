"""The benchmark's suites, and their seeded draws. Changing a task means raising `exchange.VERSION`."""

import zlib
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from o3val.errors import InputError, check_choice, check_number, check_seed, check_type, option
from o3val.runner.exchange import VERSION, Makers, export, read_listing, verify
from o3val.runner.problem import Draw, Problem
from o3val.scoring import axes, classic, hard, wild
from o3val.types import Array

MOST_DRAWS = 10_000
SUITES = {"classic": classic.TASKS, "hard": hard.TASKS, "axes": axes.TASKS, "box": classic.BOX_TASKS}
SUITES["all"] = classic.TASKS | hard.TASKS | axes.TASKS  # it never grows, so that its scores stay comparable
SUITES["wild"] = wild.TASKS
TASKS = SUITES["all"] | classic.BOX_TASKS | wild.TASKS


class Plan(NamedTuple):
    """Which draws of which tasks."""

    seed: int
    draws: int
    tasks: list[str]

    @classmethod
    def of(cls, tasks: Iterable[str] | None, suite: str | None, seed: int, draws: int) -> "Plan":
        """Make the plan for the named tasks, or else for the suite's.

        Whatever is wrong with the request is refused here, before any work.
        """
        check_choice("suite", "all" if suite is None else suite, SUITES)
        check_number("draws", draws, 2, MOST_DRAWS, whole=True)
        check_seed(seed)
        check_type("tasks", tasks, Iterable | None, "a list of names")
        names = [tasks] if isinstance(tasks, str) else list(() if tasks is None else tasks)
        names = names or list(SUITES[suite or "classic"])
        for name in names:
            check_choice("task", name, SUITES[suite] if suite else TASKS)
            most = TASKS[name].most_draws
            if draws > most:
                raise InputError(f"the task {name} has data for {most} draws. Ask for fewer ({option('draws')}).")
        return cls(seed, draws, list(dict.fromkeys(names)))

    def draw(self, task: str, index: int) -> Draw:
        rng = np.random.default_rng([VERSION, self.seed, zlib.crc32(task.encode()), index])
        return TASKS[task].make(rng, index, self.draws)

    def recipe(self, task: str, number: int) -> str:
        """Write the call that gives one draw back."""
        draws = f", draws={self.draws}" if _shares_a_chain(task) else ""
        return f'o3val.draw_problem("{task}", seed={self.seed}, number={number}{draws})'


def _shares_a_chain(task: str) -> bool:
    """Say whether the draws of a task are stretches of one real chain, so that each depends on their number."""
    return TASKS[task].most_draws < MOST_DRAWS


def draw_problem(task: str, seed: int, number: int, *, draws: int = 20) -> tuple[Problem, Array]:
    """Get one problem of the benchmark back, with its true answer, to study it.

    Parameters
    ----------
    task : str
        The name of the task, as in `Score.task`.
    seed : int
        The seed that was given to `score`.
    number : int
        The number of the data set, from 0, such as `Score.worst_draw`.
    draws : int
        The `draws` that was given to `score`. It matters only for "o3-real" and "o3-box", which cut one
        real chain into that many stretches.

    Returns
    -------
    problem : Problem
        Exactly what the method was given.
    truth : array, shape (targets,)
        The true smeared density at ``problem.energies``.
    """
    plan = Plan.of([task], None, seed, draws)
    last = draws - 1 if _shares_a_chain(task) else MOST_DRAWS - 1
    check_number("the number of the draw", number, 0, last, whole=True)
    return plan.draw(task, number)


def _makers(plan: Plan) -> Makers:
    return {(task, number): partial(plan.draw, task, number) for task in plan.tasks for number in range(plan.draws)}


def export_tasks(directory: Path, plan: Plan, *, force: bool) -> None:
    export(directory, plan._asdict(), _makers(plan), force=force)


def read_plan(directory: Path) -> Plan:
    listing = read_listing(directory)
    if "validate" in listing:
        raise InputError(f"{directory} holds the problems of validate. Run: o3val validate --method {directory}")
    plan = Plan.of(listing["tasks"], None, listing["seed"], listing["draws"])
    verify(directory, _makers(plan))
    return plan
