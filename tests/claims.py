"""Assertions that say how much they prove, and the summary of them that ends a run."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from o3val.check import Check
from o3val.scoring.metrics import over_draws

SIGMAS = 4  # a false alarm once in 16,000 normal claims
SHARP = 0.1  # a claim that resolves less must say why
TOPICS = {
    "kernel expansions": ["kernel_expansion"],
    "finite volume": ["finite_volume", "boxes"],
    "small lattices": ["monte_carlo"],
    "exact densities": ["densities", "form_factors"],
    "synthetic reconstruction": ["hlt", "bases", "bounds", "bayes", "honest_errors", "analysis"],
    "the paper": ["paper"],
}
FEW_SETS = "a scatter or a share needs a thousand data sets to resolve 10%, which only `make studies` has time for"


class Claims:
    """`blunt` is the reason why a claim may not resolve a tenth."""

    def __init__(self, node):
        self._node = node
        self._topic = next((topic for topic, files in TOPICS.items() if node.path.stem[5:] in files), "other")

    def _record(self, name, passed, details, resolution=None, blunt=None):
        row = {"topic": self._topic, "claim": name, "passed": bool(passed), "resolution": resolution}
        row |= {"test": self._node.name, "details": details, "why_blunt": blunt if (resolution or 0) > SHARP else None}
        self._node.user_properties.append(("claim", row))
        assert passed, f"{name}: {details}"

    def holds(self, check, *, precision=np.inf, blunt=None):
        """The check passes, with errors below `precision` times the expected values."""
        row, resolution = check.row(), check.resolution
        details = "measured {measured:.10g} ± {error:.2g}, expected {expected:.10g}, pull {pull:+.1f}".format(**row)
        precise = precision == np.inf or np.all(check.error <= precision * np.abs(check.expected))
        self._record(row["name"], check.passed and precise, details, resolution, blunt)
        if resolution is not None:
            step = resolution * (1 + 1e-6) + 1e-15
            assert not any(replace(check, measured=check.measured * (1 + sign * step)).passed for sign in (-1, 1))
            assert resolution <= SHARP or blunt, f"{check.name} resolves only {resolution:.0%}: sharpen it, or say why"

    def agrees(self, name, measured, expected, error, *, sigmas=SIGMAS, **options):
        self.holds(Check(name, measured, expected, error, sigmas), **options)

    def equals(self, name, measured, expected, *, rel, **options):
        self.agrees(name, measured, expected, rel * abs(expected), sigmas=1, **options)

    def between(self, name, measured, low, high, **options):
        self.agrees(name, measured, (low + high) / 2, (high - low) / 2, sigmas=1, **options)

    def at_most(self, name, measured, limit):
        self._record(name, measured <= limit, f"measured {measured:.4g}, at most {limit:.3g}")

    def at_least(self, name, measured, limit):
        self._record(name, measured >= limit, f"measured {measured:.4g}, at least {limit:.3g}")

    def covers(self, name, pulls, *, within_two=0.93):
        """For pulls as data sets x targets: the errors are large enough, and not three times too large."""
        quarter, one, two = (over_draws(np.abs(pulls) < sigmas) for sigmas in (0.25, 1, 2))
        self.at_least(f"{name}: share within 1σ", one.value, 0.65 - 3 * one.error)
        self.at_least(f"{name}: share within 2σ", two.value, within_two - 3 * two.error)
        self.at_most(f"{name}: share within σ/4", quarter.value, 0.5 + 3 * quarter.error)


def _line(topic, rows):
    found = [row["resolution"] for row in rows if row["resolution"] is not None]
    sharp, median = sum(each <= SHARP for each in found), f"{np.median(found):.0e}" if found else ""
    passed = sum(row["passed"] for row in rows)
    return f"{topic:26}{len(rows):7}{passed:8}{len(found):19}{sharp:15}{median:>10}"


def summarise(reporter, path):
    """At most 30 lines: the topics, then failures, then the blunt claims by their reason."""
    reports = [report for kind in ("passed", "failed") for report in reporter.getreports(kind)]
    reports.sort(key=lambda report: report.location[:2])
    rows = [row for report in reports for name, row in getattr(report, "user_properties", ()) if name == "claim"]
    if path:
        Path(path).write_text(json.dumps(rows, indent=1) + "\n")
    if not rows:
        return
    by_topic = {topic: [row for row in rows if row["topic"] == topic] for topic in TOPICS} | {"all": rows}
    lines = [f"{'topic':26} claims  passed  with a resolution  resolving 10%    median"]
    lines += [_line(topic, own) for topic, own in by_topic.items() if own]
    lines += [f"FAILED {row['claim']}: {row['details']}" for row in rows if not row["passed"]]
    for why in dict.fromkeys(filter(None, (row["why_blunt"] for row in rows))):
        own = [row["resolution"] for row in rows if row["why_blunt"] == why]
        lines.append(f"{len(own)} blunt, up to {max(own):.0%}: {why}")
    reporter.section("claims (--claims FILE lists them all)")
    for line in lines[:26]:
        reporter.line(line)
