"""Assertions that say how much they prove, and the summary of them that ends a run.

A claim records what was measured, and its resolution: the least relative error in that which would fail it.
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from o3val.check import Check
from o3val.formats.atomic import write_atomically
from o3val.scoring.metrics import over_draws

SIGMAS = 4  # a false alarm once in 16,000 normal claims
SHARP = 0.1  # a claim that resolves less must say why
TOPICS = {
    "the textbook": ["textbook"],
    "kernel expansions": ["kernel_expansion"],
    "finite volume": ["finite_volume", "boxes"],
    "small lattices": ["monte_carlo", "check_spins"],
    "exact densities": ["densities", "form_factors"],
    "synthetic reconstruction": ["hlt", "bases", "bounds", "bayes", "honest_errors", "analysis", "units", "wild"],
    "the paper": ["paper"],
}
FEW_SETS = "a scatter or a share needs a thousand data sets to resolve 10%, which only `make studies` has time for"
ONE_SIDED = "a limit on one side only, which is kept with room to spare"
COVERAGE = "errors that are cautious, or judged on few data sets, must shrink by more than a tenth to fail"


def _short_of_coverage(pulls, within_two, sigmas):
    """Whether too few pulls lie within 1σ or 2σ. No share is given a larger error than its mark would have."""
    for reach, least in (1, 0.65), (2, within_two):
        share = over_draws(np.abs(pulls) < reach)
        error = min(share.error, np.sqrt(least * (1 - least) / len(pulls)))
        if share.value < least - sigmas * error:
            return True
    return False


class Claims:
    """`blunt` is the reason why a claim may not resolve a tenth. A claim is exact unless it rests on random data."""

    def __init__(self, node):
        self._node = node
        self._topic = next((topic for topic, files in TOPICS.items() if node.path.stem[5:] in files), "other")
        self._random = bool({"seed", "study"} & set(node.fixturenames))

    def _record(self, name, passed, details, resolution, *, statistical, blunt=None):
        resolution = None if resolution is None else float(resolution)
        is_blunt = resolution is not None and resolution > SHARP
        row = {"topic": self._topic, "claim": name, "passed": bool(passed), "resolution": resolution}
        row |= {"kind": "statistical" if statistical else "exact", "test": self._node.name, "details": details}
        self._node.user_properties.append(("claim", row | {"why_blunt": blunt if is_blunt else None}))
        assert passed, f"{name}: {details}"
        assert blunt or not is_blunt, f"{name} resolves only {resolution:.0%}: sharpen it, or say why"

    def holds(self, check, *, precision=np.inf, blunt=None, statistical=True):
        """The check passes, with errors below `precision` times the expected values."""
        row, resolution = check.row(), check.resolution
        details = "measured {measured:.10g} ± {error:.2g}, expected {expected:.10g}, pull {pull:+.1f}".format(**row)
        precise = precision == np.inf or np.all(check.error <= precision * np.abs(check.expected))
        blunt = blunt or (ONE_SIDED if check.excludes else None)
        self._record(row["name"], check.passed and precise, details, resolution, statistical=statistical, blunt=blunt)
        if resolution is not None:
            change = (resolution * (1 + 1e-6) + 1e-15) * np.abs(check.measured)
            for sign in [-1] if check.excludes else [-np.sign(check.measured), np.sign(check.measured)]:
                assert not replace(check, measured=check.measured + sign * change).passed

    def agrees(self, name, measured, expected, error, *, sigmas=SIGMAS, **options):
        self.holds(Check(name, measured, expected, error, sigmas), **options)

    def equals(self, name, measured, expected, *, rel, statistical=False, **options):
        self.agrees(name, measured, expected, rel * np.abs(expected), sigmas=1, statistical=statistical, **options)

    def between(self, name, measured, low, high, **options):
        centre, half = (low + high) / 2, (high - low) / 2
        self.agrees(name, measured, centre, half, sigmas=1, statistical=self._random, **options)

    def vanishes(self, name, difference, limit):
        """A relative difference between two routes is below `limit`, which is thus the resolution."""
        self._record(
            name, difference <= limit, f"measured {difference:.3g}, at most {limit:g}", limit, statistical=False
        )

    def _one_sided(self, name, measured, side, limit, allowance):
        room = side * (measured - limit) + allowance
        details = f"measured {measured:.4g}, at {'least' if side > 0 else 'most'} {limit:.3g}"
        if allowance:
            details += f", within {allowance:.2g}"
        resolution = float(room / max(abs(measured), abs(limit))) if room >= 0 else None
        self._record(name, room >= 0, details, resolution, statistical=self._random, blunt=ONE_SIDED)

    def at_most(self, name, measured, limit, *, allowance=0.0):
        """`allowance` is what the statistical error of the measurement may add."""
        self._one_sided(name, measured, -1, limit, allowance)

    def at_least(self, name, measured, limit, *, allowance=0.0):
        self._one_sided(name, measured, 1, limit, allowance)

    def covers(self, name, pulls, *, within_two=0.93, sigmas=3, planted=2.5):
        """For pulls as data sets x targets: the errors are large enough, and not many times too large.

        The same claim must fail once the errors are divided by `planted`. A method whose errors are cautious by
        design needs less allowance for chance, and takes fewer `sigmas`.
        """
        one, two, quarter = (over_draws(np.abs(pulls) < reach) for reach in (1, 2, 0.25))
        failing = next((f for f in 1.05 ** np.arange(80) if _short_of_coverage(f * pulls, within_two, sigmas)), 50)
        details = f"measured {one} within 1σ and {two} within 2σ; fails with the errors divided by {failing:.2f}"
        self._record(f"{name}: coverage", failing > 1, details, 1 - 1 / failing, statistical=True, blunt=COVERAGE)
        assert _short_of_coverage(planted * pulls, within_two, sigmas), f"{name} has no power: {details}"
        self.at_most(f"{name}: share within σ/4", quarter.value, 0.5, allowance=3 * quarter.error)


def _line(topic, rows):
    cells = [f"{topic:26}{len(rows):7}{sum(row['passed'] for row in rows):8}"]
    for kind in "exact", "statistical":
        found = [row["resolution"] for row in rows if row["kind"] == kind and row["resolution"] is not None]
        sharp = f"{sum(each <= SHARP for each in found)} of {len(found)}"
        cells.append(f"{sharp:>16}{np.median(found):8.0e}" if found else " " * 24)
    return "".join(cells).rstrip()


def summarise(reporter, path):
    """At most 30 lines: the topics, then failures, then the blunt claims by their reason."""
    reports = [report for kind in ("passed", "failed") for report in reporter.getreports(kind)]
    reports.sort(key=lambda report: report.location[:2])
    rows = [row for report in reports for name, row in getattr(report, "user_properties", ()) if name == "claim"]
    if path:
        write_atomically(Path(path), json.dumps(rows, indent=1) + "\n")
    if not rows:
        return
    by_topic = {topic: [row for row in rows if row["topic"] == topic] for topic in TOPICS} | {"all": rows}
    lines = [f"{'':41}{'exact claims':>24}{'statistical claims':>24}"]
    lines += [f"{'topic':26} claims  passed" + "   resolving 10%  median" * 2]
    lines += [_line(topic, own) for topic, own in by_topic.items() if own]
    lines += [f"FAILED {row['claim']}: {row['details']}" for row in rows if not row["passed"]]
    for why in dict.fromkeys(filter(None, (row["why_blunt"] for row in rows))):
        own = [row["resolution"] for row in rows if row["why_blunt"] == why]
        lines.append(f"{len(own)} blunt, up to {max(own):.0%}: {why}")
    reporter.section("claims (--claims FILE lists them all)")
    for line in lines[:29]:
        reporter.line(line)
