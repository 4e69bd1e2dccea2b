"""The screen that ends a run: a line for each physical statement, with the worst of the claims behind it."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from o3val.formats.atomic import write_atomically
from o3val.statistics import percent_text
from o3val.wording import printable
from tests.support.statements import TOPICS

OTHER = "other methods and tools"
HEADING = "what was validated: the worst result, and the least error that is seen"


@dataclass
class Evidence:
    """What the tests of one statement have reported."""

    claims: list = field(default_factory=list)
    failures: list = field(default_factory=list)


def _failure(report, claims):
    """Give the numbers of a failed test, or else its last words, and then its name."""
    failed = [f"{row['claim']}: {row['details']}" for row in claims if not row["passed"]]
    crash = getattr(report.longrepr, "reprcrash", None)
    return [*(failed or str(crash.message if crash else report.longrepr).splitlines()[:1]), f"in {report.nodeid}"]


def gather(reports):
    """Sort the claims and the failures by statement. Those of tests without one go under None."""
    found = {}
    for report in sorted(reports, key=lambda report: report.location[:2]):
        properties = getattr(report, "user_properties", ())
        evidence = found.setdefault(dict(properties).get("statement"), Evidence())
        claims = [row for name, row in properties if name == "claim"]
        evidence.claims += claims
        if report.failed:
            evidence.failures += _failure(report, claims)
    return found


def _size(resolution):
    return percent_text(float(f"{resolution:.2g}")) if resolution >= 1e-3 else f"{resolution:.0e}"


def _line(text, place, evidence):
    """Write a statement's line, with the claim that comes nearest to failing, and the resolution of the bluntest.

    Limits on one side only back up the comparisons, and are shown if there are none, with their least margin.
    """
    start = f"  {'FAIL' if evidence.failures else 'pass'}  {text:46} {place:9}"
    if evidence.failures or not evidence.claims:
        return start.rstrip()
    shown = [row for row in evidence.claims if not row["one_sided"]] or evidence.claims
    worst = max(shown, key=lambda row: row["strain"])
    resolutions = [row["resolution"] or 0 for row in shown]
    resolution = min(resolutions) if worst["one_sided"] else max(resolutions)
    return f"{start} {worst['found']:38} sees {_size(resolution)}"


def screen(found, *, verbose):
    """List the lines of the summary. With `verbose`, each blunt claim follows its statement, with the reason."""
    lines = []
    for topic, statements in TOPICS.items():
        tested = {text: place for text, place in statements.items() if text in found}
        lines += [topic] if tested else []
        for text, place in tested.items():
            lines.append(_line(text, place, found[text]))
            lines += [f"        {line}" for line in found[text].failures]
            blunt = [row for row in found[text].claims if verbose and row["why_blunt"]]
            lines += [f"        {row['claim']} sees {row['resolution']:.0%}: {row['why_blunt']}" for row in blunt]
    if others := found.get(None, Evidence()).claims:
        lines.append(f"Claims on {OTHER}: {sum(row['passed'] for row in others)} of {len(others)} pass.")
        lines += [f"  FAIL  {row['claim']}: {row['details']}, in {row['test']}" for row in others if not row["passed"]]
    return lines


def _rows(found):
    topics = {text: (topic, place) for topic, statements in TOPICS.items() for text, place in statements.items()}
    rows = []
    for text, evidence in found.items():
        topic, place = topics.get(text, (OTHER, None))
        rows += [{"topic": topic} | row | {"statement": text, "place": place} for row in evidence.claims]
    return rows


def summarise(reporter, path):
    """Print the screen, and write every claim to `path` if there is one."""
    found = gather([report for kind in ("passed", "failed", "error") for report in reporter.getreports(kind)])
    if path:
        write_atomically(Path(path), json.dumps(_rows(found), indent=1) + "\n")
    if lines := screen(found, verbose=reporter.verbosity > 0):
        reporter.section(HEADING)
        for line in lines:
            reporter.line(printable(line))
