"""A comparison with an expected value or a limit, its outcome, and how much a pass proves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from o3val.types import Array, Row, Table, record

MARKS = {"passed": "pass", "failed": "FAIL", "undecided": "undecided"}


def target_labels(energy: Array, width: Array) -> list[str]:
    return [f"E = {e:g}, ε = {w:g}" for e, w in zip(energy, width, strict=True)]


@record
class Check:
    """A comparison of one number, or of several that must all pass.

    A limit that has no error comes from `at_least` or `at_most`, and a question without an answer from `undecided`.

    Attributes
    ----------
    name : str
        What is claimed.
    measured, expected, error : float or array
        The two sides, and the error of their difference.
    tolerance : float
        In errors.
    excludes : bool
        Whether `measured` must lie above `expected` by the tolerance, and not within it.
    claim : str
        The heading under which it is reported.
    labels : sequence
        A label for each of the numbers, if there are several.
    reason : str
        Why there was nothing to measure.
    causes : str
        What a failure suggests.
    found, needed : str
        The outcome and the requirement in the check's own terms, where numbers with errors would mislead.
    decided : bool or None
        The verdict, where a test of its own gives it and the pull does not.
    decidable : bool
        False if the data allow no verdict. That is no pass, and yet no sign of a fault.
    """

    name: str
    measured: float | Array
    expected: float | Array
    error: float | Array
    tolerance: float = 3.0
    excludes: bool = False
    claim: str = ""
    labels: Sequence[object] = ()
    reason: str = ""
    found: str = ""
    needed: str = ""
    decided: bool | None = None
    causes: str = ""
    decidable: bool = True

    @classmethod
    def at_least(cls, name: str, measured: float, least: float, **words: Any) -> "Check":
        """Require a number that has no error, such as a count, to reach a limit."""
        return cls(name, measured, least, error=0.0, tolerance=0.0, decided=bool(measured >= least), **words)

    @classmethod
    def at_most(cls, name: str, measured: float, most: float, **words: Any) -> "Check":
        """Require a number that has no error to stay within a limit."""
        return cls(name, measured, most, error=0.0, tolerance=0.0, decided=bool(measured <= most), **words)

    @classmethod
    def undecided(cls, name: str, reason: str, **words: Any) -> "Check":
        """Record why a claim could not be decided."""
        return cls(name, 0.0, 0.0, error=0.0, tolerance=0.0, decided=False, **words).as_undecided(reason)

    def as_undecided(self, reason: str) -> "Check":
        """Keep the numbers of this check, but withdraw its verdict."""
        return replace(self, decided=False, decidable=False, reason=reason)

    @property
    def pulls(self) -> Array:
        """Each difference over its error. A check that has a verdict of its own, and no error, has the pull zero."""
        if self.decided is not None and not np.any(self.error):
            return np.zeros(np.size(self.measured))
        return np.atleast_1d(np.subtract(self.measured, self.expected) / self.error)

    @property
    def passed(self) -> bool:
        """Whether the claim holds."""
        if self.decided is not None:
            return self.decided
        if self.excludes:
            return bool(np.all(self.pulls >= self.tolerance))
        return bool(np.all(np.abs(self.pulls) <= self.tolerance))

    @property
    def outcome(self) -> str:
        """The verdict as "passed", "failed" or "undecided"."""
        if self.passed:
            return "passed"
        return "failed" if self.decidable else "undecided"

    @property
    def resolution(self) -> float | None:
        """The least relative error in `measured` that would turn this pass into a failure.

        An agreement must fail for either sign of that error, and an exclusion for the one that can fail it.
        """
        if self.decided is not None or not self.passed or not np.any(self.measured):
            return None
        with np.errstate(divide="ignore"):
            relative_error = self.error / np.abs(self.measured)
        if self.excludes:
            return float(np.min((self.pulls - self.tolerance) * relative_error))
        outwards = self.pulls * np.sign(self.measured)
        to_grow = np.min((self.tolerance - outwards) * relative_error)
        to_shrink = np.min((self.tolerance + outwards) * relative_error)
        return float(max(to_grow, to_shrink))

    @property
    def worst(self) -> int:
        """The index of the number that comes closest to failing."""
        return int(np.argmax(-self.pulls if self.excludes else np.abs(self.pulls)))

    def row(self) -> Row:
        """Give plain values, with the numbers that come closest to failing."""
        row: Row = {"name": self.name}
        if self.labels:
            row["name"] += f", worst of {self.pulls.size} ({self.labels[self.worst]})"
        numbers = np.broadcast_arrays(self.measured, self.expected, self.error, self.pulls)
        for name, values in zip(("measured", "expected", "error", "pull"), numbers, strict=True):
            row[name] = float(values[self.worst])
        for name in "tolerance", "excludes", "claim", "passed", "resolution", "reason", "found", "needed", "causes":
            row[name] = getattr(self, name)
        return row | {"outcome": self.outcome}


def requirement_table(checks: Sequence[Check], *, subject: str = "") -> Table:
    """Tabulate checks in their own terms, without the `subject` that their names begin with."""
    rows = [
        [check.name.removeprefix(f"{subject}: "), check.found, check.needed, MARKS[check.outcome]] for check in checks
    ]
    return ["check", "found", "needed", ""], rows


def tally(checks: Sequence[Check]) -> str:
    """Say in one sentence whether all checks passed."""
    failed = sum(not check.passed for check in checks)
    return f"FAILED: {failed} of {len(checks)} checks." if failed else f"Passed: all {len(checks)} checks."
