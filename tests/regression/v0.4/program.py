"""A user's program, written against o3val 0.4.0. That version printed numbers.json, and wrote the files beside it.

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


def widest_only(problem):
    if problem.width < 6 * problem.threshold:
        raise o3val.Decline("too narrow")
    data = o3val.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = o3val.reconstruct(data, problem.energies, problem.width, e0=problem.threshold, lam="calibrated")
    return result.rho, result.error


found = {}
verdict = o3val.validate(widest_only, seed=7, consecutive=False, workers=0)
found["verdict"] = [verdict.passed, verdict.widths, verdict.failures, verdict.consecutive, verdict.slices]
found["factor"] = [verdict.error_factor.value < 1, "passes at ε = 16 m only" in verdict.heading]
found["checks"] = [[check.name, check.passed, dict.fromkeys(check.row()), check.needed] for check in verdict.checks]
found["curves"] = {kind: curve.rows() for kind, curve in verdict.curves.items()}

spins = np.random.RandomState(0).standard_normal((300, 4, 6, 3))
spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
for beta in 0, 0.3:
    checked = o3val.check_spins(spins, beta, log_weights=np.zeros(300), seed=1)
    found[f"spins at {beta}"] = [
        bool(checked),
        checked.passed,
        checked.beta.value,
        checked.tau_int,
        checked.independent,
    ]
    found[f"their checks at {beta}"] = {check.name: dict.fromkeys(check.row()) for check in checked.checks}
    found[f"their series at {beta}"] = {name: series[:3] for name, series in checked.series.items()}

problem, truth = o3val.draw_problem("wild-growing", seed=0, number=3)
found["problem"] = [problem.mean, problem.energies, problem.kernel, truth]
found["exact"] = [exact.phase_shift([2.5, 9]), exact.squared_form_factor([0, 1, 2, 4])]

t = np.arange(24)
curve = sum(np.exp(-m * t) + np.exp(-m * (24 - t)) for m in (0.3, 0.8))
samples = curve * (1 + 0.01 * np.random.RandomState(0).standard_normal((60, 24)))
result = o3val.reconstruct(samples, [0.3, 0.5], 0.25, e0=0.2, period=24)
found["result"] = [result.rows(), result.warnings, result.correlated()[:3]]

lattices = []
for mass in 0.2, 0.15, 0.1:
    mean = mass**3 * (np.exp(-3 * mass * t[1:]) + np.exp(-6 * mass * t[1:]))
    data = o3val.Correlator.from_mean(mean, np.diag(1e-4 * mean) ** 2, times=t[1:], period="open")
    lattices.append(analysis.Lattice(data, 1.0, o3val.Estimate(mass, 0.003 * mass)))
limit = analysis.continuum_limit(lattices, analysis.Targets.broadcast(3, 2, "g"), dimension=2, scale_error=True)
found["limit"] = [limit.budget().value, limit.budget().error, limit.budget().scale]

np.savetxt("samples.txt", samples)
line = "-m o3val reconstruct samples.txt --period 24 --energy 0.4 --width 0.3 --method hlt,bounds --out result.json"
subprocess.run([sys.executable, *line.split()], check=True, capture_output=True)
for name, steps in {"checkpoint.h5": 40, "longer.h5": 80}.items():
    o3val.simulate(beta=1.3, size=(20, 10), steps=steps, bin=10, thermalize=30, replicas=2, out=name)
print(json.dumps(found, default=lambda value: value.tolist()))
