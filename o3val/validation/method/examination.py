"""`validate`: anyone's method through the paper's whole test (docs/validate.md)."""

import secrets
from contextlib import closing
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from o3val.check import Check
from o3val.errors import check_seed, check_type
from o3val.exact.densities import O3
from o3val.scoring.adapters import Function
from o3val.scoring.problem import Answer, Decline, MethodError, Unloadable
from o3val.scoring.sources import Folder, Source, exported_folder, name_of, source_of
from o3val.threads import single_threaded
from o3val.types import Array, Progress
from o3val.validation.method import checks as judgement
from o3val.validation.method import export as exported
from o3val.validation.method.honesty import MOST_DECLINED, MOST_SETS, Honesty
from o3val.validation.method.questions import WIDTHS, Question, Questions
from o3val.validation.method.verdict import Verdict
from o3val.validation.paper.analysis import Study

USUAL_QUESTIONS = 86  # for the progress bar: what a method with honest errors is asked at all widths
Reply = tuple[Answer | Decline, Array]
"""An answer, and the truth."""
ByWidth = dict[float, list[Answer]]
"""The answers on A1 to A4, at each width."""


class _Examination:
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
            raise MethodError(f"It {error}") from None
        except MethodError as error:
            raise MethodError(f"On {question.description}: {error}") from None

    def _ask_all(self, questions: list[Question]) -> list[Reply]:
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
            replies = [reply for reply, _ in self._ask_all(asked)]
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

    def box(self) -> Reply:
        [reply] = self._ask_all([self._questions.box()])
        return reply

    def honesty(self, widths: list[float], rounds: int) -> Honesty:
        """Ask about one redrawn data set at each width, round after round, until the test of honesty has decided."""
        honesty = Honesty()
        for number in range(rounds):
            for reply, truth in self._ask_all([self._questions.redrawn(width, number) for width in widths]):
                if isinstance(reply, Decline):
                    honesty.declined += 1
                else:
                    honesty.pulls.append((reply.values - truth) / np.maximum(reply.errors, 1e-100))
            if honesty.finished:
                break
        return honesty


def _judged(blank: Verdict, examination: _Examination, questions: Questions, rounds: int) -> Verdict:
    name = blank.method
    lattices = questions.study.spacings
    on_plain, on_changed = examination.on_lattices()
    in_box, exact_in_box = examination.box()
    honesty = examination.honesty(list(on_plain), rounds)

    plain = judgement.continuum_curve(lattices, on_plain, O3)
    changed = judgement.continuum_curve(lattices, on_changed, questions.changed)
    curves = {"plain": plain, "changed": changed}
    checks = [
        judgement.agreement(f"{name}: agrees with the exact density", plain),
        judgement.honest_errors(f"{name}: has honest errors, by the share within 2σ", honesty),
        judgement.agreement(f"{name}: agrees with the changed density", changed),
        judgement.recovery(f"{name}: recovers the change", plain, changed),
        judgement.sharpness(f"{name}: is sharp, by its best ρ / error", plain),
    ]
    if isinstance(in_box, Answer):
        curves["box"] = judgement.box_curve(in_box, exact_in_box)
        checks.append(judgement.agreement(f"{name}: agrees with the levels of a box", curves["box"]))
    factor = honesty.factor
    findings = judgement.findings(plain, curves.get("box"), factor)
    return replace(blank, checks=checks, findings=findings, curves=curves, error_factor=factor)


def _unanswered(blank: Verdict, reason: str) -> Verdict:
    check = Check(
        f"{blank.method}: answers",
        measured=0,
        expected=0,
        error=1,
        tolerance=1,
        excludes=True,
        reason=reason,
        found="no verdict is possible",
        needed="an answer or a Decline",
    )
    return replace(blank, checks=[check])


def _with_missing_files(verdict: Verdict, folder: Path) -> Verdict:
    missing = exported.unanswered(folder)
    if not missing:
        return verdict
    named = ", ".join(missing[:3]) + (", …" if len(missing) > 3 else "")
    unneeded = ", which the verdict did not need" if verdict.curves else ""
    return replace(verdict, findings=[*verdict.findings, f"Missing answers{unneeded}: {len(missing)} ({named})."])


def new_seed() -> int:
    return secrets.randbelow(10**9)


@single_threaded()
def validate(
    method: Function | str,
    *,
    seed: int | None = None,
    consecutive: bool = False,
    ensembles: str | PathLike[str] | None = None,
    timeout: float = 60.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Test a reconstruction method on real lattice data, against the exact answer in the continuum.

    A method may decline the box, and all widths but one. The verdict names those that it answered.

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
        process, without a time limit, so that a debugger works and its exceptions propagate.
    progress : callable, optional
        It is called with the number of problems done, and an estimate of the number in all.

    Returns
    -------
    Verdict
        It is true if the method passed, and prints what was found.

    Raises
    ------
    InputError
        If the method is unknown or cannot be sent to another process, or an option contradicts an export.

    Examples
    --------
    >>> import o3val
    >>> verdict = o3val.validate("hlt", seed=1, workers=0)
    >>> verdict.heading
    'hlt passes at all widths, ε = 1, 2, 4, 8, 16 m, with seed 1.'
    """
    if seed is not None:
        check_seed(seed)
    check_type("ensembles", ensembles, str | PathLike | None, "a folder")
    check_type("consecutive", consecutive, bool | np.bool, "True or False")
    folder = exported_folder(method)
    source = Folder(folder) if folder else source_of(method, timeout, workers)
    with closing(source):
        study = Study(None if ensembles is None else Path(ensembles))
        if folder:
            questions = exported.questions_of(folder, study, seed, consecutive=consecutive)
        else:
            questions = Questions(study, new_seed() if seed is None else seed, consecutive=bool(consecutive))
        blank = Verdict(
            method=name_of(method),
            seed=questions.seed,
            checks=[],
            findings=[],
            curves={},
            consecutive=questions.consecutive,
            slices={name: data.times for name, data in questions.data.items()},
        )
        rounds = exported.ROUNDS if folder else 2 * MOST_SETS + MOST_DECLINED
        try:
            verdict = _judged(blank, _Examination(source, questions, progress), questions, rounds)
        except MethodError as error:
            verdict = _unanswered(blank, str(error))
    return _with_missing_files(verdict, folder) if folder else verdict
