"""Problems and answers as files, for methods in other languages (docs/scoring.md)."""

import hashlib
import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from o3val.errors import InputError
from o3val.formats.atomic import write_atomically
from o3val.formats.ownership import check_output, make_folder, refuse_to_replace
from o3val.formats.results import to_json
from o3val.formats.sheet import Sheet
from o3val.formats.source import file_text
from o3val.scoring.problem import Answer, Decline, Draw, Interval, MethodError, NoAnswer, check_answer
from o3val.scoring.tasks import VERSION, Plan
from o3val.types import Progress, Row

Makers = dict[str, Callable[[], Draw]]
"""What makes each problem, under its name TASK/NN."""
LISTING = "tasks.json"


def stem(task: str, number: int) -> str:
    return f"{task}/{number:02}"


def _files(name: str, make: Callable[[], Draw], number_format: str) -> Iterator[tuple[str, bytes]]:
    """Yield the names and the contents of one problem's two files."""
    problem, _ = make()
    lines = [" ".join(map(number_format.format, row)) + "\n" for row in problem.samples.tolist()]
    yield f"{name}.samples.txt", "".join(lines).encode()
    yield f"{name}.json", to_json(vars(problem) | {"samples": f"{Path(name).name}.samples.txt"}).encode()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _stored_listing(directory: Path) -> Row:
    try:
        return dict(json.loads(file_text(directory / LISTING)))
    except (OSError, ValueError, TypeError):
        return {}


def _refuse_foreign_files(directory: Path, makers: Makers, checksums: Row, number_format: str) -> None:
    """Refuse to replace files that are not ours.

    A file may be replaced if it is as an earlier export left it, or if it would stay the same.
    """
    for name, make in makers.items():
        existing = [each for each in (f"{name}.samples.txt", f"{name}.json") if (directory / each).exists()]
        for each in existing:
            content = (directory / each).read_bytes()
            if _checksum(content) != checksums.get(each) and content != dict(_files(name, make, number_format))[each]:
                refuse_to_replace(directory / each, "not as o3val exported it")


def export(
    directory: Path,
    listing: Row,
    makers: Makers,
    *,
    force: bool,
    number_format: str = "{:.17g}",
    progress: Progress | None = None,
) -> None:
    """Write TASK/NN.json and TASK/NN.samples.txt for every problem, and the `listing`. No file holds the truth."""
    listing = {"task_version": VERSION} | listing
    stored = _stored_listing(directory)
    checksums = stored.pop("checksums", None)
    if not isinstance(checksums, dict):
        checksums = {}
    answers = [*directory.glob("*/*.result.txt"), *directory.glob("*/*declined.txt")]
    if answers and stored != listing:
        raise InputError(f"{directory} holds results for other tasks. Export to another folder.")
    make_folder(directory)
    check_output(directory / LISTING, "list of tasks", force)
    if not force:
        _refuse_foreign_files(directory, makers, checksums, number_format)

    # The listing comes first, so that an interrupted export never passes for the one before it.
    write_atomically(directory / LISTING, to_json(listing | {"checksums": checksums}), force=force)
    for done, (name, make) in enumerate(makers.items(), 1):
        make_folder((directory / name).parent)
        for file, content in _files(name, make, number_format):
            write_atomically(directory / file, content, force=True)  # each was judged above
            checksums[file] = _checksum(content)
        if progress:
            progress(done, len(makers))
    write_atomically(directory / LISTING, to_json(listing | {"checksums": checksums}))


def export_tasks(directory: Path, plan: Plan, *, force: bool) -> None:
    makers: Makers = {
        stem(task, number): partial(plan.draw, task, number) for task in plan.tasks for number in range(plan.draws)
    }
    export(directory, plan._asdict(), makers, force=force)


def read_listing(directory: Path) -> Row:
    listing = _stored_listing(directory)
    if not {"task_version", *Plan._fields} <= listing.keys():
        raise InputError(f"{directory} has no readable {LISTING}. Name a folder made by --export.")
    if listing["task_version"] != VERSION:
        raise InputError(f"{directory} holds tasks of version {listing['task_version']}, not {VERSION}. Export again.")
    return listing


def read_plan(directory: Path) -> Plan:
    listing = read_listing(directory)
    if "validate" in listing:
        raise InputError(f"{directory} holds the problems of validate. Run: o3val validate --method {directory}")
    return Plan.of(listing["tasks"], None, listing["seed"], listing["draws"])


def read_answer(directory: Path, task: str, number: int, size: int) -> Answer:
    """Read TASK/NN.result.txt, with a line of `value error`, or of `lower upper level`, for each energy.

    TASK/declined.txt declines a whole task, and TASK/NN.declined.txt one problem.
    """
    for note in directory / task / "declined.txt", directory / f"{stem(task, number)}.declined.txt":
        if note.is_file():
            raise Decline(note.read_text(errors="replace").strip()[:300] or "no reason given")
    name = f"{stem(task, number)}.result.txt"
    try:
        table = Sheet.of(file_text(directory / name)).table()
        if table.shape[1] == 3 and (table[:, 2] == table[0, 2]).all():
            return check_answer(Interval(table[:, 0], table[:, 1], table[0, 2]), size)
        if table.shape[1] != 2:
            raise MethodError("wrong shape: every line must hold a value and an error")
        return check_answer(table.T, size)
    except FileNotFoundError:
        raise NoAnswer(f"{name} is missing") from None
    except OSError as error:
        raise MethodError(f"{name}: {error.strerror}") from None
    except (InputError, MethodError) as error:
        raise MethodError(f"{name}: {error}") from None
