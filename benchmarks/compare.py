"""`python -m benchmarks.compare`: the table of docs/performance.md, with the baselines in the same run."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import o3val
from benchmarks import workloads

A1, A4 = "640x320", "2880x1440"


def row(what: str, measured: str, target: str) -> None:
    print(f"| {what} | {measured} | {target} |", flush=True)


def wall_seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "o3val", *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def peak_bytes(size: str) -> int:
    code = (
        "import o3val, resource, sys, tempfile, warnings; warnings.simplefilter('ignore')\n"
        "with tempfile.TemporaryDirectory() as folder:\n"
        f"    o3val.simulate(beta=1.85, size=({size.replace('x', ',')}), steps=4, thermalize=40, replicas=1,\n"
        "                   out=folder + '/run.h5')\n"
        "print(resource.getrusage(0).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
    )
    return int(subprocess.check_output([sys.executable, "-c", code]))


def monte_carlo(folder: Path) -> None:
    source = Path(__file__).with_name("wolff.c")
    subprocess.run(
        [os.environ.get("CC", "cc"), "-O3", "-march=native", source, "-lm", "-o", folder / "wolff"], check=True
    )
    baseline = float(subprocess.check_output([folder / "wolff", "1.63", "640", "320"]).split()[0])
    single, multi, large = (
        np.median([workloads.nanoseconds_per_site(size, kind, 40_000_000) for _ in range(3)])
        for size, kind in ((A1, "single-update"), (A1, "multi"), (A4, "multi"))
    )
    row("C baseline, per flipped site", f"{baseline:.0f} ns", "")
    row("Single-cluster update, per flipped site", f"{single:.0f} ns, {single / baseline:.2f} × baseline", "≤ 0.8")
    row("Whole multi-cluster step, per site", f"{multi:.0f} ns, {multi / baseline:.2f} × baseline", "≤ 1.0")
    row("The same at β = 1.85 on 2880 × 1440", f"{large:.0f} ns, {large / multi:.2f} × the small lattice", "≤ 1.5")
    row("Peak memory there, the interpreter included", f"{peak_bytes(A4) / (2880 * 1440):.0f} bytes a site", "≤ 150")
    ours = workloads.variance_times_seconds(A1, "multi", 800, 5, 22)
    theirs = workloads.variance_times_seconds(A1, "single", 800, 3000, 22)
    row("Variance × CPU time of C(1/m), paper's estimator over ours", f"{theirs / ours:.0f}", "≥ 250")
    walls = []
    for workers in 1, 2, 1, 2:
        start = time.perf_counter()
        o3val.simulate(beta=1.63, size=(640, 320), steps=600, replicas=2, workers=workers)
        walls.append(time.perf_counter() - start)
    row("Two workers against one, wall time", f"{sum(walls[::2]) / sum(walls[1::2]):.2f} ×", "≥ 1.85")


def hlt() -> None:
    plain, honest = (workloads.cpu_seconds(workloads.QUICK[f"hlt-double-{name}"](), 5) for name in ("plain", "honest"))
    row("HLT, τ_max = 160, 1000 targets at λ⋆, set-up included", f"{plain:.3f} ms a target", "≤ 0.3")
    row("The same with cross-validated errors", f"{honest:.3f} ms a target", "")
    if not importlib.util.find_spec("lsdensities"):
        return row("lsdensities", "not installed: pip install '.[lsdensities]'", "")
    from examples.lsdensities_method import LsDensities

    samples, m, lam = workloads.mock_samples(160), workloads.MASS, 0.3
    data = o3val.Correlator.from_samples(samples, times=np.arange(1, 161), period=320)
    ours = o3val.reconstruct(data, 3 * m, m, e0=2 * m, lam=lam, errors="plain")
    peer = LsDensities(samples, period=320, threshold=2 * m, width=m)
    start = time.process_time()
    rho, _ = peer.solve(3 * m, lam)
    seconds, difference = time.process_time() - start, abs(rho - ours.rho[0]) / ours.stat[0]
    if difference > 1e-3:
        raise SystemExit(f"lsdensities gives {rho}, and o3val {ours.rho[0]}, so their times cannot be compared")
    row("lsdensities' ρ minus ours", f"{difference:.0e} of the error", "")
    row(
        "lsdensities, one target at one λ, without set-up",
        f"{seconds:.0f} s, {1000 * seconds / plain:,.0f} × ours",
        "≥ 10,000",
    )


def main() -> None:
    print("| What | Measured | Target |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        monte_carlo(Path(name))
        hlt()
        row("`o3val --help`", f"{np.median([wall_seconds('--help') for _ in range(3)]):.2f} s", "< 0.5")
        start = "simulate --beta 1.63 --size 16x16 --steps 100 --out".split()  # noqa: SIM905
        row(
            "A cached start of `simulate`",
            f"{np.median([wall_seconds(*start, f'{name}/{i}.h5') for i in range(3)]):.1f} s",
            "< 3",
        )
    row(
        "A million values of the exact ρ",
        f"{workloads.cpu_seconds(workloads.QUICK['million-densities'](), 3):.2f} s",
        "< 1",
    )


if __name__ == "__main__":
    main()
