"""Problems and answers as files, for methods in other languages (docs/scoring.md). Only this module names them."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np

from o3val.errors import InputError
from o3val.formats.source import file_text
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import check_output, checksum, is_as_recorded, make_folder, refuse_to_replace, stamp
from o3val.formats.stored.results import to_json
from o3val.runner.answer_table import parse_answer
from o3val.runner.problem import Answer, Decline, Draw, MethodError, Problem
from o3val.types import Progress, Row

Place = tuple[str, int]
"""A task, and the number of one of its problems."""
Makers = dict[Place, Callable[[], Draw]]
"""What makes each problem."""
LISTING = "tasks.json"
FIELDS, SAMPLES, RESULT, DECLINED = "json", "samples.txt", "result.txt", "declined.txt"  # each follows TASK/NN.
UNFINISHED = "unfinished"  # in the listing, while the problems are being written
HOW_TO_ANSWER = f"Put NN.{RESULT} beside each NN.{FIELDS}"
SAME = 5e-3  # of a sample, which allows for rounding and for a revised m⋆; another seed changes it by percents
VERSION = 1  # of the tasks: changing one raises it, and adding one does not


def _name(place: Place, ending: str) -> str:
    task, number = place
    return f"{task}/{number:02}.{ending}"


def _refusals(place: Place) -> list[str]:
    """Name the files that decline the whole task, and this problem alone."""
    return [f"{place[0]}/{DECLINED}", _name(place, DECLINED)]


def _has_reply(directory: Path, place: Place) -> bool:
    return any((directory / name).exists() for name in (_name(place, RESULT), *_refusals(place)))


def _files(place: Place, make: Callable[[], Draw], number_format: str) -> dict[str, bytes]:
    """Give the contents of one problem's two files, under their names."""
    problem, _ = make()
    samples = _name(place, SAMPLES)
    lines = [" ".join(map(number_format.format, row)) + "\n" for row in problem.samples.tolist()]
    fields = to_json(vars(problem) | {"samples": Path(samples).name})
    return {samples: "".join(lines).encode(), _name(place, FIELDS): fields.encode()}


def _stored_listing(directory: Path) -> Row:
    try:
        return dict(json.loads(file_text(directory / LISTING)))
    except (OSError, ValueError, TypeError):
        return {}


def _checksums(listing: Row) -> Row:
    return listing["checksums"] if isinstance(listing.get("checksums"), dict) else {}


def exported_folder(method: object) -> Path | None:
    """Give the folder of answers that `method` names, if it names one."""
    return Path(method) if isinstance(method, str | Path) and Path(method, LISTING).is_file() else None


def unfinished_seed(directory: Path) -> int | None:
    """Give the seed of an export into this folder that was interrupted, if there was one."""
    stored = _stored_listing(directory)
    return stored["seed"] if UNFINISHED in stored and isinstance(stored.get("seed"), int) else None


def _refuse_foreign_files(directory: Path, makers: Makers, checksums: Row, begun: list, number_format: str) -> None:
    """Refuse to replace files that are not ours.

    A file may be replaced if it is as an earlier export left it, or if it would stay the same. An interrupted export
    left no checksums, but it had judged all the files that it had `begun` to replace.
    """
    for place, make in makers.items():
        for name in {_name(place, SAMPLES), _name(place, FIELDS)}.difference(begun):
            path = directory / name
            is_foreign = path.exists() and not is_as_recorded(path, checksums.get(name))
            if is_foreign and path.read_bytes() != _files(place, make, number_format)[name]:
                refuse_to_replace(path, "not as o3val exported it")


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
    stamped = {"stamp": stamp("list of tasks")}
    stored = _stored_listing(directory)
    checksums = _checksums(stored)
    stored.pop("checksums", None)
    stored.pop("stamp", None)
    begun = stored.pop(UNFINISHED, None)
    begun = list(map(str, begun)) if isinstance(begun, list) else []
    answers = [*directory.glob(f"*/*.{RESULT}"), *directory.glob(f"*/*{DECLINED}")]
    if answers and stored != listing:
        raise InputError(f"{directory} holds results for other tasks. Export to another folder.")
    make_folder(directory)
    check_output(directory / LISTING, "list of tasks", force)
    if not force:
        _refuse_foreign_files(directory, makers, checksums, begun, number_format)

    # The listing comes first, so that an interrupted export never passes for a whole one.
    names = {_name(place, ending) for place in makers for ending in (SAMPLES, FIELDS)}
    state = {"checksums": checksums, UNFINISHED: sorted(names.union(begun))}
    write_atomically(directory / LISTING, to_json(listing | state | stamped), force=force)
    for done, (place, make) in enumerate(makers.items(), 1):
        make_folder(directory / place[0])
        for name, content in _files(place, make, number_format).items():
            write_atomically(directory / name, content, force=True)  # each was judged above
            checksums[name] = checksum(content)[:16]
        if progress:
            progress(done, len(makers))
    write_atomically(directory / LISTING, to_json(listing | {"checksums": checksums} | stamped))


