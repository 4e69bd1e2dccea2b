"""The kinds of verdict: an agreement, an exclusion, a limit, a test with a rule of its own, and an open question."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, fields
from typing import NamedTuple

import numpy as np

from o3val.statistics import percent_text
from o3val.types import Array, Row, Table, record

_LOG = logging.getLogger("o3val")
_LOG.addHandler(logging.NullHandler())
MARKS = {"passed": "pass", "failed": "FAIL", "undecided": "undecided"}
NO_NUMBERS = {
    "measured": 0.0,
    "expected": 0.0,
    "error": 0.0,
    "pull": 0.0,
    "tolerance": 0.0,
    "excludes": False,
    "resolution": None,
}


def target_labels(energy: Array, width: Array) -> list[str]:
    return [f"E = {e:g}, ε = {w:g}" for e, w in zip(energy, width, strict=True)]


def sensitivity_text(sensitivity: float) -> str:
    """Write a sensitivity in percent, or as a power of ten if it is below a part in a thousand."""
    return percent_text(sensitivity) if sensitivity >= 1e-3 else f"{sensitivity:.0e}"


@record
class Check(ABC):
    """What every kind of verdict has. `name` says what is claimed, and `claim` is its heading in a report.

    `found` and `needed` give the outcome and the requirement in words, where numbers with errors would mislead.
    `causes` says what a failure suggests, and `reason` why the check did not pass, if `found` does not say so.
    """

    name: str
    _: KW_ONLY
    claim: str = ""
    found: str = ""
    needed: str = ""
    causes: str = ""
    reason: str = ""

    @property
    @abstractmethod
    def passed(self) -> bool:
        """Whether the claim holds."""

    @abstractmethod
    def numbers(self) -> Row:
        """Give those fields of `row` that this kind of verdict has."""

    @property
    def outcome(self) -> str:
        """The verdict as "passed", "failed" or "undecided"."""
        return "passed" if self.passed else "failed"

    def as_undecided(self, reason: str) -> "Undecided":
        """Keep the numbers and the words of this check, but withdraw its verdict."""
        return Undecided(evidence=self, **self._words() | {"reason": reason})

    def _words(self) -> Row:
        return {field.name: getattr(self, field.name) for field in fields(Check)}

    def row(self) -> Row:
        """Give plain values, with the same fields for every kind of verdict."""
        return self._words() | NO_NUMBERS | self.numbers() | {"passed": self.passed, "outcome": self.outcome}


class Point(NamedTuple):
    """One of the numbers of a comparison."""

    label: str
    measured: float
    expected: float
    error: float
    pull: float


@record
class Comparison(Check):
    """One number against another within errors, or several pairs with `labels` that must all pass.

    `error` is that of the difference, and `tolerance` is in units of it.
    """

    measured: float | Array
    expected: float | Array
    error: float | Array
    tolerance: float = 3.0
    labels: Sequence[str] = ()

    @property
    def pulls(self) -> Array:
        """Each difference over its error."""
        return np.atleast_1d(np.subtract(self.measured, self.expected) / self.error)

    @property
    @abstractmethod
    def margins(self) -> Array:
        """By how much each pull keeps the tolerance."""

    @property
    def passed(self) -> bool:
        return bool(np.all(self.margins >= 0))

    def _point(self, index: int) -> Point:
        columns = np.broadcast_arrays(self.measured, self.expected, self.error, self.pulls)
        label = self.labels[index] if self.labels else ""
        return Point(label, *(float(column[index]) for column in columns))

    @property
    def worst(self) -> Point:
        """The point that comes closest to failing."""
        return self._point(int(np.argmin(self.margins)))

    def numbers(self) -> Row:
        numbers = self.worst._asdict() | {"tolerance": self.tolerance}
        if label := numbers.pop("label"):
            numbers["name"] = f"{self.name}, worst of {self.pulls.size} ({label})"
        return numbers


class Agreement(Comparison):
    """`measured` must lie within the tolerance of `expected`."""

    @property
    def margins(self) -> Array:
        return self.tolerance - np.abs(self.pulls)

    @property
    def _sensitivities(self) -> Array:
        """At each point, the least relative error in `measured` that fails the check whichever its sign."""
        with np.errstate(divide="ignore"):
            return (self.tolerance + np.abs(self.pulls)) * self.error / np.abs(self.measured)

    @property
    def least_sensitive(self) -> Point:
        """The point at which the largest relative error could hide."""
        return self._point(int(np.argmax(self._sensitivities)))

    @property
    def sensitivity(self) -> float | None:
        """The least relative error in `measured` that is sure to fail the check, at any point and with either sign.

        A check that has failed has none, and neither has one that measures zero.
        """
        largest = float(self._sensitivities.max())
        return largest if self.passed and math.isfinite(largest) else None

    def numbers(self) -> Row:
        return super().numbers() | {"resolution": self.sensitivity}


class Exclusion(Comparison):
    """`measured` must lie above `expected` by the tolerance."""

    @property
    def margins(self) -> Array:
        return self.pulls - self.tolerance

    def numbers(self) -> Row:
        return super().numbers() | {"excludes": True}


@record
class Limit(Check):
    """A number that has no error, such as a count, must be at least `least` and at most `most`."""

    measured: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def passed(self) -> bool:
        return bool(self.least <= self.measured <= self.most)

    @property
    def nearest(self) -> float:
        """The limit that `measured` lies closest to."""
        return min(filter(math.isfinite, (self.least, self.most)), key=lambda limit: abs(limit - self.measured))

    def numbers(self) -> Row:
        return {"measured": float(self.measured), "expected": float(self.nearest)}


@record
class Decision(Check):
    """A test with a rule of its own has found whether `measured`, which has an `error`, reaches `least`."""

    measured: float
    least: float
    error: float
    reached: bool

    @property
    def passed(self) -> bool:
        return self.reached

    def numbers(self) -> Row:
        return Exclusion(self.name, self.measured, self.least, self.error, tolerance=0.0).numbers()


@record
class Undecided(Check):
    """The data allow no verdict, for the given `reason`. That is no pass, and yet no sign of a fault."""

    evidence: Check | None = None
    """the check whose verdict was withdrawn, if there was anything to measure"""

    @property
    def passed(self) -> bool:
        return False

    @property
    def outcome(self) -> str:
        return "undecided"

    def numbers(self) -> Row:
        return self.evidence.numbers() | {"resolution": None} if self.evidence else {}


class Judged:
    """A verdict that rests on `checks`. It counts as true only if all of them passed, so that it can be asserted."""

    checks: list[Check]

    @property
    def outcome(self) -> str:
        """The verdict as "failed" if any check failed, or else "undecided" if any is, or else "passed"."""
        return overall_outcome(self.checks)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return self.outcome == "passed"

    def __bool__(self) -> bool:
        if not self.passed:
            _LOG.warning("%r", self)  # pytest cuts off what was asserted, but shows in full what was logged
        return self.passed


def named(checks: Sequence[Check], words: str) -> Check:
    """Pick the one check whose name has these words."""
    [check] = [check for check in checks if words in check.name]
    return check


def requirement_table(checks: Sequence[Check], *, subject: str = "") -> Table:
    """Tabulate checks in their own terms, without the `subject` that their names begin with."""
    rows = [
        [check.name.removeprefix(f"{subject}: "), check.found, check.needed, MARKS[check.outcome]] for check in checks
    ]
    return ["check", "found", "needed", ""], rows


def overall_outcome(checks: Sequence[Check]) -> str:
    """Give "failed" if any check failed, or else "undecided" if any is, or else "passed"."""
    outcomes = {check.outcome for check in checks}
    return next((each for each in ("failed", "undecided") if each in outcomes), "passed")


def tally(checks: Sequence[Check]) -> str:
    """Say in one sentence what the overall outcome is, and how many checks have it."""
    outcome = overall_outcome(checks)
    if outcome == "passed":
        return f"Passed: all {len(checks)} checks."
    return f"{outcome.upper()}: {sum(check.outcome == outcome for check in checks)} of {len(checks)} checks."
