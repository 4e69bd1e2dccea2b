"""The verdict at one width. A method passes there if it is right, honest, and says something about the data."""

from collections.abc import Sequence

import numpy as np

from o3val.statistics import Estimate, percent_text
from o3val.types import Row, Table, record
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.honesty import LEAST_COUNTED, LEAST_RESPONSE, Honesty, counted

PASSES, DISHONEST, DISAGREES = "passes", "dishonest", "disagrees"
UNDECIDED, NOT_REACHED, DECLINED = "undecided", "not reached", "declined"


def _says_something(curves: Sequence[Curve], width: float) -> bool:
    """Say whether each curve has a result at this width whose error is small enough to count."""
    at_width = [curve.at([width]) for curve in curves]
    return all(counted(each.error, each.exact).any() for each in at_width)


def _outcome(curves: Sequence[Curve], width: float, honesty: Honesty) -> str:
    if honesty.decision is False:
        return DISHONEST
    if any(np.abs(curve.at([width]).pulls).max() > TOLERANCE for curve in curves):
        return DISAGREES
    if honesty.evasive or not _says_something(curves, width) or honesty.response < LEAST_RESPONSE:
        return NOT_REACHED
    return PASSES if honesty.decision else UNDECIDED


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
    """the share of its results on them whose errors are small enough to count"""
    share: Estimate | None = None
    """of those, within 2σ"""
    factor: Estimate | None = None
    """on its errors, which would put 95% within 2σ"""
    median_error: float | None = None
    """of the continuum limit on the real data, over the exact value"""

    @classmethod
    def of(cls, width: float, curves: Sequence[Curve], honesty: Honesty) -> "WidthVerdict":
        """Judge a width that was answered. `curves` are the continuum limits of the exact and the changed density."""
        plain = curves[0].at([width])
        return cls(
            width=width,
            outcome=_outcome(curves, width, honesty),
            sets=honesty.sets,
            counted=honesty.counted_share,
            share=honesty.share if honesty.pulls else None,
            factor=honesty.factor,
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
            self.outcome,
            f"{100 * self.share.value:.1f} ± {100 * self.share.error:.1f}%" if self.share else "",
            str(self.factor or ""),
            _error_text(self.median_error),
            f"{self.counted:.0%} on {self.sets} data sets" if self.sets else "",
        ]


def width_table(widths: Sequence[WidthVerdict]) -> Table:
    header = ["ε/m", "verdict", "within 2σ", "errors need the factor", "median error", "results that count"]
    return header, [each.cells() for each in widths]


def listed(widths: Sequence[float]) -> str:
    return f"ε = {', '.join(f'{width:g}' for width in widths)} m"
