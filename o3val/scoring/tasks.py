"""The benchmark's suites, and their seeded draws. Changing a task means raising `VERSION`; adding one does not."""

import zlib
from collections.abc import Iterable, Sequence

import numpy as np

from o3val.errors import InputError, check_choice, check_number, check_type
from o3val.scoring import axes, classic, hard
from o3val.scoring.problem import Draw

VERSION = 1
DRAWS = 20
SUITES = {"classic": classic.TASKS, "hard": hard.TASKS, "axes": axes.TASKS, "box": classic.BOX_TASKS}
SUITES["all"] = classic.TASKS | hard.TASKS | axes.TASKS  # a suite never grows, so that its scores stay comparable
TASKS = SUITES["all"] | classic.BOX_TASKS


def choose_tasks(tasks: Sequence[str] | None, suite: str | None, *, seed: int, draws: int) -> list[str]:
    """The named tasks, or else the suite's. Whatever is wrong with the request is refused here, before any work."""
    check_choice("suite", "all" if suite is None else suite, SUITES)
    check_number("draws", draws, 2, 10_000, whole=True)
    check_number("the seed", seed, 0, whole=True)
    check_type("tasks", tasks, Iterable | None, "a list of names")
    names = (
        [tasks] if isinstance(tasks, str) else list(() if tasks is None else tasks) or list(SUITES[suite or "classic"])
    )
    for name in names:
        check_choice("task", name, SUITES[suite] if suite else TASKS)
        if draws > TASKS[name].most_draws:
            raise InputError(f"the task {name} has data for {TASKS[name].most_draws} draws. Ask for fewer (--draws).")
    return list(dict.fromkeys(names))


def make_draw(task: str, index: int, *, seed: int, draws: int) -> Draw:
    return TASKS[task].make(np.random.default_rng([VERSION, seed, zlib.crc32(task.encode()), index]), index, draws)


def make_draws(task: str, *, seed: int, draws: int) -> list[Draw]:
    choose_tasks(task, None, seed=seed, draws=draws)
    return [make_draw(task, i, seed=seed, draws=draws) for i in range(draws)]
