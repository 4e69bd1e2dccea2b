"""What `validate` gives back."""

from dataclasses import field

import numpy as np

from o3val.check import Check
from o3val.statistics import Estimate
from o3val.types import Array, Row, as_rows, record
from o3val.validation.method.questions import WIDTHS
from o3val.validation.paper.published import SPACINGS
from o3val.wording import printable_lines, worded

THINNED = (
    "The time slices were thinned to τ = 1…12, 14, 16, … If the method needs evenly spaced ones, give --consecutive."
)


@record
class Curve:
    """Gaussian-smeared densities in units of m⋆. Each array has an entry for each target."""

    energy: Array
    width: Array
    rho: Array
    error: Array
    exact: Array
    on_lattices: Array | None = None
    """the method's own values and errors behind a continuum limit, as lattices x 2 x targets"""
    weights: Array | None = None
    """of each lattice in the limit, as lattices x targets; zero where it is too coarse"""

    @property
    def pulls(self) -> Array:
        return (self.rho - self.exact) / self.error

    def rows(self) -> list[Row]:
        rows = as_rows({name: getattr(self, name) for name in ("energy", "width", "rho", "error", "exact")})
        if self.on_lattices is not None and self.weights is not None:
            for i, row in enumerate(rows):
                rho, error = self.on_lattices[:, :, i].T
                columns = {"ensemble": SPACINGS, "rho": rho, "error": error, "in_fit": self.weights[:, i] != 0}
                row["lattices"] = as_rows(columns)
        return rows


def _listed(widths: list[float]) -> str:
    return ", ".join(f"{width:g}" for width in widths)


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
        The factor on the method's errors that would put 95% of its results within 2σ. Above one they are too small.
    consecutive : bool
        Whether the method was given every time slice.
    slices : dict
        The time slices that it was given on each ensemble.
    """

    method: str
    seed: int
    checks: list[Check]
    findings: list[str]
    curves: dict[str, Curve]
    error_factor: Estimate | None = None
    consecutive: bool = False
    slices: dict[str, Array] = field(default_factory=dict)

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    @property
    def widths(self) -> list[float]:
        """The widths that the method answered, in units of the mass. The verdict holds only for them."""
        return np.unique(self.curves["plain"].width).tolist() if self.curves else []

    @property
    def heading(self) -> str:
        """The verdict in one sentence, with the widths for which it holds."""
        declined = [width for width in WIDTHS if width not in self.widths]
        if not self.widths:
            return f"{self.method} FAILS, with seed {self.seed}."
        if declined:
            scope = f"ε = {_listed(self.widths)} m only (it declined {_listed(declined)} m)"
        else:
            scope = f"all widths, ε = {_listed(self.widths)} m"
        outcome = "passes at" if self.passed else "FAILS, having answered"
        return f"{self.method} {outcome} {scope}, with seed {self.seed}."

    @property
    def failures(self) -> list[str]:
        """A text for each check that failed, and what may help."""
        failed = [check for check in self.checks if not check.passed]
        texts = [f"FAILED: {check.name}. {check.reason or f'Found: {check.found}.'}" for check in failed]
        if failed and not self.consecutive:
            texts.append(worded(THINNED))
        return texts

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        text = "\n".join([self.heading, *self.failures, *self.findings])
        return printable_lines(text).replace("\n", "\n  ")
