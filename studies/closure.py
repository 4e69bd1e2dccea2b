"""`python -m studies.closure [TABLE ...]`: the closure tables of docs/hlt.md and docs/paper.md."""

import sys
from dataclasses import replace

import numpy as np

from o3val import reconstruct
from o3val.errors import quietly
from o3val.formats.stored.atomic import write_atomically
from o3val.formats.stored.manifest import register
from o3val.formats.stored.results import to_json
from o3val.report import paper_tables
from o3val.scoring import synthetic
from o3val.types import Array
from o3val.validation.paper import analyses
from o3val.validation.paper.published import MASSES
from o3val.validation.paper.study import Study
from tests.support import closure
from tests.support.coverage import FAMILIES, MASS, TIMES, Coverage, measure_coverage

SEED = 2111  # not one on which any choice was made
COLUMNS = "Within 1σ | Within 2σ | Largest pull | Median error at 40 m | Miss at 40 m, 68%"


def _coverage(c: Coverage) -> str:
    return f"{c.scatter_over_stat.value:.2f}, {c.within(1).value:.0%}, {c.within(2).value:.1%}"


def errors() -> None:
    print("| λ, errors | Samples a slice | " + " | ".join(FAMILIES) + " |\n|---|---|---|---|---|")
    cases = [("star", "honest", ratio, 0.0, 400) for ratio in (0.7, 10)] + [("star", "honest", 10, 0.7, 200)]
    cases += [("calibrated", "honest", ratio, 0.0, 200) for ratio in (0.7, 10)]
    cases += [("star", "plain", ratio, 0.0, 200) for ratio in (1.5, 10)]
    for i, (lam, recipe, ratio, carry, sets) in enumerate(cases):
        cells = []
        for family in FAMILIES:
            c = measure_coverage([family], ratio, sets=sets, seed=SEED + i, carry=carry, lam=lam, errors=recipe)
            cells.append(_coverage(c))
        print(f"| {lam}, {recipe} | {ratio}{', autocorrelated' * bool(carry)} | {' | '.join(cells)} |", flush=True)
    star, calibrated = (
        measure_coverage(list(FAMILIES), 3, sets=150, seed=SEED, lam=lam) for lam in ("star", "calibrated")
    )
    print(f"Median total error, calibrated over star: {np.median(calibrated.errors / star.errors):.2f}")


def bases() -> None:
    print("| Basis | λ⋆ | calibrated |\n|---|---|---|")
    axes = [
        ("sinh", False),
        ("thermal", False),
        *((name, p) for name in ("baryon", "staggered") for p in (False, True)),
    ]
    for basis, partner in axes:
        options = {"sets": 300, "seed": SEED, "basis": basis, "partner": partner}
        cells = (_coverage(measure_coverage(list(FAMILIES), 3, lam=lam, **options)) for lam in ("star", "calibrated"))
        print(f"| {basis}{', partner' * partner} | {' | '.join(cells)} |", flush=True)


def growing() -> None:
    """A density that grows like ω², as an R-ratio does, with 400 samples of 40 slices. The kernels are Gaussian."""
    rng = np.random.default_rng(SEED)
    energies, choices = MASS * np.array([3, 5, 7, 9]), [{}, {"lam": "calibrated"}, {"lam": "calibrated", "alpha": 1.99}]
    pulls, errors = np.zeros((2, len(choices), 200, energies.size))
    for n in range(200):
        flat = FAMILIES[["smooth", "resonance"][n % 2]](rng)
        spectrum = replace(flat, density=lambda omega, flat=flat: omega**2 * flat.density(omega))
        mean = synthetic.lattice_correlator(spectrum, MASS, TIMES, 80)
        covariance = synthetic.model_covariance(mean, TIMES, level=10 ** rng.uniform(-4, -2.3), growth=0.07, memory=5)
        samples = synthetic.draw_samples(rng, mean, covariance, 400)
        width = rng.uniform(1, 3)
        for i, options in enumerate(choices):
            with quietly():
                found = reconstruct(samples, energies, MASS * width, times=TIMES, period=80, e0=2 * MASS, **options)
            pulls[i, n] = np.abs(found.rho - spectrum.smeared(energies / MASS, width)) / found.error
            errors[i, n] = found.error
    print("| Options | Default's error over this one, 5%, 50%, 95% | Within 2σ | Beyond 4σ |\n|---|---|---|---|")
    for options, pull, error in zip(choices, pulls, errors, strict=True):
        gains = ", ".join(f"{each:.1f}" for each in np.quantile(errors[0] / error, [0.05, 0.5, 0.95]))
        print(f"| {options} | {gains} | {np.mean(pull < 2):.1%} | {np.mean(pull > 4):.1%} |", flush=True)


