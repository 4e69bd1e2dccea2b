"""`python -m benchmarks.compare [SECTION ...]`: the table of docs/performance.md.

The two sides of each ratio are timed in alternation, and a row gives the median ratio with its
range. Version 0.1.0 comes from the git history and runs in a process of its own.
"""

import os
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

ROOT, RELEASE, ROUNDS = Path(__file__).parents[1], "773034f", 15
_SERVE = "import sys\nfrom benchmarks.workloads import *\nfor line in sys.stdin: print(eval(line), flush=True)"
Timer = Callable[[], float]


def row(what: str, first: Timer, second: Timer, unit: str, target: str = "", rounds: int = ROUNDS) -> None:
    pairs = np.array([(first(), second()) for _ in range(rounds)])
    ratios, (a, b) = pairs[:, 0] / pairs[:, 1], np.median(pairs, axis=0)
    ratio = f"{np.median(ratios):.3g} ({ratios.min():.3g} to {ratios.max():.3g})"
    print(f"| {what} | {f'{a:.3g} and {b:.3g} {unit}' if unit else ''} | {ratio} | {target} |", flush=True)


def evaluator(tree: Path) -> Callable[[str], float]:
    """Evaluates expressions among the workloads of the version in `tree`."""
    child = subprocess.Popen(
        [sys.executable, "-c", _SERVE], cwd=tree, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )

    def evaluate(expression: str) -> float:
        print(expression, file=child.stdin, flush=True)
        return float(child.stdout.readline())

    return evaluate


def wall_seconds(tree: Path, line: str, *, uncompiled: bool = False) -> float:
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": str(tree)} | ({"NUMBA_CACHE_DIR": folder} if uncompiled else {})
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "o3val", *line.split()], cwd=folder, env=env, check=True, capture_output=True
        )
        return time.perf_counter() - start


def release(old: Path) -> None:
    before, now = evaluator(old), evaluator(ROOT)
    for what, expression, unit, target in [
        ("Multi-cluster step, per site", "nanoseconds_per_site('640x320', 'multi')", "ns", "≥ 1.4"),
        ("HLT with honest errors, 1000 targets", "cpu_seconds(QUICK['hlt-double-honest'](), 3)", "s", "≥ 2.5"),
    ]:
        row(f"{what}: 0.1.0 over today", partial(before, expression), partial(now, expression), unit, target)


def starts(old: Path) -> None:
    line = "simulate --beta 1.63 --size 16x16 --steps 100 --out run.h5"
    first = (partial(wall_seconds, tree, line, uncompiled=True) for tree in (ROOT, old))
    row("First start of `simulate`: today over 0.1.0", *first, "s", "≤ 0.5", rounds=3)
    if folder := os.environ.get("O3VAL_DATA"):
        line = f"reconstruct {Path(folder, 'etas.data').resolve()} --energy 0.4:1:0.1 --width 0.2 --e0 0.3 --tmin 2"
        for method, target in ("hlt", "≤ 1"), ("bounds", "≤ 2"), ("bayes", "≤ 2"):
            (now := partial(wall_seconds, ROOT, f"{line} --method {method}"))()  # compiles
            row(f"`reconstruct etas.data`: {method} over 0.1.0", now, partial(wall_seconds, old, line), "s", target)


def baseline(old: Path) -> None:
    program, source = old / "wolff", Path(__file__).with_name("wolff.c")
    subprocess.run([os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-lm", "-o", program], check=True)

    def in_c() -> float:
        return float(subprocess.check_output([program, "1.63", "640", "320"]).split()[0])

    def per_site(estimator: str, size: str = "640x320") -> Timer:
        return partial(workloads.nanoseconds_per_site, size, estimator, 40_000_000)

    def wall(workers: int) -> float:
        start = time.perf_counter()
        o3val.simulate(beta=1.63, size=(640, 320), steps=600, bin=20, thermalize=100, replicas=2, workers=workers)
        return time.perf_counter() - start

    row("Single-cluster update over the C baseline", per_site("single-update"), in_c, "ns", "≤ 0.8", rounds=3)
    row("Multi-cluster step over the C baseline", per_site("multi"), in_c, "ns", "≤ 1.0", rounds=3)
    row("That step on 2880 × 1440 over 640 × 320", per_site("multi", "2880x1440"), per_site("multi"), "ns", "≤ 1.5", 3)
    row("One worker over two, wall time", partial(wall, 1), partial(wall, 2), "s", "≥ 1.85", rounds=3)


def variance(_: Path) -> None:
    seeds = iter(range(2, 100))

    def cost(estimator: str, bin: int) -> float:
        return workloads.variance_times_seconds("640x320", estimator, 800, bin, 22, seed=next(seeds))

    what = "Variance × time of C(1/m): the paper's estimator over ours"
    row(what, partial(cost, "single", 1500), partial(cost, "multi", 3), "", "≥ 350", rounds=5)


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
    row("One HLT target: lsdensities over ours", *timers, "s", "≥ 10,000", rounds=2)


if __name__ == "__main__":
    print("| Ratio | Medians | Median (range) | Target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", name], input=archive, check=True)
        for section in release, starts, baseline, variance, lsdensities:
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section(Path(name))
