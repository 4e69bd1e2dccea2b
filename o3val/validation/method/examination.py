"""Putting the questions of `validate` to one method, and no more of them than the verdict needs."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from o3val.runner.problem import Answer, Decline, MethodError, TimedOut, Unloadable
from o3val.runner.sources import Source
from o3val.types import Array, Progress
from o3val.validation.method.curves import TOLERANCE
from o3val.validation.method.honesty import Honesty
from o3val.validation.method.questions import WIDTHS, Question, Questions

USUAL_QUESTIONS = 205  # for the progress bar: what a method with cautious errors is asked at all widths
ROUGHLY = 0.05  # of the truth, which allows for the cutoff effects of the finest lattice
Reply = tuple[Answer | Decline, Array]
"""An answer, and the truth."""
ByWidth = dict[float, list[Answer]]
"""The answers on A1 to A4, at each width."""


class Stalled(MethodError):
    """The method cannot be loaded or takes too long, so that there is no point in asking it anything else."""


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
            raise Stalled(f"It {error}") from None
        except TimedOut as error:
            raise Stalled(f"On {question.description}: {error}") from None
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

    def honesty(self, widths: Sequence[float], rounds: int | None) -> dict[float, Honesty]:
        """Ask about one redrawn data set at each width whose test is still open, round after round.

        Only an export has a limit on the `rounds`.
        """
        tests = {width: Honesty() for width in widths}
        for number in count():
            open_tests = {width: test for width, test in tests.items() if not test.finished}
            if not open_tests or number == rounds:
                break
            replies = self._ask_all([self._questions.redrawn(width, number) for width in open_tests])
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
