"""The problems of `validate` as a folder of files, for methods in any language."""

from pathlib import Path

from o3val.errors import InputError, check_seed
from o3val.scoring import exchange
from o3val.types import Progress
from o3val.validation.method.honesty import MOST_SETS
from o3val.validation.method.questions import WIDTHS, Questions
from o3val.validation.paper.analysis import Study

ROUNDS = MOST_SETS // len(WIDTHS)  # the redrawn data sets at each width


def export_questions(questions: Questions, directory: Path, *, force: bool, progress: Progress | None = None) -> int:
    """Write all that `validate` may ask of a method that answers every width, and count the problems."""
    asked = [each for width in WIDTHS for each in questions.on_lattices(width, changed=False)]
    asked += [each for width in WIDTHS for each in questions.on_lattices(width, changed=True)]
    asked += [questions.box()]
    asked += [questions.redrawn(width, number) for width in WIDTHS for number in range(ROUNDS)]
    draws = {each.task: each.number + 1 for each in asked}
    listing = {
        "seed": questions.seed,
        "draws": draws,
        "tasks": list(draws),
        "validate": {"consecutive": questions.consecutive, "ensembles": questions.fingerprint},
    }
    makers = {exchange.stem(each.task, each.number): each.make for each in asked}
    shortest = "{!r}"  # that reads back exactly, which halves the size of the redrawn samples
    exchange.export(directory, listing, makers, force=force, number_format=shortest, progress=progress)
    return len(asked)


def settings_of(directory: Path) -> tuple[int, bool, str]:
    """Read the seed of an export, whether its slices are consecutive, and the fingerprint of its ensembles."""
    listing = exchange.read_listing(directory)
    try:
        own = listing["validate"]
        settings = listing["seed"], bool(own["consecutive"]), str(own["ensembles"])
    except (KeyError, TypeError):
        raise InputError(f"{directory} is no export of validate. For tasks, run: o3val score {directory}") from None
    check_seed(settings[0])
    return settings


def questions_of(directory: Path, study: Study, seed: int | None, *, consecutive: bool) -> Questions:
    """Make the questions of an export again. Options that contradict it are refused."""
    own_seed, own_consecutive, fingerprint = settings_of(directory)
    if seed not in (None, own_seed):
        raise InputError(f"{directory} was exported with the seed {own_seed}, not {seed}. Leave out --seed.")
    if consecutive and not own_consecutive:
        raise InputError(f"{directory} holds thinned slices. Export again with --consecutive, or leave it out.")
    questions = Questions(study, own_seed, consecutive=own_consecutive)
    if questions.fingerprint != fingerprint:
        raise InputError(f"{directory} was exported from other ensembles. Name them with --ensembles.")
    return questions


def unanswered(directory: Path) -> list[str]:
    """List the answers that are missing from a folder, other than those of problems that were declined."""
    missing = []
    for problem in sorted(directory.glob("*/[0-9]*.json")):
        answers = problem.with_suffix(".result.txt"), problem.with_suffix(".declined.txt")
        if not any(each.exists() for each in (*answers, problem.with_name("declined.txt"))):
            missing.append(answers[0].relative_to(directory).as_posix())
    return missing
