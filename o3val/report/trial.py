"""The report of `o3val validate --method`."""

from pathlib import Path

import numpy as np

from o3val.check import Check
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.exact.finite_volume import box_spectrum
from o3val.report.page import Image, image, write_html
from o3val.report.plotting import SMEARED, names_above, new_figure, points
from o3val.report.validation import write_results
from o3val.spectrum import Spectrum
from o3val.types import Array, as_rows
from o3val.validation import summary
from o3val.validation.problems import BOX_ENERGIES, BOX_WIDTH, GRID, changed_density
from o3val.validation.trial import Verdict

BOX_ML = 7.05  # of D1, for the drawn curve
CAPTIONS = {
    "plain": "Does it agree, down to which width, and does it see four particles? The smeared density in the "
    "continuum limit, against the exact one (solid) and two particles alone (dashed).",
    "changed": "Does it read the data? The same noise on a density with a random change (solid) from O(3)'s (dashed).",
    "box": "Does it get a discrete spectrum? A real box, against its levels (solid) and infinite volume (dashed).",
}


def _figure(verdicts: list[Verdict], kind: str, grids: dict[float, Array], truth: Spectrum, other: Spectrum) -> Image:
    """A panel for each width in `grids`, up to its highest energy."""
    figure, [panels] = new_figure(len(grids), width=4 + 1.6 * len(grids), squeeze=False)
    for axes, width in zip(panels, grids, strict=True):
        grid = np.linspace(2, 1.1 * grids[width][-1], 80)
        exact = truth.smeared(grid, width)
        axes.plot(grid, exact, "k", grid, other.smeared(grid, width), "k--")
        for style, verdict in enumerate(verdicts):
            if curve := verdict.curves.get(kind):
                own, x = curve.width == width, curve.energy + 0.012 * style * np.ptp(grid)
                points(axes, x[own], curve.rho[own], curve.error[own], style, label=f" {verdict.method}")
        axes.set(xlabel="$E/m$", title=f"ε = {width:g} m", ylim=(0.5 * exact.min(), 1.3 * exact.max()))
    panels[0].set(ylabel=SMEARED)
    names_above(figure, axes)
    return image(figure, CAPTIONS[kind])


def write_report(verdicts: list[Verdict], checks: list[Check], directory: Path) -> None:
    """The last verdict may be HLT's, shown beside the others and without a say in `checks`."""
    seed = verdicts[0].seed
    methods = [
        {"method": each.method, "passed": each.passed, "findings": each.findings}
        | {kind: as_rows(vars(curve)) for kind, curve in each.curves.items()}
        for each in verdicts
    ]
    write_results(checks, directory, seed=seed, methods=methods)
    images = [
        _figure(verdicts, "plain", GRID, O3, TWO_PARTICLES),
        _figure(verdicts, "changed", GRID, changed_density(seed), O3),
        _figure(verdicts, "box", {BOX_WIDTH: BOX_ENERGIES}, box_spectrum(BOX_ML), O3),
    ]
    parts = [(str(each).splitlines(), summary.check_table(each.checks)) for each in verdicts]
    write_html(directory / "report.html", "trial.html", verdict=summary.verdict(checks), methods=parts, images=images)
