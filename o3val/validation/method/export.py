"""The problems of `validate` as a folder of files, for methods in any language."""

from pathlib import Path

from o3val.errors import InputError, check_seed, option
from o3val.runner import exchange
from o3val.types import Progress
from o3val.validation.method.questions import WIDTHS, Questions
from o3val.validation.paper.study import Study

VERSION = 2  # the exports of 0.4.0 name no version, and have the version 1
ROUNDS = 100  # the redrawn data sets at each width; fewer would leave correct methods undecided
EARLIER_ROUNDS = 39


def rounds_of(questions: Questions) -> int:
    return EARLIER_ROUNDS if questions.earlier else ROUNDS


def _makers(questions: Questions) -> exchange.Makers:
    """List all the problems of an export."""
    asked = [each for flag in (False, True) for width in WIDTHS for each in questions.on_lattices(width, changed=flag)]
    asked += [questions.box()]
    asked += [questions.redrawn(width, number) for width in WIDTHS for number in range(rounds_of(questions))]
    return {(each.task, each.number): each.make for each in asked}


def export_questions(questions: Questions, directory: Path, *, force: bool, progress: Progress | None = None) -> int:
    """Write the problems, and count them."""
    makers = _makers(questions)
    draws = {task: number + 1 for task, number in makers}
    listing = {
        "seed": questions.seed,
        "draws": draws,
        "tasks": list(draws),
        "validate": {"version": VERSION, "consecutive": questions.consecutive, "ensembles": questions.fingerprint},
    }
    shortest = "{!r}"  # that reads back exactly, which halves the size of the redrawn samples
    exchange.export(directory, listing, makers, force=force, number_format=shortest, progress=progress)
    return len(makers)


def _settings(directory: Path) -> tuple[int, bool, str, int]:
    """Read the seed of an export, whether its slices are consecutive, its ensembles' fingerprint, and its version."""
    listing = exchange.read_listing(directory)
    try:
        own = listing["validate"]
        seed, version = listing["seed"], own.get("version", 1)
        settings = seed, bool(own["consecutive"]), str(own["ensembles"]), version
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{directory} is no export of validate. For tasks, run: o3val score {directory}") from None
    check_seed(seed)
    if version not in (1, VERSION):
        raise InputError(f"{directory} is an export of the newer version {version}. Upgrade o3val.")
    return settings


def questions_of(directory: Path, study: Study, seed: int | None, *, consecutive: bool) -> Questions:
    """Make the questions of an export again. Options or files that contradict it are refused."""
    own_seed, own_consecutive, fingerprint, version = _settings(directory)
    if seed not in (None, own_seed):
        raise InputError(f"{directory} was exported with the seed {own_seed}, not {seed}. Leave out {option('seed')}.")
    if consecutive and not own_consecutive:
        raise InputError(
            f"{directory} holds thinned slices. Export again with {option('consecutive')}, or leave it out."
        )
    questions = Questions(study, own_seed, consecutive=own_consecutive, earlier=version == 1)
    if questions.fingerprint != fingerprint:
        raise InputError(f"{directory} was exported from other ensembles. Name them with {option('ensembles')}.")
    exchange.verify(directory, _makers(questions))
    return questions
