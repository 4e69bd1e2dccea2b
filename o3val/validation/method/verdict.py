"""What `validate` gives back."""

import textwrap
from dataclasses import field

from o3val.check import Check
from o3val.statistics import Estimate
from o3val.types import Array, record
from o3val.validation.method.curves import Curve
from o3val.validation.method.questions import WIDTHS
from o3val.validation.method.widths import (
    DECLINED,
    DISAGREES,
    DISHONEST,
    NOT_REACHED,
    WidthVerdict,
    box_outcome,
    listed,
    width_table,
)
from o3val.wording import aligned, printable_lines

BOX_LEFT_OUT = {DECLINED: " It declined the box.", NOT_REACHED: " It did not reach the box."}


@record
class Verdict:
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
        Sentences on how sharp the method was. They do not decide the verdict.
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
        For each `width`, its `outcome`: "passes", "dishonest", "disagrees", "undecided", "not reached" or "declined".
        Each also has the `share` within 2σ, the `factor` that the errors need, the `median_error`, and a `row()`.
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
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    @property
    def widths(self) -> list[float]:
        """The widths at which the method said enough to be judged, in units of the mass. A pass holds only for them."""
        return [each.width for each in self.by_width if each.reached]

    @property
    def heading(self) -> str:
        """The widths that were earned or failed, and whether a pass leaves out the box."""
        failed = [each.width for each in self.by_width if each.outcome in (DISHONEST, DISAGREES)]
        if not self.passed:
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
        failed = [check for check in self.checks if not check.passed]
        return [f"FAILED: {check.name}. {check.reason or f'Found: {check.found}.'}" for check in failed] + self.advice

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        table = ["", *aligned(*width_table(self.by_width)), ""] if self.by_width else []
        text = "\n".join([self.heading, *self.failures, *table, *self.findings])
        return textwrap.indent(printable_lines(text), "  ").lstrip()
