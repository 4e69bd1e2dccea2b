"""A comparison with an expected value, its verdict, and how much a pass proves."""

from collections.abc import Sequence

import numpy as np

from o3val.types import Array, Row, record


def target_labels(energy: Array, width: Array) -> list[str]:
    return [f"E = {e:g}, ε = {w:g}" for e, w in zip(energy, width, strict=True)]


@record
class Check:
    """Of one number, or of several that must all pass."""

    name: str
    measured: float | Array
    expected: float | Array
    error: float | Array
    tolerance: float = 3.0
    """in errors"""
    excludes: bool = False
    """whether `measured` must lie above `expected` by the tolerance, and not within it"""
    claim: str = ""
    labels: Sequence[object] = ()
    """of the numbers, if there are several"""
    reason: str = ""
    """why there was nothing to measure"""

    @property
    def pulls(self) -> Array:
        return np.atleast_1d(np.subtract(self.measured, self.expected) / self.error)

    @property
    def passed(self) -> bool:
        return bool(np.all(self.pulls >= self.tolerance if self.excludes else np.abs(self.pulls) <= self.tolerance))

    @property
    def resolution(self) -> float | None:
        """The least relative error in `measured` that fails a passed agreement, whichever its sign."""
        if self.excludes or not self.passed or not np.any(self.measured):
            return None
        with np.errstate(divide="ignore"):
            room = [(self.tolerance + sign * self.pulls * np.sign(self.measured)) * self.error for sign in (-1, 1)]
            return float(max(np.min(each / np.abs(self.measured)) for each in room))

    def row(self) -> Row:
        """With the numbers that come closest to failing."""
        worst = int(np.argmax(-self.pulls if self.excludes else np.abs(self.pulls)))
        numbers = np.broadcast_arrays(self.measured, self.expected, self.error, self.pulls)
        row: Row = {"name": self.name}
        if self.labels:
            row["name"] += f", worst of {self.pulls.size} ({self.labels[worst]})"
        row |= zip(("measured", "expected", "error", "pull"), (float(each[worst]) for each in numbers), strict=True)
        fields = "tolerance", "excludes", "claim", "passed", "resolution", "reason"
        return row | {name: getattr(self, name) for name in fields}
