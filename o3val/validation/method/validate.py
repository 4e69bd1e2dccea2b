"""`validate`: anyone's method through the paper's whole test (docs/validate.md)."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path

import numpy as np

from o3val.check import Limit, named
from o3val.errors import check_seed, check_type, option
from o3val.exact.densities import O3
from o3val.runner import exchange
from o3val.runner.adapters import Function
from o3val.runner.problem import Answer, Decline, MethodError, TimedOut, Unloadable
from o3val.runner.sources import Folder, Source, name_of, source_of
from o3val.statistics import Estimate
from o3val.threads import single_threaded
from o3val.types import Array, Progress
from o3val.validation.method import checks, export
from o3val.validation.method.checks import findings, size_of_errors
from o3val.validation.method.coverage import Coverage
from o3val.validation.method.curves import TOLERANCE, box_curve, continuum_curve
from o3val.validation.method.questions import WIDTHS, Question, Questions
from o3val.validation.method.verdict import NOT_REACHED, Verdict, WidthVerdict, box_outcome, listed
from o3val.validation.paper.study import Study

AGREES = "agrees with the exact density"
SMOOTH = "This export is of o3val 0.4.0, whose densities have no bumps or dips. Export again for the whole test."
USUAL_QUESTIONS = 205  # for the progress bar: what a method with cautious errors is asked at all widths
ROUGHLY = 0.05  # of the truth, which allows for the cutoff effects of the finest lattice
Reply = tuple[Answer | Decline, Array]
"""An answer, and the truth."""
ByWidth = dict[float, list[Answer]]
"""The answers on A1 to A4, at each width."""


class Examination:
    """Puts the questions to one method. Anything but an answer or a `Decline` ends it with a `MethodError`."""

    def __init__(self, source: Source, questions: Questions, progress: Progress | None) -> None:
        self._source = source
        self._questions = questions
        self._progress = progress
        self._asked = 0

    def _ask(self, question: Question) -> Reply:
        problem, truth = question.make()
        try:
            return self._source.ask(question.task, question.number, problem), truth
        except Decline as decline:
            return decline, truth
        except Unloadable as error:
            raise Unloadable(f"It {error}") from None
        except MethodError as error:
            raise type(error)(f"On {question.description}: {error}") from None

    def ask_all(self, questions: list[Question]) -> list[Reply]:
        replies = []
        for reply in self._source.map(self._ask, questions):
            replies.append(reply)
            self._asked += 1
            if self._progress:
                self._progress(self._asked, max(USUAL_QUESTIONS, self._asked + 1))
        return replies

    def on_lattices(self) -> tuple[ByWidth, ByWidth]:
        """Collect the answers on the measured and on the changed data, at each width that is not declined."""
        plain: ByWidth = {}
        changed: ByWidth = {}
        reason = ""
        for width in WIDTHS:
            asked = [each for flag in (False, True) for each in self._questions.on_lattices(width, changed=flag)]
            replies = [reply for reply, _ in self.ask_all(asked)]
            answers = [reply for reply in replies if isinstance(reply, Answer)]
            for question, reply in zip(asked, replies, strict=True):
                if isinstance(reply, Decline):
                    reason = f"It declined {question.description}: {reply}."
            half = len(asked) // 2
            if len(answers) == len(asked):
                plain[width], changed[width] = answers[:half], answers[half:]
            elif all(isinstance(reply, Answer) for reply in replies[:half]):
                raise MethodError(f"{reason} But it answered the same question on the measured data.")
        if not plain:
            raise MethodError(f"It answered no width on all four lattices. {reason}")
        return plain, changed

    def coverage(self, widths: Sequence[float], rounds: int | None) -> dict[float, Coverage]:
        """Ask about one redrawn data set at each width whose test is still open, round after round.

        Only an export has a limit on the `rounds`.
        """
        tests = {width: Coverage() for width in widths}
        for number in count():
            open_tests = {width: test for width, test in tests.items() if not test.finished}
            if not open_tests or number == rounds:
                break
            replies = self.ask_all([self._questions.redrawn(width, number) for width in open_tests])
            for test, reply in zip(open_tests.values(), replies, strict=True):
                test.add(*reply)
        for test in open_tests.values():
            test.exhausted = True
        return tests

    def _copes(self, questions: Questions) -> bool:
        """Say whether the method is roughly right on the finest lattice, at the first width that it answers."""
        for width in WIDTHS:
            try:
                reply, truth = self._ask(questions.on_lattices(width, changed=False)[-1])
            except Exception:  # with workers=0 the method's own, which must not cost it a verdict that is already made
                return False
            if isinstance(reply, Answer):
                return bool(np.all(np.abs(reply.values - truth) < TOLERANCE * reply.errors + ROUGHLY * truth))
        return False

    def needs_consecutive_slices(self) -> bool:
        """Find out by trying whether the method is lost on thinned slices, and copes with consecutive ones."""
        thinned = self._questions
        if thinned.consecutive or self._copes(thinned):
            return False
        return self._copes(Questions(thinned.study, thinned.seed, consecutive=True))


def _largest_factor(tests: dict[float, Coverage]) -> tuple[Estimate | None, list[str]]:
    """Find the width whose errors need the largest factor, and put that into words."""
    factors = [(factor, width) for width, test in tests.items() if (factor := test.factor)]
    if not factors:
        return None, []
    factor, width = max(factors, key=lambda each: each[0].value)
    where = f" at {listed([width])}" + (", where they are tightest" if len(factors) > 1 else "")
    return factor, [size_of_errors(factor, where)]


def _judged(blank: Verdict, examination: Examination, questions: Questions, rounds: int | None) -> Verdict:
    name = blank.method
    lattices = questions.study.spacings
    on_plain, on_changed = examination.on_lattices()
    in_box, exact_in_box = examination.ask_all([questions.box()])[0]
    plain = continuum_curve(lattices, on_plain, O3)
    changed = continuum_curve(lattices, on_changed, questions.changed)
    box = box_curve(in_box, exact_in_box) if isinstance(in_box, Answer) else None

    tests = examination.coverage(list(on_plain), rounds)
    answered = {width: WidthVerdict.of(width, [plain, changed], test) for width, test in tests.items()}
    by_width = [answered.get(width, WidthVerdict(width)) for width in WIDTHS]

    # What a method shows at a width that it has not reached may count against it, but not for it.
    tests = {width: test for width, test in tests.items() if answered[width].reached}
    reached = list(tests or on_plain)
    found = [
        checks.agreement(f"{name}: {AGREES}", plain),
        checks.coverage(f"{name}: has correct coverage within 2σ", tests),
        checks.agreement(f"{name}: agrees with the changed density", changed),
        checks.recovery(f"{name}: recovers the change", plain.at(reached), changed.at(reached)),
        checks.sharpness(f"{name}: is precise, by its best ρ / error", plain.at(reached)),
    ]
    if box and box_outcome(box) != NOT_REACHED:
        found.append(checks.agreement(f"{name}: agrees with the levels of a small volume", box))
    factor, on_the_factor = _largest_factor(tests)
    return replace(
        blank,
        checks=found,
        findings=[*blank.findings, *on_the_factor, *findings(plain.at(reached), box)],
        curves={"plain": plain, "changed": changed} | ({"box": box} if box else {}),
        error_factor=factor,
        by_width=by_width,
    )


def _unanswered(blank: Verdict, reason: str) -> Verdict:
    name = f"{blank.method}: answers"
    check = Limit(name, 0, least=1, reason=reason, found="no answer", needed="an answer or a Decline")
    return replace(blank, checks=[check])


def _with_missing_files(verdict: Verdict, folder: Path) -> Verdict:
    missing = exchange.unanswered(folder)
    if not missing:
        return verdict
    named = ", ".join(missing[:3]) + (", …" if len(missing) > 3 else "")
    unneeded = ", which the verdict did not need" if verdict.curves else ""
    return replace(verdict, findings=[*verdict.findings, f"Missing answers{unneeded}: {len(missing)} ({named})."])


@single_threaded()
def validate_source(
    source: Source, name: str, *, seed: int | None, consecutive: bool, study: Study, progress: Progress | None
) -> Verdict:
    """Do the work of `validate` on a source of answers."""
    folder = source.directory if isinstance(source, Folder) else None
    if folder:
        questions = export.questions_of(folder, study, seed, consecutive=consecutive)
    else:
        questions = Questions(study, seed, consecutive=consecutive)
    blank = Verdict(
        method=name,
        seed=questions.seed,
        checks=[],
        findings=[SMOOTH] if questions.earlier else [],
        curves={},
        consecutive=questions.consecutive,
        slices={ensemble: data.times for ensemble, data in questions.data.items()},
    )
    examination = Examination(source, questions, progress)
    try:
        verdict = _judged(blank, examination, questions, export.rounds_of(questions) if folder else None)
    except (Unloadable, TimedOut) as error:  # there is no point in asking it anything else
        return _unanswered(blank, str(error))
    except MethodError as error:
        verdict = _unanswered(blank, str(error))
    if folder:
        return _with_missing_files(verdict, folder)
    agrees = verdict.curves and named(verdict.checks, f"{name}: {AGREES}").passed
    if not agrees and examination.needs_consecutive_slices():
        thinned = "The time slices were thinned to τ = 1…12, 14, 16, … The method works on evenly spaced ones"
        return replace(verdict, advice=[f"{thinned}, so give {option('consecutive')}."])
    return verdict


def validate(
    method: Function | str,
    *,
    seed: int | None = None,
    consecutive: bool = False,
    ensembles: str | PathLike[str] | None = None,
    timeout: float = 60.0,
    workers: int | None = None,
    progress: Progress | None = None,
    name: str | None = None,
) -> Verdict:
    """Test a reconstruction method on real lattice data, against the exact answer in the continuum.

    Each width is judged by itself. A method may decline the small volume, and all widths but one. A result whose
    error is above a quarter of the truth counts as declined. The verdict names the widths that passed.

    Parameters
    ----------
    method : callable or str
        As for `score`; or a folder made by ``o3val validate --export``, with the answers in it.
    seed : int, optional
        It draws the undisclosed changes of the density, and the noise. By default it is new each time.
    consecutive : bool
        Whether to give every time slice up to τ = 160, or as far as they are sampled. By default they are thinned
        to 1…12, 14, 16, …, which methods such as Chebyshev, Lanczos, Prony and Padé cannot use.
    ensembles : path, optional
        A folder with A1.h5 to B2.h5, in place of the stored ensembles.
    timeout : float
        The CPU seconds that the method may take for one problem.
    workers : int, optional
        The number of other processes that run the method; by default, one for each core. With 0 it runs in this
        process, without a time limit, so that a debugger works and its exceptions propagate. A call of
        `sys.exit` fails it.
    progress : callable, optional
        It is called with the number of problems done, and an estimate of the number in all.
    name : str, optional
        What the verdict calls the method.

    Returns
    -------
    Verdict
        It is true if the method passed, and prints what was found.

    Examples
    --------
    >>> import o3val
    >>> verdict = o3val.validate("hlt", seed=1, workers=0)
    >>> verdict.passed, verdict.widths
    (True, [1.0, 2.0, 4.0, 8.0, 16.0])
    """
    if seed is not None:
        check_seed(seed)
    check_type("ensembles", ensembles, str | PathLike | None, "a folder")
    check_type("consecutive", consecutive, bool | np.bool, "True or False")
    check_type("the name", name, str | None, "a text")
    folder = exchange.exported_folder(method)
    study = Study(None if ensembles is None else Path(ensembles))
    with closing(Folder(folder) if folder else source_of(method, timeout, workers)) as source:
        name = name or name_of(method)
        return validate_source(source, name, seed=seed, consecutive=bool(consecutive), study=study, progress=progress)
