"""The report of `o3val validate`: report.html, results.json and the figures as PDF."""

from collections.abc import Iterator

import numpy as np

from o3val.analysis import Budget
from o3val.analysis.levels import NUMBERS, QUANTITIES
from o3val.check import Comparison, tally
from o3val.data.times import ranges
from o3val.lattice.diagnostics import diagnose
from o3val.report import paper_tables
from o3val.report.figures import FIGURES
from o3val.report.folder import ReportFolder
from o3val.runs.simulation import THERMALIZE
from o3val.statistics import Estimate
from o3val.threads import single_threaded
from o3val.types import Progress, Row, as_rows
from o3val.validation.paper import analyses, published
from o3val.validation.paper.checks import TOLERANCES, stored_checks
from o3val.validation.paper.fresh import checks_of_fresh_runs, fresh_a1, fresh_pairs
from o3val.validation.paper.study import Study

BUDGET_ENERGIES = [5, 10, 20, 40]
STEPS_PER_TASK = 150  # of the fresh run, which take about as long as an analysis or a figure does


def density_rows(budget: Budget, analysis: analyses.Analysis) -> list[Row]:
    energies = analysis.energies
    columns = {"energy": energies, "rho": budget.value, "error": budget.error, "exact": analysis.truth()}
    return as_rows(columns | budget.sources() | ({"width": analysis.width(energies)} if analysis.width else {}))


def _ensemble_rows(study: Study) -> Iterator[tuple]:
    for name, ensemble in study.ensembles.items():
        p = ensemble.parameters
        lattice = study.lattice(name)
        sizes = f"{p.L}×{p.T}", p.beta, lattice.mass, published.MASSES[name], f"{p.replicas}×{p.steps}"
        costs = (
            f"{diagnose(ensemble).tau * p.bin:.1f}",
            f"{ensemble.cpu_seconds / 60:.0f}",
            published.CLUSTER_UPDATES[name],
        )
        yield name, *sizes, *costs, ranges(study.probe(lattice).times)


def _budget_rows(study: Study) -> Iterator[tuple]:
    for analysis in analyses.NUMBERED[1:]:  # bounds have no budget
        budget = study.budget(analysis)
        truth = analysis.truth()
        name = f"{analysis.number}: {analysis.title}"
        for i in np.searchsorted(analysis.energies, BUDGET_ENERGIES):
            shares = [f"{100 * source[i] / truth[i]:.1f}" for source in (*budget.sources().values(), budget.error)]
            result = Estimate(budget.value[i], budget.error[i])
            yield name, f"{analysis.energies[i]:g}", result, f"{truth[i]:.4f}", *shares


def _level_rows(study: Study) -> Iterator[tuple]:
    limit = study.levels["continuum"]
    for i, name in enumerate(QUANTITIES):
        for j, n in enumerate(NUMBERS):
            exact = getattr(limit.exact, name)[j]
            sources = limit.statistical, limit.excited, limit.fit, limit.error
            shares = [f"{100 * abs(source[i, j]) / exact:.2f}" for source in sources]
            yield name.replace("_", " "), n, Estimate(limit.values[i, j], limit.error[i, j]), f"{exact:.4f}", *shares


def _claims(checks: list[Comparison]) -> Iterator[tuple]:
    for claim, own in paper_tables.by_claim(checks).items():
        failed = sum(not check.passed for check in own)
        outcome = f"{failed} of {len(own)} FAILED" if failed else f"{len(own)} passed"
        yield f"{claim}: {outcome}", failed, paper_tables.check_table(own)


def figure_names() -> list[str]:
    return [f"figure{number:02}_{draw.__name__}" for number, draw in enumerate(FIGURES, 1)]


@single_threaded()
def reproduce(study: Study, folder: ReportFolder, *, steps: int, seed: int, progress: Progress) -> list[Comparison]:
    """Analyse the stored ensembles and draw the figures while A1 is simulated afresh. Then write the report."""
    tasks = [analysis.key for analysis in analyses.ALL] + figure_names()
    done = dict.fromkeys(["simulation", *tasks], 0)

    def report(part: str, amount: int = STEPS_PER_TASK) -> None:
        done[part] = amount
        progress(sum(done.values()), 2 * (THERMALIZE + steps) + STEPS_PER_TASK * len(tasks))

    images = {}
    with fresh_a1(steps=steps, seed=seed, progress=lambda taken, _: report("simulation", taken)) as fresh:
        for analysis in analyses.ALL:
            study.budget(analysis)
            report(analysis.key)
        for number, (name, draw) in enumerate(zip(figure_names(), FIGURES, strict=True), 1):
            images[draw.__name__] = folder.add_figure(name, draw(study), f"Figure {number}: {draw.__doc__}")
            report(name)
        pairs = fresh_pairs(study, seed)
        checks = stored_checks(study)
        ensembles = list(_ensemble_rows(study))
        checks = checks_of_fresh_runs(study, fresh.result(), pairs) + checks

    boxes = [row for box in study.boxes.values() for row in as_rows(vars(box))]
    levels = [row for each in study.levels.values() for row in each.rows()]
    densities = {analysis.key: density_rows(study.budget(analysis), analysis) for analysis in analyses.ALL}
    lists = {"ladder": paper_tables.analysis_rows(study), "sectors": paper_tables.sector_rows(study)}
    folder.write_results(checks, **lists, boxes=boxes, levels=levels, **densities)
    folder.write_page(
        "validation.html",
        verdict=tally(checks),
        caption=paper_tables.CAPTION,
        analyses=paper_tables.analysis_table(study),
        assumptions=paper_tables.ASSUMPTIONS,
        sectors=paper_tables.sector_table(study),
        tolerances=TOLERANCES,
        claims=_claims(checks),
        ensembles=ensembles,
        budget=_budget_rows(study),
        levels=_level_rows(study),
        images=images,
    )
    return checks
