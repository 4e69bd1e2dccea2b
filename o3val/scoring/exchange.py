"""Tasks and answers as files, for methods in other languages (docs/scoring.md)."""

import io
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from o3val.errors import InputError
from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import refuse_to_replace
from o3val.formats.results import to_json
from o3val.formats.sheet import Sheet
from o3val.formats.source import file_text
from o3val.scoring.problem import Answer, Decline, Interval, MethodError, check_answer
from o3val.scoring.tasks import VERSION, choose_tasks, make_draws


def export_tasks(directory: Path, tasks: Sequence[str], *, seed: int, draws: int, force: bool = False) -> None:
    """Write TASK/NN.json and TASK/NN.samples.txt for every draw. No file holds the truth."""
    index = {"task_version": VERSION, "seed": seed, "draws": draws, "tasks": list(tasks)}
    if directory.is_dir() and any(directory.glob("*/*.result.txt")) and read_index(directory) != index:
        raise InputError(f"{directory} holds results for other tasks. Export to another folder.")
    listed = directory / "tasks.json"
    stray = [] if listed.exists() else [path for task in tasks for path in directory.glob(f"{task}/[0-9]*")]
    for path in [] if force else [listed, *stray]:
        refuse_to_replace(path, "list of tasks")
    directory.mkdir(parents=True, exist_ok=True)
    write_atomically(listed, to_json(index))
    for task in tasks:
        problems = make_draws(task, seed=seed, draws=draws)
        (directory / task).mkdir(exist_ok=True)
        for i, (problem, _) in enumerate(problems):
            text = io.StringIO()
            np.savetxt(text, problem.samples, fmt="%.17g")
            write_atomically(directory / task / f"{i:02}.samples.txt", text.getvalue())
            write_atomically(
                directory / task / f"{i:02}.json", to_json(vars(problem) | {"samples": f"{i:02}.samples.txt"})
            )


def read_index(directory: Path) -> dict:
    try:
        index = json.loads(file_text(directory / "tasks.json"))
        index = {key: kind(index[key]) for key, kind in dict(task_version=int, seed=int, draws=int, tasks=list).items()}
    except (OSError, ValueError, KeyError, TypeError, OverflowError):
        raise InputError(f"{directory} has no readable tasks.json. Name a folder made by --export.") from None
    if index["task_version"] != VERSION:
        raise InputError(f"{directory} holds tasks of version {index['task_version']}, not {VERSION}. Export again.")
    choose_tasks([str(task) for task in index["tasks"]], None, seed=index["seed"], draws=index["draws"])
    return index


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
