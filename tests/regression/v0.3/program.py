"""A user's program, written against o3val 0.3.0. That version printed numbers.json, and wrote the files beside it.

Run in an empty folder, it prints its numbers and writes its files there. Neither it nor they may change.
"""

import json
import subprocess
import sys
import warnings

import numpy as np

import o3val
from o3val import analysis, exact

warnings.simplefilter("ignore", o3val.DataWarning)


def command(line):
    subprocess.run([sys.executable, "-m", "o3val", *line.split()], check=True, capture_output=True)


def wide_only(problem):
    if problem.width < 1.5 * problem.threshold:
        raise o3val.Decline("too narrow")
    data = o3val.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = o3val.reconstruct(data, problem.energies, problem.width, e0=problem.threshold, lam="calibrated")
    return result.rho, result.error


found = {}
verdict = o3val.validate(wide_only, seed=7, timeout=30, workers=1)
found["verdict"] = [bool(verdict), verdict.passed, verdict.seed, verdict.method, len(verdict.findings) > 0]
found["checks"] = [[check.name, check.passed, dict.fromkeys(check.row())] for check in verdict.checks]
found["curves"] = {kind: [curve.energy, curve.rho, curve.error, curve.exact] for kind, curve in verdict.curves.items()}
found["exact"] = [exact.finite_volume_levels(8, top=5), exact.miser_density(9, 4, calls=2000, seed=1).value]

t = np.arange(24)
curve = sum(np.exp(-m * t) + np.exp(-m * (24 - t)) for m in (0.3, 0.8))
samples = curve * (1 + 0.01 * np.random.RandomState(0).standard_normal((60, 24)))
np.savetxt("fm.txt", np.c_[np.repeat(np.arange(60), 24), np.tile(0.05 * t, 60), samples.ravel()], header="cfg t re")
results = o3val.reconstruct(o3val.read_correlator("fm.txt"), 6, 5, e0=4, period=1.2, method=["hlt", "tsvd"])
found["in fm"] = {name: [each.rows(), each.settings] for name, each in results.items()}

mean = 0.2 * exact.spectrum().correlator(0.2 * t[1:])
data = o3val.Correlator.from_mean(mean, np.diag(1e-3 * mean) ** 2, times=t[1:], period="open")
lattice = analysis.Lattice(data, 1.5, o3val.Estimate(0.2, 0.001))
found["lattice"] = lattice.reconstruct(analysis.Targets.broadcast(3, 2, ["g", "step"]), alpha=-0.5).rows()
[score] = o3val.score("tsvd", tasks=["few-samples"], draws=2, seed=2, workers=1)
found["score"] = {name: value for name, value in score.row().items() if "cpu" not in name}

for suffix in "json", "csv", "h5":
    command(f"reconstruct fm.txt --period 1.2 --energy 6 --width 5 --method bounds,tsvd --out result.{suffix}")
command("score --tasks few-samples --draws 2 --seed 2 --export tasks")
command("simulate --beta 1.3 --size 20x10 --steps 40 --bin 10 --thermalize 30 --replicas 2 --out checkpoint.h5")
command("simulate --beta 1.3 --size 20x10 --steps 80 --bin 10 --thermalize 30 --replicas 2 --out longer.h5")
print(json.dumps(found, default=lambda value: value.tolist()))
