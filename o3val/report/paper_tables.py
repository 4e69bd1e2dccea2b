"""The analyses and the checks as words and tables, for the terminal and the page alike."""

import json

from o3val import reference
from o3val.check import MARKS, Agreement, Comparison, sensitivity_text
from o3val.exact.densities import TWO_PARTICLES
from o3val.statistics import Estimate, interval_text
from o3val.types import Row, Table
from o3val.validation.paper.analyses import BOUNDED, NUMBERED, UP_TO_160
from o3val.validation.paper.sectors import weigh
from o3val.validation.paper.study import Study

CLOSURE = reference.DIRECTORY / "closure.json"
CAPTION = (
    "The density at E = 40 m. Each analysis is compared with the exact value of its own quantity.",
    "Coverage is the fraction within 1σ and 2σ, or within the bounds, on mock data with the real noise.",
)
ASSUMPTIONS = [f"Analysis {analysis.number} assumes {analysis.assumes}." for analysis in NUMBERED]


def analysis_rows(study: Study) -> list[Row]:
    """Return each analysis at its highest energy."""
    closure = json.loads(CLOSURE.read_text("utf-8"))
    rows = []
    for analysis in NUMBERED:
        budget = study.budget(analysis)
        row = {
            "rung": analysis.number,
            "list": analysis.key,
            "title": analysis.title,
            "assumes": analysis.assumes,
            "energy": analysis.energies[-1],
            "rho": budget.value[-1],
            "error": budget.error[-1],
            "exact": analysis.truth()[-1],
            "two_particles": analysis.truth(TWO_PARTICLES)[-1],
            "interval": analysis is BOUNDED,
        }
        rows.append(row | {name: closure[analysis.key][name] for name in ("coverage", "coverage_2sigma")})
    return rows


def _result(row: Row) -> str:
    value, error = row["rho"], row["error"]
    return interval_text(value - error, value + error) if row["interval"] else str(Estimate(value, error))


def analysis_table(study: Study) -> Table:
    rows = [
        [
            f"{row['rung']}: {row['title']}",
            _result(row),
            f"{row['error'] / row['exact']:.1%}",
            f"{row['exact']:.4f}",
            f"{(row['rho'] - row['two_particles']) / row['error']:.1f}{' half widths' if row['interval'] else 'σ'}",
            f"{row['coverage']:.0%}" + ("" if row["interval"] else f", {row['coverage_2sigma']:.0%}"),
        ]
        for row in analysis_rows(study)
    ]
    return ["analysis", "result", "error", "exact", "above 2 particles", "coverage"], rows


def sector_rows(study: Study) -> list[Row]:
    ratios = weigh(study.short_distances)
    return [{"particles": n, "ratio": ratio.value, "error": ratio.error} for n, ratio in ratios.items()]


def sector_table(study: Study) -> Table:
    """Give the weights of the sectors, and the density at the highest energy."""
    rows: list[list] = [[f"ρ{n} over the exact one", ratio, 1] for n, ratio in weigh(study.short_distances).items()]
    budget = study.budget(UP_TO_160)
    rows.append(
        ["ρ at E = 160 m, ε = 79 m", Estimate(budget.value[-1], budget.error[-1]), f"{UP_TO_160.truth()[-1]:.4f}"]
    )
    return ["beyond the paper", "result", "exact"], rows


def by_claim(checks: list[Comparison]) -> dict[str, list[Comparison]]:
    """Group the checks by claim. Failures come first, among the claims and within each."""
    groups: dict[str, list[Comparison]] = {}
    for check in sorted(checks, key=lambda check: check.passed):
        groups.setdefault(check.claim, []).append(check)
    return groups


def _check_cells(check: Comparison) -> list[object]:
    """Show an agreement that passes where it is least sensitive, and any other check where it is worst."""
    point, sensitivity = check.worst, ""
    if isinstance(check, Agreement) and check.sensitivity:
        point, sensitivity = check.least_sensitive, sensitivity_text(check.sensitivity)
    name = f"{check.name} ({point.label})" if point.label else check.name
    numbers = Estimate(point.measured, point.error), f"{point.expected:.7g}", sensitivity, f"{check.worst.pull:+.1f}"
    return [name, *numbers, MARKS[check.outcome]]


def check_table(checks: list[Comparison]) -> Table:
    header = ["check", "measured", "expected", "sensitivity", "worst pull", ""]
    return header, [_check_cells(check) for check in checks]


def claim_table(checks: list[Comparison]) -> Table:
    """Return all checks in one table, each indented under its claim."""
    header, rows = check_table([])
    for claim, own in by_claim(checks).items():
        rows.append([claim] + [""] * (len(header) - 1))
        rows += [[f"  {name}", *cells] for name, *cells in check_table(own)[1]]
    return header, rows
