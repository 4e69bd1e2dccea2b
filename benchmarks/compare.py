"""`python -m benchmarks.compare [SECTION ...]`: the table of docs/performance.md.

The two sides of each ratio are timed in alternation, and a row gives the median ratio with its range.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import o3val
from benchmarks import workloads

ROOT, ROUNDS = Path(__file__).parents[1], 15
_SERVE = "import sys\nfrom benchmarks.workloads import *\nfor line in sys.stdin: print(eval(line), flush=True)"
Timer = Callable[[], float]


def row(what: str, first: Timer, second: Timer, unit: str, rounds: int = ROUNDS) -> None:
    pairs = np.array([(first(), second()) for _ in range(rounds)])
    ratios, (a, b) = pairs[:, 0] / pairs[:, 1], np.median(pairs, axis=0)
    ratio = f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
    print(f"| {what} | {f'{a:.3g} and {b:.3g} {unit}' if unit else ''} | {ratio} |", flush=True)


def evaluator(tree: Path) -> Callable[[str], float]:
    """Evaluates expressions among the workloads of the version in `tree`."""
    child = subprocess.Popen(
        [sys.executable, "-c", _SERVE], cwd=tree, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )

    def evaluate(expression: str) -> float:
        print(expression, file=child.stdin, flush=True)
        return float(child.stdout.readline())

    return evaluate


def scans(folder: Path) -> None:
    for name in "o3val", "benchmarks":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    source = folder / "o3val/lattice/scans.py"
    source.write_text(source.read_text().replace("PLAIN = ", "PLAIN = True or "))
    plain, vector = (partial(evaluator(tree), "nanoseconds_per_site('640x320', 'multi')") for tree in (folder, ROOT))
    row("Multi-cluster step, per site: plain scans over the vector ones", plain, vector, "ns")


def baseline(folder: Path) -> None:
    program, source = folder / "wolff", Path(__file__).with_name("wolff.c")
    subprocess.run([os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-lm", "-o", program], check=True)

    def in_c() -> float:
        return float(subprocess.check_output([program, "1.63", "640", "320"]).split()[0])

    def per_site(estimator: str, size: str = "640x320") -> Timer:
        return partial(workloads.nanoseconds_per_site, size, estimator, 40_000_000)

    def wall(workers: int) -> float:
        start = time.perf_counter()
        o3val.simulate(beta=1.63, size=(640, 320), steps=600, bin=20, thermalize=100, replicas=2, workers=workers)
        return time.perf_counter() - start

    row("Single-cluster update over the C baseline", per_site("single-update"), in_c, "ns", rounds=3)
    row("Multi-cluster step over the C baseline", per_site("multi"), in_c, "ns", rounds=3)
    row("That step on 2880 × 1440 over 640 × 320", per_site("multi", "2880x1440"), per_site("multi"), "ns", 3)
    row("One worker over two, wall time", partial(wall, 1), partial(wall, 2), "s", rounds=3)


def variance(_: Path) -> None:
    seeds = iter(range(2, 100))

    def cost(estimator: str, bin: int) -> float:
        return workloads.variance_times_seconds("640x320", estimator, 800, bin, 22, seed=next(seeds))

    what = "Variance × time of C(1/m): the paper's estimator over ours"
    row(what, partial(cost, "single", 1500), partial(cost, "multi", 3), "", rounds=5)


def lsdensities(_: Path) -> None:
    from examples.lsdensities_method import LsDensities

    samples, m, lam = workloads.mock_samples(160), workloads.MASS, 0.3
    data = o3val.Correlator.from_samples(samples, times=np.arange(1, 161), period=320)
    ours = o3val.reconstruct(data, 3 * m, m, e0=2 * m, lam=lam, errors="plain")
    peer, work = LsDensities(samples, period=320, threshold=2 * m, width=m), workloads.QUICK["hlt-double-plain"]()

    def solve() -> None:
        if abs(peer.solve(3 * m, lam)[0] - ours.rho[0]) > 1e-3 * ours.stat[0]:
            raise SystemExit("lsdensities gives another ρ, so the times cannot be compared")

    timers = partial(workloads.cpu_seconds, solve), lambda: workloads.cpu_seconds(work, 3) / 1000
    row("One HLT target: lsdensities over ours", *timers, "s", rounds=2)


if __name__ == "__main__":
    print("| Ratio | Medians | Median (range) |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for section in scans, baseline, variance, lsdensities:
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section(Path(name))
