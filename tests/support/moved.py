"""A pytest plugin for tests/regression: it compares numbers with stored ones, and ends a run with all that moved."""

import json
import math
from typing import NamedTuple

from o3val.wording import aligned, printable

HEADING = "against the stored results"
ACCEPT = "If the change is meant, accept it and review the diff of tests/regression: make accept"


class Shift(NamedTuple):
    """A quantity that is only stored, or only new, has None for the other value, and an infinite shift."""

    quantity: str
    stored: float | None
    new: float | None
    sigmas: float


def shifts(stored, new, tolerance):
    """List what moved between two dictionaries of `Estimate`s, in units of the stored error.

    `tolerance(name)` gives the largest shift of the value that does not count, and that of its error.
    """
    found = [Shift(name, stored[name].value, None, math.inf) for name in stored if name not in new]
    found += [Shift(name, None, new[name].value, math.inf) for name in new if name not in stored]
    for name in [name for name in stored if name in new]:
        before, after = stored[name], new[name]
        pairs = {name: (before.value, after.value), f"error of {name}": (before.error, after.error)}
        for (quantity, (old, now)), allowed in zip(pairs.items(), tolerance(name), strict=True):
            sigmas = (now - old) / before.error
            if not abs(sigmas) <= allowed:
                found.append(Shift(quantity, old, now, sigmas))
    return found


def table(moved):
    """Lay out shifts, the largest first. NaN counts as infinite."""
    rows = []
    for name, *values, sigmas in sorted(moved, key=lambda shift: -math.inf if math.isnan(shift[3]) else -abs(shift[3])):
        cells = ["none" if value is None else f"{value:.8g}" for value in values]
        rows.append([name, *cells, f"{sigmas:+.2f}σ" if math.isfinite(sigmas) else ""])
    return aligned(["quantity", "stored", "new", "shift"], rows)


class Comparisons:
    """What one test tells the summary."""

    def __init__(self, node):
        self._node = node
        self.accepting = node.config.getoption("accept")

    def say(self, line):
        self._node.user_properties.append(("said", line))

    def list_moved(self, moved):
        """A worker of pytest-xdist can send only Python's own types, so each shift travels as JSON."""
        self._node.user_properties += [("moved", json.dumps(shift, default=float)) for shift in moved]

    def ask_to_accept(self):
        self._node.user_properties.append(("acceptable", True))


class MovedResults:
    def __init__(self, config):
        self._accepting = config.getoption("accept")
        self._properties = []

    def pytest_runtest_logreport(self, report):
        if report.when == "call":
            self._properties += report.user_properties

    def _all(self, kind):
        return [value for name, value in self._properties if name == kind]

    def pytest_terminal_summary(self, terminalreporter):
        lines = sorted(self._all("said"))
        if moved := self._all("moved"):
            lines += ["", *table(map(json.loads, moved)), ""]
        if self._all("acceptable"):
            lines.append("That is now stored. Review the diff of tests/regression." if self._accepting else ACCEPT)
        if lines:
            terminalreporter.section(HEADING)
            for line in lines:
                terminalreporter.line(printable(line))
