"""The report of `o3val validate`: report.html, results.json and the figures as PDF."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from o3val import __version__, exact
from o3val.formats.atomic import write_atomically
from o3val.formats.results import to_json
from o3val.lattice.diagnostics import diagnose
from o3val.report import figures, page
from o3val.statistics import Estimate
from o3val.types import Row
from o3val.validation import paper
from o3val.validation.checks import FRESH, STORED, Check, check_table, verdict
from o3val.validation.study import ENERGIES, RULES, Study

FORMAT_VERSION = 1


def density_rows(study: Study, rule: str) -> list[Row]:
    budget = study.density[rule]
    columns = {"energy": ENERGIES, "rho": budget.value, "error": budget.error, "exact": exact.density(ENERGIES)}
    return [{name: column[i] for name, column in (columns | budget.sources()).items()} for i in range(ENERGIES.size)]


def _ensemble_table(study: Study) -> str:
    rows = []
    for name, ensemble in study.ensembles.items():
        p, mass = ensemble.parameters, study.lattices[name].mass
        rows.append([
            name, f"{p.L}×{p.T}", p.beta, mass, paper.MASSES[name], round(mass.value * p.L), round(mass.value * p.T),
            f"{p.replicas}×{p.steps}", f"{diagnose(ensemble).tau * p.bin:.1f}", f"{ensemble.cpu_seconds / 60:.0f}",
            f"{paper.CLUSTER_UPDATES[name] / 1e10:g}e10",
        ])  # fmt: skip
    header = [
        "",
        "L×T",
        "β",
        "a m⋆",
        "paper's a m⋆",
        "m⋆L",
        "m⋆T",
        "steps",
        "τ_int at most",
        "CPU min",
        "paper's updates",
    ]
    return page.table(header, rows)


def _budget_table(study: Study) -> str:
    rows = []
    for i in np.searchsorted(ENERGIES, [4, 6, 10, 14, 20, 30, 40]):
        truth = exact.density(ENERGIES[i])
        for rule, budget in study.density.items():
            shares = [f"{100 * source[i] / truth:.1f}" for source in (*budget.sources().values(), budget.error)]
            fit = study.extrapolations[rule]
            shifts = (100 / truth * np.ravel(fit.continuum.shift(side, fit.weights[[i], 0])) for side in "LT")
            result = Estimate(budget.value[i], budget.error[i])
            rows.append([f"{ENERGIES[i]:g}", rule, result, f"{truth:.4f}", *shares, *(Estimate(*s) for s in shifts)])
    sources = ["statistics", "kernel", "a → 0", "finite L", "finite T", "ε → 0", "total", "Δ_L", "Δ_T"]
    return page.table(["E/m⋆", "λ", "ρ(E)", "exact", *sources], rows)


def write_report(study: Study, checks: Sequence[Check], directory: Path) -> None:
    passed = all(check.passed for check in checks)
    results = {"format_version": FORMAT_VERSION, "version": __version__, "passed": passed}
    results |= {"checks": [check.row() for check in checks], "density": density_rows(study, RULES[0])}
    write_atomically(
        directory / "results.json", to_json(results | {"density_star": density_rows(study, "star")}) + "\n"
    )
    images = {}
    for number, draw in enumerate(figures.FIGURES, 1):
        figure = draw(study)
        page.save(figure, directory / f"figure{number:02}_{draw.__name__}.pdf")
        images[draw] = page.image(figure, f"Figure {number}: " + " ".join((draw.__doc__ or "").split()))
    parts = [
        page.text(verdict(study, checks), css="verdict" if passed else "verdict failed"),
        page.text(
            f"o3val {__version__} repeats the analysis of Bulava, Hansen, Hansen, Patella and Tantalo, "
            "arXiv:2111.12774, on its own ensembles. Figures have the paper's numbers."
        ),
        images.pop(figures.density),
        page.text("Ensembles", "h2"),
        page.text("Ours beside the paper's Table II. Steps and τ_int count multi-cluster steps."),
        _ensemble_table(study),
        page.text("Error budget", "h2"),
        page.text(
            "In percent of the exact value. “Kernel” is the bias of the imperfect reconstruction. The measured shifts "
            "Δ_L and Δ_T count as far as they exceed twice their own error. They and a → 0 "
            "add linearly, the rest in quadrature."
        ),
        _budget_table(study),
        page.text("Checks", "h2"),
        page.text(f"A check passes within {STORED:g} errors, or {FRESH:g} for the fresh simulation."),
        page.table(*check_table(checks)),
        page.text("Figures", "h2"),
        page.text("Figures 4 to 8 use the calibrated λ."),
        *images.values(),
        page.text("Messages of the analysis", "h2"),
        *(page.text(note) for note in study.notes or ["None."]),
    ]
    page.write_html(directory / "report.html", "The O(3) spectral density from the lattice", parts)
