"""Tasks and answers as files, for methods in other languages (docs/scoring.md)."""

import io
import json
from pathlib import Path

import numpy as np

from o3val.errors import InputError
from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import check_output
from o3val.formats.results import to_json
from o3val.formats.sheet import Sheet
from o3val.formats.source import file_text
from o3val.scoring.problem import Answer, Decline, Interval, MethodError, check_answer
from o3val.scoring.tasks import VERSION, Plan


def export_tasks(directory: Path, plan: Plan, force: bool) -> None:
    """Write TASK/NN.json and TASK/NN.samples.txt for every draw. No file holds the truth."""
    if any(directory.glob("*/*.result.txt")) and read_plan(directory) != plan:
        raise InputError(f"{directory} holds results for other tasks. Export to another folder.")
    directory.mkdir(parents=True, exist_ok=True)
    listed = directory / "tasks.json"
    stray = [] if listed.exists() else [path for task in plan.tasks for path in directory.glob(f"{task}/[0-9]*")]
    for path in listed, *stray:
        check_output(path, "list of tasks", force)
    write_atomically(listed, to_json({"task_version": VERSION} | plan._asdict()))
    for task in plan.tasks:
        (directory / task).mkdir(exist_ok=True)
        for i in range(plan.draws):
            (problem, _), text, name = plan.draw(task, i), io.StringIO(), f"{i:02}.samples.txt"
            np.savetxt(text, problem.samples, fmt="%.17g")
            write_atomically(directory / task / name, text.getvalue())
            write_atomically(directory / task / f"{i:02}.json", to_json(vars(problem) | {"samples": name}))


def read_plan(directory: Path) -> Plan:
    try:
        index = json.loads(file_text(directory / "tasks.json"))
        version, seed, draws, tasks = (index[key] for key in ("task_version", *Plan._fields))
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{directory} has no readable tasks.json. Name a folder made by --export.") from None
    if version != VERSION:
        raise InputError(f"{directory} holds tasks of version {version}, not {VERSION}. Export again.")
    return Plan.of(tasks, None, seed, draws)


def read_answer(directory: Path, task: str, draw: int, size: int) -> Answer:
    """TASK/NN.result.txt: a line of `value error`, or of `lower upper level`, for each energy."""
    if (note := directory / task / "declined.txt").is_file():
        raise Decline(note.read_text(errors="replace").strip()[:300] or "no reason given")
    name = f"{task}/{draw:02}.result.txt"
    try:
        table = Sheet.of(file_text(directory / name)).table()
        if table.shape[1] == 3 and np.ptp(table[:, 2]) == 0:
            return check_answer(Interval(table[:, 0], table[:, 1], table[0, 2]), size)
        if table.shape[1] != 2:
            raise MethodError("wrong shape: every line must hold a value and an error")
        return check_answer(table.T, size)
    except OSError as error:
        raise MethodError(f"{name}: {error.strerror}") from None
    except (InputError, MethodError) as error:
        raise MethodError(f"{name}: {error}") from None
