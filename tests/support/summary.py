"""A pytest plugin: it selects physical statements by name, and ends a run with a line for each."""

import json
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import pytest

from o3val import InputError
from o3val.check import sensitivity_text
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.ownership import check_output, stamp
from o3val.wording import printable
from tests.support import statements

PHYSICS = Path(__file__).parents[1] / "physics"
OTHER = "other methods and tools"
HEADING = "what was validated, each at its least sensitive point"


def _statement_of(item):
    mark = item.get_closest_marker("statement")
    return mark.args[0] if mark else None


def _named(name):
    """List the statements that are marked by that name, or have it in their text or their topic."""
    mark = getattr(statements, name, None)
    if isinstance(mark, pytest.MarkDecorator):
        return list(mark.args)
    places = [(topic, text) for topic, texts in statements.TOPICS.items() for text in texts]
    return [text for topic, text in places if name.lower() in f"{topic}\n{text}".lower()]


def _all_tests(folder):
    """Count the tests of each statement, also in the files that were not asked for. Long ones are optional.

    A file that cannot be read may hold a test of any statement, and so counts as one of each.
    """
    counts = Counter()
    for path in sorted(PHYSICS.glob("test_*.py")):
        try:
            items = pytest.Module.from_parent(folder, path=path).collect()
            counts.update(_statement_of(item) for item in items if not item.get_closest_marker("long"))
        except (Exception, pytest.fail.Exception):
            counts.update(text for texts in statements.TOPICS.values() for text in texts)
    return counts


@dataclass
class Evidence:
    """What the tests of one statement have reported."""

    needed: int = 0
    """the number of all its tests"""
    passed: int = 0
    claims: list = field(default_factory=list)
    failures: list = field(default_factory=list)

    @property
    def outcome(self):
        if self.failures:
            return "FAIL"
        return "pass" if self.passed >= self.needed else f"partial, {self.passed} of {self.needed}"


def _test_of(report):
    """Name the test, without the group that pytest-xdist adds to some of its reports."""
    return re.sub(r"@\w+$", "", report.nodeid)


def _failure(report, claims):
    """Give the numbers of a failed test, or else its last words, and then its name."""
    failed = [row["details"] for row in claims if not row["passed"]]
    crash = getattr(report.longrepr, "reprcrash", None)
    last_words = str(crash.message if crash else report.longrepr).splitlines()[:1]
    return [*(failed or last_words), f"in {_test_of(report)}"]


def _shown(claims):
    """Pick the claim that stands for all: the least sensitive, or else the limit that is nearest to failing."""
    if sensitive := [row for row in claims if row["sensitivity"]]:
        return max(sensitive, key=lambda row: row["sensitivity"])
    return min(claims, key=lambda row: row["room"] or 0)


def _lines(text, place, evidence, *, verbose):
    """Write a statement's line, and below it the failures. With `verbose`, each blunt claim follows with its reason."""
    line = f"  {evidence.outcome}  {text:46} {place:8}"
    if evidence.claims and not evidence.failures:
        row = _shown(evidence.claims)
        line += f" {row['found']:56}"
        line += f" sensitivity {sensitivity_text(row['sensitivity'])}" if row["sensitivity"] else ""
    blunt = [row for row in evidence.claims if verbose and row["why_blunt"]]
    reasons = [f"{row['claim']} has {sensitivity_text(row['sensitivity'])}: {row['why_blunt']}" for row in blunt]
    return [line.rstrip(), *(f"        {each}" for each in evidence.failures + reasons)]


def screen(found, *, verbose):
    """List the lines of the summary, from the evidence for each statement. That of other tests stands under None."""
    lines = []
    for topic, places in statements.TOPICS.items():
        tested = [text for text in places if text in found]
        lines += [topic] if tested else []
        for text in tested:
            lines += _lines(text, places[text], found[text], verbose=verbose)
    if others := found.get(None, Evidence()).claims:
        lines.append(f"Claims on {OTHER}: {sum(row['passed'] for row in others)} of {len(others)} pass.")
        lines += [f"  FAIL  {row['details']}, in {row['test']}" for row in others if not row["passed"]]
    return lines


def _rows(found):
    topics = {text: (topic, place) for topic, places in statements.TOPICS.items() for text, place in places.items()}
    rows = []
    for text, evidence in found.items():
        topic, place = topics.get(text, (OTHER, None))
        rows += [{"topic": topic} | row | {"statement": text, "place": place} for row in evidence.claims]
    return rows


class Summary:
    """It keeps the reports itself, since pytest's own list hides those that the debugger has shown."""

    def __init__(self, config):
        self._path = config.getoption("claims")
        self._selected = set()
        self._reports = {}
        for name in config.getoption("statement"):
            if not _named(name):
                raise pytest.UsageError(
                    f"No statement has {name!r} in its name. Topics: {'; '.join(statements.TOPICS)}."
                )
            self._selected.update(_named(name))
        try:
            check_output(self._path, "list of claims", force=False)
        except InputError as error:
            raise pytest.UsageError(str(error).replace(", or give force=True", "")) from None

    def pytest_collection_modifyitems(self, config, items):
        physics = [item for item in items if item.path.is_relative_to(PHYSICS)]
        needed = _all_tests(physics[0].getparent(pytest.Dir)) if physics else {}
        for item in physics:
            text = _statement_of(item)
            is_long = bool(item.get_closest_marker("long"))
            item.user_properties += [("statement", text), ("needed", needed[text]), ("long", is_long)]
        if self._selected:
            config.hook.pytest_deselected(items=[item for item in items if _statement_of(item) not in self._selected])
            items[:] = [item for item in items if _statement_of(item) in self._selected]

    def pytest_runtest_setup(self, item):
        if item.path.is_relative_to(PHYSICS) and not _statement_of(item):
            pytest.fail("It is evidence for nothing. Give it a mark of tests/support/statements.py.", pytrace=False)

    def pytest_runtest_logreport(self, report):
        self._reports.setdefault(_test_of(report), []).append(report)

    def _gather(self):
        """Sort the tests by statement. The report of a crashed worker has no properties, but that of the set-up has."""
        found = {}
        for _, reports in sorted(self._reports.items()):
            properties = max((report.user_properties for report in reports), key=len)
            about = dict(properties)
            claims = [row for name, row in properties if name == "claim"]
            evidence = found.setdefault(about.get("statement"), Evidence(about.get("needed", 0)))
            evidence.claims += claims
            if failed := [report for report in reports if report.failed]:
                evidence.failures += _failure(failed[0], claims)
            elif any(report.when == "call" and report.passed for report in reports) and not about.get("long"):
                evidence.passed += 1
        return found

    def pytest_terminal_summary(self, terminalreporter):
        found = self._gather()
        if self._path:
            rows = _rows(found) or [{}]
            rows[-1]["stamp"] = stamp("list of claims")
            write_atomically(self._path, json.dumps(rows, indent=1) + "\n")
        if lines := screen(found, verbose=terminalreporter.verbosity > 0):
            terminalreporter.section(HEADING)
            for line in lines:
                terminalreporter.line(printable(line))
