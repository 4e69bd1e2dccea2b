"""The report of `o3val validate --method`."""

import numpy as np
from matplotlib.figure import Figure

from o3val.check import Check, requirement_table, tally
from o3val.data.times import ranges
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.exact.finite_volume import box_spectrum
from o3val.plots.drawing import SMEARED, arrows, band, names_above, new_figure, points
from o3val.report.folder import ReportFolder
from o3val.spectrum import Spectrum
from o3val.statistics import Estimate
from o3val.types import Array, Row, Table
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.questions import BOX_ENERGIES, BOX_WIDTH, GRID, changed_density
from o3val.validation.method.verdict import Verdict, width_table
from o3val.validation.paper.published import SPACINGS

BOX_ML = 7.05  # of D1, for the drawn curve
LARGEST_PULL = 6.0  # on the axis
FIGURES = {"plain": "method_exact_density", "changed": "method_changed_density", "box": "method_box"}
CAPTIONS = {
    "plain": "The smeared density in the continuum limit, against the exact one (solid) and two particles (dashed).",
    "changed": "The same noise on a density (solid) that differs at random from that of the O(3) model (dashed).",
    "box": "The finite-volume ensemble D1, against its exact levels (solid) and infinite volume (dashed).",
}
CURVES = {
    "plain": ("exact", "two particles alone"),
    "changed": ("exact, with the change", "O(3), without it"),
    "box": ("exact, from the levels", "infinite volume"),
}
PULLS = f"Below are the pulls, which must lie within ±{TOLERANCE:g} (dotted). An arrow marks a point off the axis."


def _figure(verdicts: list[Verdict], kind: str, grids: dict[float, Array], truth: Spectrum, other: Spectrum) -> Figure:
    """Draw a column for each width in `grids`, with the densities above and the pulls below."""
    layout = {"sharex": "col", "squeeze": False, "height_ratios": [2, 1]}
    figure, panels = new_figure(len(grids), 2, width=8 + 0.8 * len(grids), height=4.8, **layout)
    for (top, bottom), width in zip(panels.T, grids, strict=True):
        grid = np.linspace(2, 1.1 * grids[width][-1], 80)
        exact = truth.smeared(grid, width)
        top.plot(grid, exact, "k", label=CURVES[kind][0])
        top.plot(grid, other.smeared(grid, width), "k--", label=CURVES[kind][1])
        top.set(title=f"ε = {width:g} m", ylim=(0.5 * exact.min(), 1.3 * exact.max()))
        bottom.set(xlabel="$E/m$", ylim=(-LARGEST_PULL, LARGEST_PULL))
        band(bottom, 0, 1, "within 1σ")
        for limit in -TOLERANCE, TOLERANCE:
            bottom.axhline(limit, color="0.4", ls=":", label=f"limit of {TOLERANCE:g}σ")
        for style, verdict in enumerate(verdicts):
            if kind not in verdict.curves:
                continue
            curve = verdict.curves[kind]
            own = curve.width == width
            x = curve.energy[own] + 0.012 * style * np.ptp(grid)
            points(top, x, curve.rho[own], curve.error[own], style, label=f" {verdict.method}")
            points(bottom, x, curve.pulls[own], None, style)
            arrows(top, x, curve.rho[own], style)
            arrows(bottom, x, curve.pulls[own], style, numbered=True)
    panels[0, 0].set(ylabel=SMEARED)
    panels[1, 0].set(ylabel="pull")
    names_above(figure)
    return figure


def _lattice_table(curve: Curve) -> Table:
    """Put each lattice's result beside the limit. Brackets mark one that is too coarse for the fit."""
    rows = []
    for row, pull in zip(curve.rows(), curve.pulls, strict=True):
        cells = [f"{row['energy']:g}", f"{row['width']:g}"]
        for lattice in row["lattices"]:
            result = Estimate(lattice["rho"], lattice["error"])
            cells.append(f"{result}" if lattice["in_fit"] else f"[{result}]")
        rows.append([*cells, Estimate(row["rho"], row["error"]), f"{row['exact']:.4f}", f"{pull:+.1f}"])
    return ["E/m", "ε/m", *SPACINGS, "a = 0", "exact", "pull"], rows


def _row(verdict: Verdict) -> Row:
    factor = verdict.error_factor
    row = {
        "method": verdict.method,
        "passed": verdict.passed,
        "findings": verdict.findings,
        "widths": verdict.widths,
        "error_factor": factor.value if factor else None,
        "error_factor_error": factor.error if factor else None,
        "by_width": [each.row() for each in verdict.by_width],
    }
    return row | {kind: curve.rows() for kind, curve in verdict.curves.items()}


def slices_used(verdict: Verdict) -> str:
    if verdict.consecutive:
        return "Consecutive time slices: " + "; ".join(f"{name} τ = {ranges(t)}" for name, t in verdict.slices.items())
    ends = ", ".join(f"{times[-1]} on {name}" for name, times in verdict.slices.items())
    return f"Thinned time slices: τ = 1 to 12, then every 2nd to 32, every 4th to 64, and every 8th up to {ends}"


def write_report(verdicts: list[Verdict], checks: list[Check], folder: ReportFolder) -> None:
    """Write the report. The last verdict may be HLT's, which is shown beside the others and has no say in `checks`."""
    first = verdicts[0]
    methods = [_row(each) for each in verdicts]
    folder.write_results(checks, seed=first.seed, consecutive=first.consecutive, slices=first.slices, methods=methods)
    figures = {
        "plain": _figure(verdicts, "plain", GRID, O3, TWO_PARTICLES),
        "changed": _figure(verdicts, "changed", GRID, changed_density(first.seed), O3),
        "box": _figure(verdicts, "box", {BOX_WIDTH: BOX_ENERGIES}, box_spectrum(BOX_ML), O3),
    }
    images = [folder.add_figure(FIGURES[kind], figures[kind], f"{CAPTIONS[kind]} {PULLS}") for kind in figures]
    parts = [
        {
            "heading": each.heading,
            "lines": [*each.failures, *each.findings],
            "widths": width_table(each.by_width),
            "checks": requirement_table(each.checks, subject=each.method),
            "lattices": {kind: _lattice_table(each.curves[kind]) for kind in ("plain", "changed") if each.curves},
        }
        for each in verdicts
    ]
    folder.write_page("trial.html", verdict=tally(checks), slices=slices_used(first), methods=parts, images=images)
