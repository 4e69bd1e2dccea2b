"""The report of `o3val validate --method`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from o3val import exact
from o3val.check import Check
from o3val.exact.finite_volume import box_spectrum
from o3val.report import page
from o3val.report.validation import write_results
from o3val.spectrum import Spectrum
from o3val.types import as_rows
from o3val.validation import summary
from o3val.validation.problems import BOX_WIDTH, GRID, changed_density
from o3val.validation.trial import Verdict

BOX_ML = 7.05  # of D1, for the drawn curve
CAPTIONS = {
    "plain": "Does it agree, down to which width, and does it see four particles? The smeared density in the "
    "continuum limit, against the exact one (solid) and two particles alone (dashed).",
    "changed": "Does it read the data? The same noise on a density with a random change (solid) from O(3)'s (dashed).",
    "box": "Does it get a discrete spectrum? A real box, against its levels (solid) and infinite volume (dashed).",
}


def _panel(axes: Axes, verdicts: Sequence[Verdict], kind: str, width: float, truth: Spectrum, other: Spectrum) -> None:
    grid = np.linspace(2, GRID[width][-1] + 1 if width in GRID else 5, 80)
    axes.plot(grid, exact_values := truth.smeared(grid, width), "k", grid, other.smeared(grid, width), "k--", lw=1)
    for style, verdict in enumerate(verdicts):
        if curve := verdict.curves.get(kind):
            own, aside = curve.width == width, 0.012 * style * np.ptp(grid)
            page.points(
                axes, curve.energy[own] + aside, curve.rho[own], curve.error[own], style, label=f" {verdict.method}"
            )
    axes.set(xlabel="$E/m$", title=f"ε = {width:g} m", ylim=(0.5 * exact_values.min(), 1.3 * exact_values.max()))


def write_report(verdicts: Sequence[Verdict], checks: Sequence[Check], directory: Path) -> None:
    """The last verdict may be HLT's, shown beside the others and without a say in `checks`."""
    methods = [
        {"method": each.method, "passed": each.passed, "findings": each.findings}
        | {kind: as_rows(vars(curve)) for kind, curve in each.curves.items()}
        for each in verdicts
    ]
    write_results(checks, {"seed": verdicts[0].seed, "methods": methods}, directory)
    parts = [page.verdict(summary.verdict(checks))]
    for each in verdicts:
        parts += [page.text(line, "p" if i else "h2") for i, line in enumerate(str(each).splitlines())]
        parts.append(page.table(*summary.check_table(each.checks)))
    full = exact.spectrum()
    spectra = {"plain": (full, exact.spectrum(2)), "changed": (changed_density(verdicts[0].seed), full)}
    for kind, pair in (spectra | {"box": (box_spectrum(BOX_ML), full)}).items():
        widths = list(GRID) if kind in spectra else [BOX_WIDTH]
        figure, [panels] = page.new_figure(len(widths), width=4 + 1.6 * len(widths), squeeze=False)
        for axes, width in zip(panels, widths, strict=True):
            _panel(axes, verdicts, kind, width, *pair)
        panels[0].set(ylabel=page.SMEARED)
        page.names_above(figure, panels[-1])
        parts.append(page.image(figure, CAPTIONS[kind]))
    page.write_html(directory / "report.html", "o3val: a method on real lattice data", parts)
