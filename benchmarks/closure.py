"""`python -m benchmarks.closure [errors] [analysis]`: the closure tables of docs/errors.md and docs/paper.md."""

import sys

import numpy as np

from o3val.analysis import zero_width
from o3val.scoring.coverage import measure_coverage
from o3val.scoring.synthetic import FAMILIES
from o3val.validation import closure
from o3val.validation.study import Study

SEED = 2111  # not one on which any choice was made


def errors() -> None:
    print("| λ, errors | Samples a slice | " + " | ".join(FAMILIES) + " |\n|---|---|---|---|---|")
    cases = [("star", "honest", ratio, 0.0, 400) for ratio in (0.7, 1.5, 3, 10)] + [("star", "honest", 10, 0.7, 200)]
    cases += [("calibrated", "honest", ratio, 0.0, 200) for ratio in (0.7, 1.5, 3, 10)]
    cases += [("star", "plain", ratio, 0.0, 200) for ratio in (1.5, 3, 10)]
    for i, (lam, recipe, ratio, carry, sets) in enumerate(cases):
        cells = []
        for family in FAMILIES:
            c = measure_coverage([family], ratio, sets=sets, seed=SEED + i, carry=carry, lam=lam, errors=recipe)
            cells.append(f"{c.scatter_over_stat.value:.2f}, {c.within(1).value:.0%}, {c.within(2).value:.1%}")
        print(f"| {lam}, {recipe} | {ratio}{', autocorrelated' * bool(carry)} | {' | '.join(cells)} |", flush=True)
    star, calibrated = (
        measure_coverage(list(FAMILIES), 3, sets=150, seed=SEED, lam=lam) for lam in ("star", "calibrated")
    )
    print(f"Median total error, calibrated over star: {np.median(calibrated.errors / star.errors):.2f}")


def analysis() -> None:
    lattices = Study().lattices
    print("| λ | Fit | Within 1σ | Within 2σ | Largest pull | Error at 40 m | Miss at 40 m |")
    print("|---" * 7 + "|")
    for lam in "star", "calibrated":
        trials = [
            t for f in closure.FAMILIES for t in closure.closure_trials(lattices, f, trials=20, seed=SEED, lam=lam)
        ]
        for name in "PAPER", "UNCORRELATED", "CLOSING":
            misses, quoted = closure.closure_results(trials, getattr(zero_width, name))
            pulls = np.abs(misses / quoted)
            shares = f"{np.mean(pulls < 1):.0%} | {np.mean(pulls < 2):.1%} | {pulls.max():.1f}"
            sizes = f"{np.median(quoted[:, -1]):.1%} | {np.quantile(np.abs(misses[:, -1]), 0.68):.1%}"
            print(f"| {lam} | {name.lower()} | {shares} | {sizes} |", flush=True)
        by_family = zip(closure.FAMILIES, np.split(pulls, len(closure.FAMILIES)), strict=True)
        print("Closing, within 1σ and 2σ:", *(f"{f} {np.mean(p < 1):.0%} {np.mean(p < 2):.0%};" for f, p in by_family))


if __name__ == "__main__":
    for table in errors, analysis:
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
