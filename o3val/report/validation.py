"""The report of `o3val validate`: report.html, results.json and the figures as PDF."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from o3val import __version__
from o3val.check import Check
from o3val.data.screening import ranges
from o3val.formats.atomic import write_atomically
from o3val.formats.results import to_json
from o3val.lattice.diagnostics import diagnose
from o3val.report.figures import FIGURES
from o3val.report.page import Image, image, write_html
from o3val.report.plotting import save
from o3val.statistics import Estimate
from o3val.types import Row, as_rows
from o3val.validation import ladder, paper, summary
from o3val.validation.checks import TOLERANCES
from o3val.validation.study import Study

FORMAT_VERSION = 1
BUDGET_ENERGIES = [5, 10, 20, 40]


def density_rows(study: Study, rung: ladder.Rung) -> list[Row]:
    budget, energies = study.budget(rung), rung.energies
    columns = {"energy": energies, "rho": budget.value, "error": budget.error, "exact": rung.truth()}
    return as_rows(columns | budget.sources() | ({"width": rung.width(energies)} if rung.width else {}))


def _ensemble_rows(study: Study) -> Iterator[tuple]:
    for name, ensemble in study.ensembles.items():
        p, lattice = ensemble.parameters, study.lattices[name]
        sizes = f"{p.L}×{p.T}", p.beta, lattice.mass, paper.MASSES[name], f"{p.replicas}×{p.steps}"
        costs = f"{diagnose(ensemble).tau * p.bin:.1f}", f"{ensemble.cpu_seconds / 60:.0f}", paper.CLUSTER_UPDATES[name]
        yield name, *sizes, *costs, ranges(study.probe(lattice).times)


def _budget_rows(study: Study) -> Iterator[tuple]:
    for rung in ladder.RUNGS[1:]:  # bounds have no budget
        budget, truth = study.budget(rung), rung.truth()
        for i in np.searchsorted(rung.energies, BUDGET_ENERGIES):
            shares = [f"{100 * source[i] / truth[i]:.1f}" for source in (*budget.sources().values(), budget.error)]
            result = Estimate(budget.value[i], budget.error[i])
            yield rung.number, f"{rung.energies[i]:g}", result, f"{truth[i]:.4f}", *shares


def _claims(checks: list[Check]) -> Iterator[tuple]:
    for claim, own in summary.by_claim(checks).items():
        failed = sum(not check.passed for check in own)
        outcome = f"{failed} of {len(own)} FAILED" if failed else f"{len(own)} passed"
        yield f"{claim}: {outcome}", failed, summary.check_table(own)


def write_results(checks: list[Check], directory: Path, **more: object) -> None:
    results = {"format_version": FORMAT_VERSION, "version": __version__, "passed": all(c.passed for c in checks)}
    write_atomically(directory / "results.json", to_json(results | {"checks": [c.row() for c in checks]} | more) + "\n")


def draw_figures(study: Study, directory: Path) -> dict[str, Image]:
    """Save each as PDF, and return them for the page."""
    images = {}
    for number, draw in enumerate(FIGURES, 1):
        figure = draw(study)
        save(figure, directory / f"figure{number:02}_{draw.__name__}.pdf")
        images[draw.__name__] = image(figure, f"Figure {number}: {draw.__doc__}")
    return images


def write_report(study: Study, checks: list[Check], images: dict[str, Image], directory: Path) -> None:
    boxes = [row for box in study.boxes.values() for row in as_rows(vars(box))]
    densities = {rung.key: density_rows(study, rung) for rung in ladder.ALL}
    write_results(checks, directory, ladder=summary.ladder_rows(study), boxes=boxes, **densities)
    write_html(
        directory / "report.html",
        "validation.html",
        version=__version__,
        verdict=summary.verdict(checks),
        ladder_caption=summary.LADDER_CAPTION,
        ladder=summary.ladder_table(study),
        assumptions=summary.ASSUMPTIONS,
        tolerances=TOLERANCES,
        claims=_claims(checks),
        ensembles=_ensemble_rows(study),
        budget=_budget_rows(study),
        images=images,
    )
