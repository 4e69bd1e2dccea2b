"""The benchmark's suites, and their seeded draws. Changing a task means raising `VERSION`; adding one does not."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from o3val.errors import InputError, check_choice, check_number, check_seed, check_type
from o3val.scoring import axes, classic, hard
from o3val.scoring.problem import Draw

VERSION = 1
SUITES = {"classic": classic.TASKS, "hard": hard.TASKS, "axes": axes.TASKS, "box": classic.BOX_TASKS}
SUITES["all"] = classic.TASKS | hard.TASKS | axes.TASKS  # a suite never grows, so that its scores stay comparable
TASKS = SUITES["all"] | classic.BOX_TASKS


class Plan(NamedTuple):
    """Which draws of which tasks."""

    seed: int
    draws: int
    tasks: list[str]

    @classmethod
    def of(cls, tasks: Iterable[str] | None, suite: str | None, seed: int, draws: int) -> "Plan":
        """The named tasks, or else the suite's. Whatever is wrong with the request is refused here, before any work."""
        check_choice("suite", "all" if suite is None else suite, SUITES)
        check_number("draws", draws, 2, 10_000, whole=True)
        check_seed(seed)
        check_type("tasks", tasks, Iterable | None, "a list of names")
        names = [tasks] if isinstance(tasks, str) else list(() if tasks is None else tasks)
        for name in (names := names or list(SUITES[suite or "classic"])):
            check_choice("task", name, SUITES[suite] if suite else TASKS)
            if draws > (most := TASKS[name].most_draws):
                raise InputError(f"the task {name} has data for {most} draws. Ask for fewer (--draws).")
        return cls(seed, draws, list(dict.fromkeys(names)))

    def draw(self, task: str, index: int) -> Draw:
        rng = np.random.default_rng([VERSION, self.seed, zlib.crc32(task.encode()), index])
        return TASKS[task].make(rng, index, self.draws)
