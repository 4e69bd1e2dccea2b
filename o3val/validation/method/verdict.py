"""What `validate` gives back: a verdict at each width, and one on the method as a whole."""

import textwrap
from collections.abc import Sequence
from dataclasses import field

import numpy as np

from o3val.check import Check, Judged
from o3val.statistics import Estimate, percent_text
from o3val.types import Array, Row, Table, record
from o3val.validation.method.coverage import LEAST_COUNTED, LEAST_RESPONSE, Coverage, counted
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.questions import WIDTHS
from o3val.wording import aligned, printable_lines

PASSES, UNDERESTIMATED, DISAGREES = "passes", "dishonest", "disagrees"
UNDECIDED, NOT_REACHED, DECLINED = "undecided", "not reached", "declined"
BOX_LEFT_OUT = {
    DECLINED: " It declined the small volume.",
    NOT_REACHED: " Its errors in the small volume are too large to test.",
}


def _says_something(curves: Sequence[Curve], width: float) -> bool:
    """Say whether each curve has a result at this width whose error is small enough to count."""
    at_width = [curve.at([width]) for curve in curves]
    return all(counted(each.error, each.exact).any() for each in at_width)


def _outcome(curves: Sequence[Curve], width: float, coverage: Coverage) -> str:
    if coverage.decision is False:
        return UNDERESTIMATED
    if any(np.abs(curve.at([width]).pulls).max() > TOLERANCE for curve in curves):
        return DISAGREES
    if coverage.evasive or not _says_something(curves, width) or coverage.response < LEAST_RESPONSE:
        return NOT_REACHED
    return PASSES if coverage.decision else UNDECIDED


def box_outcome(box: Curve | None) -> str:
    """Judge the box. Results that say nothing earn no pass, and excuse no wrong one."""
    if box is None:
        return DECLINED
    if np.abs(box.pulls).max() > TOLERANCE:
        return DISAGREES
    return PASSES if np.mean(counted(box.error, box.exact)) >= LEAST_COUNTED else NOT_REACHED


def _error_text(relative: float | None) -> str:
    if relative is None:
        return ""
    return percent_text(relative) if relative <= 1 else "over 100%"


@record
class WidthVerdict:
    """How a method did at one width. A figure that could not be measured is None."""

    width: float
    outcome: str = DECLINED
    sets: int = 0
    """the redrawn data sets on which it was asked"""
    counted: float | None = None
    """the fraction of its results on them whose errors are small enough to count"""
    share: Estimate | None = None
    """of those, within 2σ"""
    factor: Estimate | None = None
    """on its errors, which would put 95% within 2σ"""
    median_error: float | None = None
    """of the continuum limit on the real data, over the exact value"""

    @classmethod
    def of(cls, width: float, curves: Sequence[Curve], coverage: Coverage) -> "WidthVerdict":
        """Judge a width that was answered. `curves` are the continuum limits of the exact and the changed density."""
        plain = curves[0].at([width])
        return cls(
            width=width,
            outcome=_outcome(curves, width, coverage),
            sets=coverage.sets,
            counted=coverage.counted_share,
            share=coverage.share if coverage.pulls else None,
            factor=coverage.factor,
            median_error=float(np.median(plain.error / plain.exact)),
        )

    @property
    def reached(self) -> bool:
        """Whether the method said enough at this width to be judged by it."""
        return self.outcome not in (NOT_REACHED, DECLINED)

    def row(self) -> Row:
        row: Row = {"width": self.width, "verdict": self.outcome, "sets": self.sets, "counted": self.counted}
        for name, found in {"coverage_2sigma": self.share, "error_factor": self.factor}.items():
            row |= {name: found and found.value, f"{name}_error": found and found.error}
        return row | {"median_error": self.median_error}

    def cells(self) -> list[str]:
        return [
            f"{self.width:g}",
            "errors too small" if self.outcome == UNDERESTIMATED else self.outcome,
            f"{100 * self.share.value:.1f} ± {100 * self.share.error:.1f}%" if self.share else "",
            str(self.factor or ""),
            _error_text(self.median_error),
            f"{self.counted:.0%} on {self.sets} data sets" if self.sets else "",
        ]


def width_table(widths: Sequence[WidthVerdict]) -> Table:
    header = ["ε/m", "verdict", "within 2σ", "errors need the factor", "median error", "errors below 25%"]
    return header, [each.cells() for each in widths]


def listed(widths: Sequence[float]) -> str:
    return f"ε = {', '.join(f'{width:g}' for width in widths)} m"


@record
class Verdict(Judged):
    """The outcome of `validate`. It counts as true if every check passed, so that ``assert validate(mine)`` works.

    Attributes
    ----------
    method : str
        The name of the method.
    seed : int
        The seed that repeats this run.
    checks : list of Check
        Each has its `name`, whether it `passed`, what was `found` and `needed`, and a `row()` of plain values.
    findings : list of str
        Sentences on the method's precision. They do not decide the verdict.
    curves : dict
        The results behind the checks, under "plain", "changed" and "box". Each has the arrays `energy`, `width`,
        `rho`, `error` and `exact`, in units of the mass, and `rows()` that hold each lattice's result too.
    error_factor : Estimate or None
        The factor on the method's errors that would put 95% of its results within 2σ, at the width where it is
        largest. Above one they are too small.
    consecutive : bool
        Whether the method was given every time slice.
    slices : dict
        The time slices that it was given on each ensemble.
    by_width : list
        For each `width`, its `outcome`: "passes", "dishonest" (its errors are too small), "disagrees", "undecided",
        "not reached" or "declined". Each has the `share` within 2σ, the `factor` that its errors need, and a `row()`.
    advice : list of str
        What may help, after a failure.
    """

    method: str
    seed: int
    checks: list[Check]
    findings: list[str]
    curves: dict[str, Curve]
    error_factor: Estimate | None = None
    consecutive: bool = False
    slices: dict[str, Array] = field(default_factory=dict)
    by_width: list[WidthVerdict] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    @property
    def widths(self) -> list[float]:
        """The widths at which the method said enough to be judged, in units of the mass. A pass holds only for them."""
        return [each.width for each in self.by_width if each.reached]

    @property
    def heading(self) -> str:
        """The widths at which the method passed or failed, and whether a pass leaves out the small volume."""
        failed = [each.width for each in self.by_width if each.outcome in (UNDERESTIMATED, DISAGREES)]
        if self.outcome == UNDECIDED:
            outcome = "is UNDECIDED"
        elif not self.passed:
            outcome = f"FAILS at {listed(failed)}" if failed else "FAILS"
        elif len(self.widths) == len(WIDTHS):
            outcome = f"passes at all widths, {listed(self.widths)}"
        else:
            outcome = f"passes at {listed(self.widths)} only"
        box = BOX_LEFT_OUT.get(box_outcome(self.curves.get("box")), "") if self.passed else ""
        return f"{self.method} {outcome}, with seed {self.seed}.{box}"

    @property
    def failures(self) -> list[str]:
        """A text for each check that did not pass, and what may help."""
        reasons = {check: check.reason or f"Found: {check.found}." for check in self.checks if not check.passed}
        return [f"{check.outcome.upper()}: {check.name}. {reason}" for check, reason in reasons.items()] + self.advice

    def __repr__(self) -> str:
        table = ["", *aligned(*width_table(self.by_width)), ""] if self.by_width else []
        text = "\n".join([self.heading, *self.failures, *table, *self.findings])
        return textwrap.indent(printable_lines(text), "  ").lstrip()