def _figures(misses: Array, errors: Array) -> dict[str, float]:
    pulls = np.abs(misses / errors)
    return {
        "sets": len(pulls),
        "coverage": np.mean(pulls < 1),
        "coverage_2sigma": np.mean(pulls < 2),
        "largest_pull": pulls.max(),
        "error_at_40": np.median(errors[:, -1]),
        "miss_at_40": np.quantile(np.abs(misses[:, -1]), 0.68),
    }


def _cells(found: dict[str, float]) -> str:
    shares = f"{found['coverage']:.0%} | {found['coverage_2sigma']:.1%} | {found['largest_pull']:.1f}"
    return f"{shares} | {found['error_at_40']:.1%} | {found['miss_at_40']:.1%}"


def whole() -> None:
    """Also rewrites reference_data/closure.json, which the report quotes."""
    trials, stored = list(closure.Mocks(Study().lattices).trials(10, seed=SEED)), {}
    print(f"| Analysis | {COLUMNS} | Weakest family |\n" + "|---" * 7 + "|")
    for analysis in analyses.UP_TO_40:
        misses, quoted = closure.closure_results(trials, analysis)
        stored[analysis.key] = _figures(misses, quoted)
        shares = (np.abs(misses) < 2 * quoted).reshape(len(closure.FAMILIES), -1).mean(axis=1)
        weakest = f"{list(closure.FAMILIES)[shares.argmin()]}, {shares.min():.0%}"
        print(f"| {analysis.number}: {analysis.title} | {_cells(stored[analysis.key])} | {weakest} |", flush=True)
    write_atomically(paper_tables.CLOSURE, to_json(stored) + "\n", force=True)
    origin = f"closure tests on {len(trials)} sets of mock ensembles, seed {SEED}"
    register(paper_tables.CLOSURE, origin=origin, command="python -m studies.closure whole")


def statistics() -> None:
    """The paper's recipe, with our covariances scaled to the paper's precision in a m⋆ and beyond.

    The errors are medians at 40 m, and the miss is its 68% quantile, all in percent.
    """
    study = Study()
    paper = {name: (each.mass.error / MASSES[name].error) ** 2 for name, each in study.lattices.items()}
    sources = "statistical", "finite_L", "finite_T", "continuum", "zero_width"
    print(
        f"| Statistics | Core-hours | Error | Least | {' | '.join(sources)} | Miss | Within 2σ |\n" + "|---" * 11 + "|"
    )
    cases = {"ours": dict.fromkeys(paper, 1.0)}
    cases |= {f"{times} × the paper's": {name: times * paper[name] for name in paper} for times in (1, 10, 100, 1000)}
    for label, factors in cases.items():
        hours, rows = sum(factors[name] * each.cpu_seconds for name, each in study.ensembles.items()) / 3600, []
        for lattices, spectrum in closure.Mocks(study.lattices, factors).trials(10, seed=SEED):
            budget, truth = analyses.PUBLISHED.run(lattices, closure.ENERGIES), spectrum.density(40.0)
            parts = [budget.value - truth, budget.error, *(budget.sources()[name] for name in sources)]
            rows.append(100 * np.abs(parts)[:, -1] / truth)
        miss, error, *parts = np.transpose(rows)
        cells = [np.median(error), error.min(), *np.median(parts, axis=1), np.quantile(miss, 0.68)]
        shown = " | ".join(f"{cell:.1f}" for cell in cells)
        print(f"| {label} | {hours:,.0f} | {shown} | {np.mean(miss < 2 * error):.0%} |", flush=True)


def stability() -> None:
    """The quoted error over 30 sets of ensembles that differ only in their noise."""
    mocks, rng = closure.Mocks(Study().lattices), np.random.default_rng(SEED)
    spectrum = closure.FAMILIES["falling"](rng)
    trials = [(mocks.draw(rng, spectrum, 0.5), spectrum) for _ in range(30)]
    print("| Analysis | " + " | ".join(f"{energy:g} m" for energy in closure.ENERGIES) + " |\n" + "|---" * 6 + "|")
    for analysis in analyses.SMEARED, analyses.PUBLISHED, analyses.MODELLED:
        ranges = 100 * np.quantile(closure.closure_results(trials, analysis)[1], [0.05, 0.95], axis=0).T
        print(
            f"| {analysis.number} | " + " | ".join(f"{low:.1f} to {high:.1f}" for low, high in ranges) + " |",
            flush=True,
        )


if __name__ == "__main__":
    for table in errors, bases, growing, whole, statistics, stability:
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
