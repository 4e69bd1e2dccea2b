"""`make compare`, or `python -m benchmarks.compare [SECTION ...]`: the table of docs/performance.md.

The two sides of each ratio are timed in turns. A row gives the number of rounds, and the median ratio with its range.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from . import gate, workloads
from .commands import BAYES, SIMULATE
from .sides import ROOT
from .workloads import (
    LARGE_STEP,
    MASS,
    MULTI_STEP,
    USUAL,
    Burst,
    Workload,
    cpu_seconds,
    in_turns,
    per_site,
    thermalised,
)


def row(what: str, ratios: np.ndarray) -> None:
    spread = f"{np.median(ratios):.3g} ({np.min(ratios):.3g} to {np.max(ratios):.3g})"
    print(f"| {what} | {len(ratios)} | {spread} |", flush=True)


def ratios(first: Workload, second: Workload, rounds: int) -> np.ndarray:
    return np.divide(*in_turns(first, second, rounds).T)


def median_of(timer: Workload, bursts: int = 9) -> Workload:
    return lambda: np.median([timer() for _ in range(bursts)])


def step_timer(burst: Burst) -> Workload:
    return per_site(workloads.steps(burst, thermalised(burst.size)))


def wall_seconds(work: Workload) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def baseline(folder: Path) -> None:
    program, source = folder / "wolff", Path(__file__).with_name("wolff.c")
    subprocess.run([os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-lm", "-o", program], check=True)
    single = median_of(per_site(workloads.single_cluster_flips(USUAL, thermalised(USUAL))), 31)
    step = median_of(step_timer(MULTI_STEP), 15)
    times = []
    for _ in range(5):  # the baseline's run takes seconds, so one serves both rows
        before = step()
        in_c = 1e-9 * float(subprocess.check_output([program, "1.63", "640", "320"]).split()[0])
        times.append([in_c, (before + step()) / 2, single()])
    in_c, steps, singles = np.transpose(times)
    row("Single-cluster update over the C baseline", singles / in_c)
    row("Multi-cluster step over the C baseline", steps / in_c)
    print(f"The C baseline takes {1e9 * np.median(in_c):.0f} ns per flipped site.", file=sys.stderr)


def sizes(_: Path) -> None:
    large, usual = step_timer(LARGE_STEP), median_of(step_timer(MULTI_STEP))
    row("That step on 2880 × 1440 over 640 × 320", ratios(large, usual, 7))


def workers(_: Path) -> None:
    import o3val

    run = partial(o3val.simulate, beta=1.63, size=(640, 320), steps=300, bin=10, thermalize=100, replicas=2)
    one, two = (partial(wall_seconds, partial(run, workers=count)) for count in (1, 2))
    row("One worker over two, wall time", ratios(one, two, 3))


def first_start(folder: Path) -> None:
    for name, (line, *files) in {"simulate": [SIMULATE], "bayes": [BAYES, workloads.stored("A1")]}.items():
        runs = [workloads.command(line, *files, NUMBA_CACHE_DIR=str(folder / f"{name}{n}")) for n in range(2)]
        first, second = np.transpose([[wall_seconds(run), wall_seconds(run)] for run in runs])
        row(f"First start of `{name}` over the second, wall time", first / second)
        print(f"The first start of {name} takes {np.median(first):.0f} s.", file=sys.stderr)


def scans(folder: Path) -> None:
    """Its rounds are the gate's pairs of processes."""
    shutil.copytree(ROOT / "o3val", folder / "o3val", ignore=shutil.ignore_patterns("__pycache__"))
    source = folder / "o3val/lattice/scans.py"
    source.write_text(source.read_text("utf-8").replace("PLAIN = ", "PLAIN = True or "), "utf-8")
    pair = partial(gate.one_pair, {"plain": folder, "vector": ROOT}, folder / "spins.npy")
    _, *pairs = (pair()["multi-cluster step with its measurements"] for _ in range(6))  # the first compiles
    row("Multi-cluster step: plain loops over the vector code", [np.median(np.divide(*each.T)) for each in pairs])


def variance(_: Path) -> None:
    seeds = itertools.count(2)

    def cost(estimator: str, bin: int) -> float:
        return workloads.variance_times_seconds(USUAL, estimator, 800, bin, 22, seed=next(seeds))

    found = ratios(partial(cost, "single", 1500), partial(cost, "multi", 3), 5)
    row("Variance × time of C(1/m): the paper's estimator over ours", found)


def lsdensities(_: Path) -> None:
    import o3val
    from examples.lsdensities_method import LsDensities

    samples, lam = workloads.mock_samples(160), 0.3
    data = o3val.Correlator.from_samples(samples, times=np.arange(1, 161), period=320)
    ours = o3val.reconstruct(data, 3 * MASS, MASS, e0=2 * MASS, lam=lam, errors="plain", norm=1)
    peer = LsDensities(samples, period=320, threshold=2 * MASS, width=MASS)
    thousand = workloads.reconstruction(160, np.linspace(3, 20, 1000), errors="plain")

    def solve() -> None:
        if abs(peer.solve(3 * MASS, lam)[0] - ours.rho[0]) > 1e-3 * ours.stat[0]:
            raise SystemExit("lsdensities gives another ρ, so the times cannot be compared")

    found = ratios(partial(cpu_seconds, solve), median_of(lambda: cpu_seconds(thousand) / 1000, 3), 2)
    row("One HLT target: lsdensities over ours", found)


if __name__ == "__main__":
    print("| Ratio | Rounds | Median (range) |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        for section in baseline, sizes, workers, first_start, scans, variance, lsdensities:
            if section.__name__ in sys.argv or len(sys.argv) == 1:
                section(Path(name))
