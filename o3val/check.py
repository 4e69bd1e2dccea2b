"""A comparison with an expected value, its verdict, and how much a pass proves."""

from collections.abc import Sequence

import numpy as np

from o3val.types import Array, Row, Table, record


def target_labels(energy: Array, width: Array) -> list[str]:
    return [f"E = {e:g}, ε = {w:g}" for e, w in zip(energy, width, strict=True)]


@record
class Check:
    """A comparison of one number, or of several that must all pass.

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

    @property
    def pulls(self) -> Array:
        """Each difference over its error."""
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
        return row


def requirement_table(checks: Sequence[Check], *, subject: str = "") -> Table:
    """Tabulate checks in their own terms, without the `subject` that their names begin with."""
    rows = [
        [check.name.removeprefix(f"{subject}: "), check.found, check.needed, "pass" if check.passed else "FAIL"]
        for check in checks
    ]
    return ["check", "found", "needed", ""], rows


def tally(checks: Sequence[Check]) -> str:
    """Say in one sentence whether all checks passed."""
    failed = sum(not check.passed for check in checks)
    return f"FAILED: {failed} of {len(checks)} checks." if failed else f"Passed: all {len(checks)} checks."