def _holds(path: Path, problem: Problem) -> bool:
    """Say whether a problem's file is of this problem, by its first sample or by its energies."""
    try:
        if path.name.endswith(SAMPLES):
            with path.open(encoding="utf-8-sig") as file:
                found, expected = np.array(file.readline().split(), float), problem.samples[0]
        else:
            found, expected = np.array(json.loads(file_text(path))["energies"], float), problem.energies
    except (ValueError, KeyError, TypeError):
        return False
    return found.shape == expected.shape and np.allclose(found, expected, rtol=SAME, atol=1e-6 * np.abs(expected).max())


def verify(directory: Path, makers: Makers) -> None:
    """Refuse an export that lacks problems, or holds others than its listing says, as one of another seed.

    Their answers would be judged against the wrong truth. A problem that has been answered may have been removed.
    Making a problem again is slow, so a file is trusted if it has its checksum. But an interrupted export of 0.4.0
    kept the checksums of the one before, which shows on the last problem of a task.
    """
    checksums = _checksums(_stored_listing(directory))
    for place, make in makers.items():
        task, number = place
        names = [_name(place, SAMPLES), _name(place, FIELDS)]
        present = [name for name in names if (directory / name).exists()]
        if present != names and not _has_reply(directory, place):
            lacking = min(set(names) - set(present))
            raise InputError(f"{directory} is incomplete: it lacks {lacking}. Export again, with its seed and options.")
        is_last = (task, number + 1) not in makers
        for name in present:
            trusted = not is_last and is_as_recorded(directory / name, checksums.get(name))
            if not trusted and not _holds(directory / name, make()[0]):
                raise InputError(
                    f"{directory} mixes exports: {name} is not the problem of the seed in {LISTING}. "
                    "Export to another folder, and answer the problems there."
                )


def read_listing(directory: Path) -> Row:
    listing = _stored_listing(directory)
    if not {"task_version", "seed", "draws", "tasks"} <= listing.keys():
        raise InputError(f"{directory} has no readable {LISTING}. Name a folder made by --export.")
    if listing["task_version"] != VERSION:
        raise InputError(f"{directory} holds tasks of version {listing['task_version']}, not {VERSION}. Export again.")
    if UNFINISHED in listing:
        raise InputError(f"{directory} is incomplete, since its export was interrupted. Run that command again.")
    return listing


def read_answer(directory: Path, place: Place, size: int) -> Answer:
    """Read TASK/NN.result.txt. TASK/declined.txt declines a whole task, and TASK/NN.declined.txt one problem."""
    for note in _refusals(place):
        if (directory / note).is_file():
            raise Decline(file_text(directory / note).strip()[:300] or "no reason given")
    name = _name(place, RESULT)
    try:
        return parse_answer(file_text(directory / name), size)
    except FileNotFoundError:
        raise MethodError(f"{name} is missing") from None
    except OSError as error:
        raise MethodError(f"{name}: {error.strerror}") from None
    except (InputError, MethodError) as error:
        raise MethodError(f"{name}: {error}") from None


def unanswered(directory: Path) -> list[str]:
    """List the answers that are missing from a folder, other than those of problems that were declined."""
    problems = sorted(directory.glob(f"*/*.{FIELDS}"))
    places = [(path.parent.name, int(path.stem)) for path in problems if path.stem.isdecimal()]
    return [_name(place, RESULT) for place in places if not _has_reply(directory, place)]
