"""A user's program, written against o3val 0.1.0. That version printed numbers.json, and wrote the files beside it.

Run in an empty folder, it prints its numbers and writes its files there. Neither it nor they may change.
"""

import json
import subprocess
import sys
import warnings

import numpy as np

import o3val
from o3val import analysis

warnings.simplefilter("ignore", o3val.DataWarning)


def command(line):
    run = subprocess.run([sys.executable, "-m", "o3val", *line.split()], check=True, capture_output=True)
    return json.loads(run.stdout) if "--json" in line else None


def method(problem):
    data = o3val.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = o3val.reconstruct(data, problem.energies, problem.width, kernel=problem.kernel, e0=problem.threshold)
    return result.rho, result.error


def mock(mass, seed):
    t, spectrum = np.arange(1, 21), o3val.exact.spectrum()
    noise = np.random.RandomState(seed).standard_normal((300, t.size))
    return t, mass * spectrum.correlator(mass * t, mass * 40) * (1 + 0.002 * noise)


times, samples = mock(0.15, 0)
np.savetxt("samples.txt", samples, fmt="pion" + " %.15e" * 20)
data, found = o3val.read_correlator("samples.txt", key="pion", first_time=1), {}
choices = [{}, {"lam": "calibrated"}, {"lam": 0.5, "errors": "plain", "constraint": "area", "alpha": -0.5, "norm": 2.0}]
for i, options in enumerate([*choices, {"solver": "arb", "slices": [1, 2, 4, 8], "tmin": 1, "tmax": 8}]):
    result = o3val.reconstruct(data, [0.5, 0.8], 0.3, kernel=["g", "c1"], e0=0.3, period=40, **options)
    found[f"rows {i}"] = result.rows()
    found[f"arrays {i}"] = [result.covariance, result.sys_covariance, result.bootstrap(3), result.scan([0.5])["rho"]]
    found[f"kernels {i}"] = [result.reconstructed_kernel([0.6]), result.target_kernel([0.6]), result.error]
    found[f"settings {i}"] = result.settings | {"isinstance": isinstance(result, o3val.Reconstruction)}

lattices = []
for seed, mass in enumerate([0.2, 0.15, 0.1]):
    times, samples = mock(mass, seed)
    data = o3val.Correlator.from_samples(samples, times=times, period=40)
    lattices.append(analysis.Lattice(data, 1.5 + seed / 10, o3val.Estimate(mass, 0)))
continuum = analysis.continuum_limit(lattices, analysis.zero_width_targets([3, 4, 6, 8]), doubled_L=lattices[2])
found["density"] = analysis.zero_width_limit(continuum).sources() | {"shift": continuum.shift("L")[1][:3]}
found["scale"] = analysis.mass_scale(samples.mean(axis=0), times)
found["exact"] = [
    o3val.exact.density([5.0]),
    o3val.exact.finite_volume_spectrum(10).smeared(3, 1),
    command("exact --energy 9 --json"),
]

run = o3val.simulate(beta=1.2, size=(8, 6), steps=200, bin=10, replicas=2, seed=7)
found["simulation"] = [run.correlator.mean(axis=0), o3val.estimate(run.link_energy).error, run.complete]
[score] = o3val.score(method, tasks=["few-samples"], draws=2)
found["score"] = [score.failure, score.metrics.score.value, score.metrics.coverage_2.value, score.pulls]

for suffix in "json", "csv", "h5":
    line = "reconstruct samples.txt --first-time 1 --period 40 --energy 0.5 --width 0.3 --e0 0.3 --lambda star --seed 2"
    found["command"] = command(f"{line} --out result.{suffix} --json")
command("score --export tasks --tasks few-samples --draws 2")
for i in range(2):
    with open(f"tasks/few-samples/{i:02}.json") as file:
        fields = {key: np.array(value) if isinstance(value, list) else value for key, value in json.load(file).items()}
    problem = o3val.Problem(**fields | {"samples": np.loadtxt(f"tasks/few-samples/{fields['samples']}")})
    np.savetxt(f"tasks/few-samples/{i:02}.result.txt", np.transpose(method(problem)))
found["files"] = [{k: v for k, v in row.items() if k != "machine"} for row in command("score tasks --json")]
print(json.dumps(found, default=lambda value: value.tolist()))
