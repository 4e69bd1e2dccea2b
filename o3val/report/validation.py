"""The report of `o3val validate`: report.html, results.json and the figures as PDF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from o3val import __version__, exact
from o3val.check import Check
from o3val.data.screening import ranges
from o3val.formats.atomic import write_atomically
from o3val.formats.results import to_json
from o3val.lattice.diagnostics import diagnose
from o3val.report import figures, page
from o3val.statistics import Estimate
from o3val.types import Row, as_rows
from o3val.validation import ladder, paper, summary
from o3val.validation.checks import EXCLUDED, FRESH, STORED
from o3val.validation.study import Study

FORMAT_VERSION = 1
BUDGET_ENERGIES = [5, 10, 20, 40]


def density_rows(study: Study, rung: ladder.Rung) -> list[Row]:
    budget, energies = study.budget(rung), rung.energies
    columns = {"energy": energies, "rho": budget.value, "error": budget.error, "exact": rung.truth(exact.spectrum())}
    columns |= budget.sources() | ({"width": rung.width(energies)} if rung.width else {})
    return as_rows(columns)


def _ensemble_table(study: Study) -> str:
    rows = []
    for name, ensemble in study.ensembles.items():
        p, lattice = ensemble.parameters, study.lattices[name]
        used = study.probe(lattice).times
        sizes = f"{p.L}×{p.T}", p.beta, lattice.mass, paper.MASSES[name], f"{p.replicas}×{p.steps}"
        costs = f"{diagnose(ensemble).tau * p.bin:.1f}", f"{ensemble.cpu_seconds / 60:.0f}", paper.CLUSTER_UPDATES[name]
        rows.append([name, *sizes, *costs, ranges(used)])
    header = ",L×T,β,a m⋆,paper's a m⋆,steps,τ_int at most,CPU min,paper's updates,slices in use"
    return page.table(header.split(","), rows)


def _budget_table(study: Study) -> str:
    rows = []
    for rung in ladder.RUNGS[1:]:  # bounds have no budget
        budget, truth = study.budget(rung), rung.truth(exact.spectrum())
        for i in np.searchsorted(rung.energies, BUDGET_ENERGIES):
            shares = [f"{100 * source[i] / truth[i]:.1f}" for source in (*budget.sources().values(), budget.error)]
            result = Estimate(budget.value[i], budget.error[i])
            rows.append([rung.number, f"{rung.energies[i]:g}", result, f"{truth[i]:.4f}", *shares])
    sources = ["statistics", "method", "a → 0", "finite L", "finite T", "ε → 0", "total"]
    return page.table(["rung", "E/m⋆", "result", "exact", *sources], rows)


def _check_tables(checks: Sequence[Check]) -> list[str]:
    parts = []
    for claim, own in summary.by_claim(checks).items():
        failed = sum(not check.passed for check in own)
        title = f"{claim}: " + (f"{failed} of {len(own)} FAILED" if failed else f"{len(own)} passed")
        parts.append(page.folded(title, page.table(*summary.check_table(own)), shown=failed > 0))
    return parts


def write_results(checks: Sequence[Check], more: Row, directory: Path) -> None:
    results = {"format_version": FORMAT_VERSION, "version": __version__, "passed": all(c.passed for c in checks)}
    write_atomically(directory / "results.json", to_json(results | {"checks": [c.row() for c in checks]} | more) + "\n")


def draw_figures(study: Study, directory: Path) -> dict[object, str]:
    """Save each as PDF, and return them as HTML."""
    images = dict[object, str]()
    for number, draw in enumerate(figures.FIGURES, 1):
        figure = draw(study)
        page.save(figure, directory / f"figure{number:02}_{draw.__name__}.pdf")
        images[draw] = page.image(figure, f"Figure {number}: " + " ".join((draw.__doc__ or "").split()))
    return images


def write_report(study: Study, checks: Sequence[Check], images: dict[object, str], directory: Path) -> None:
    results = {
        "ladder": summary.ladder_rows(study),
        "boxes": [row for box in study.boxes.values() for row in box.rows()],
    }
    write_results(checks, results | {rung.key: density_rows(study, rung) for rung in ladder.ALL}, directory)
    parts = [
        page.verdict(summary.verdict(checks)),
        page.text(
            f"o3val {__version__} repeats the analysis of Bulava, Hansen, Hansen, Patella and Tantalo, "
            "arXiv:2111.12774, on its own ensembles. Figures 1 to 11 have the paper's numbers."
        ),
        page.text("The ladder at E = 40 m", "h2"),
        *map(page.text, summary.LADDER_CAPTION),
        page.table(*summary.ladder_table(study)),
        *map(page.text, summary.ASSUMPTIONS),
        images.pop(figures.density),
        page.text("Small boxes", "h2"),
        images.pop(figures.boxes),
        page.text("Checks", "h2"),
        page.text(
            f"An agreement passes within {STORED:g} errors, or {FRESH:g} for the fresh simulation. "
            f"An exclusion passes beyond {STORED:g}, or {EXCLUDED:g} in a box. For bounds, the error is the half width "
            "and the tolerance is one. “Resolves” is the least relative error that would fail a check."
        ),
        *_check_tables(checks),
        page.text("Ensembles", "h2"),
        page.text("Beside the paper's Table II. τ_int counts multi-cluster steps. Hardly sampled slices are dropped."),
        _ensemble_table(study),
        page.text("Error budget", "h2"),
        page.text(
            "In percent of the exact value. “Method” is what its assumptions leave open. Volume errors are "
            "the measured |Δ_L| and |Δ_T| on rung 2, and come from theory on the others. They and a → 0 add linearly, "
            "the rest in quadrature."
        ),
        _budget_table(study),
        page.text("Figures", "h2"),
        page.text("Figures 4 to 8 use the calibrated λ."),
        *images.values(),
    ]
    page.write_html(directory / "report.html", "The O(3) spectral density from the lattice", parts)
