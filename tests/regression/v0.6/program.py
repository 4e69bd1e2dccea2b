"""A user's program, written from the manual of o3val 0.6.0. That version printed output.json, and wrote the files here.

Run in an empty folder, it prints the fields that it finds, and its numbers with their errors. It may not change.
"""

import json
import subprocess
import sys
import warnings

import numpy as np

import o3val
from o3val import analysis, exact

warnings.simplefilter("ignore", o3val.DataWarning)
fields, numbers = {}, {}


def command(line):
    return subprocess.run([sys.executable, "-m", "o3val", *line.split()], check=True, capture_output=True).stdout


def note(name, values, errors=None):
    """A number without an error of its own gets one of a part in 1e5."""
    values = np.ravel(values)
    for i, pair in enumerate(np.broadcast(values, 1e-5 * np.abs(values) if errors is None else np.ravel(errors))):
        numbers[f"{name} [{i}]"] = list(map(float, pair))


def method(problem):
    data = o3val.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    options = {"kernel": problem.kernel, "e0": problem.threshold, "lam": "calibrated"}
    result = o3val.reconstruct(data, problem.energies, problem.width, **options)
    return result.rho, result.error


def widest_only(problem):
    if problem.width < 6 * problem.threshold:
        raise o3val.Decline("too narrow")
    return method(problem)


# The tutorial, and the methods
t = np.arange(24)
curve = sum(np.exp(-m * t) + np.exp(-m * (24 - t)) for m in (0.3, 0.8))
samples = curve * (1 + 0.01 * np.random.RandomState(0).standard_normal((60, 24)))
np.savetxt("samples.txt", samples)
data = o3val.read_correlator("samples.txt")
for name in "hlt", "bounds", "bayes":
    result = o3val.reconstruct(data, energy=[0.3, 0.5], width=0.25, e0=0.2, period=24, method=name)
    note(name, result.rho, result.error)
    fields[name] = [*result.rows()[0], *result.settings]
    assert result.summary() and np.shape(result.interval()) == (2, 2) and isinstance(result.warnings, list)
options = {"kernel": ["c1", o3val.KERNELS["g"]], "constraint": "area", "alpha": -0.5, "lam": 0.3, "tmax": 10}
result = o3val.reconstruct(samples, 0.4, 0.3, period=24, **options)
note("hlt with options", result.rho, result.stat)
note("its bootstrap", result.bootstrap(50, seed=1)[0], result.stat)
note("its samples", result.correlated()[0], result.stat)
assert result.covariance.shape == (2, 2) and result.coefficients.shape == (2, result.times.size)
fields["scan"] = list(result.scan())
for suffix in "json", "csv", "h5":
    line = "reconstruct samples.txt --period 24 --energy 0.4 --width 0.3 --method hlt,bounds --json"
    fields["reconstruct --json"] = list(json.loads(command(f"{line} --out result.{suffix}"))[0])
both = o3val.reconstruct(data, 0.4, 0.3, period=24, method=["hlt", "bounds"])
assert list(both) == ["hlt", "bounds"]
noise_free = o3val.reconstruct(o3val.Correlator.from_mean(curve, error=0, period=24), 0.4, 0.3, e0=0.2, norm=1)
note("an exact mean", noise_free.rho, noise_free.error)
fields["inspect --json"] = list(json.loads(command("inspect samples.txt --json"))[0])
mean = o3val.estimate(samples, lambda each: np.log(each[5] / each[6]))
note("estimate", mean.value, mean.error)

# Exact results
note("density", [exact.density(9), exact.density(9, particles=4), exact.perturbative_density(40)])
note("smeared", [exact.spectrum().smeared(3, 1, "c0"), exact.finite_volume_spectrum(10).smeared(3, 1)])
note("box", [*exact.finite_volume_levels(10)[0], exact.phase_shift(3), exact.finite_volume_shift(3, 1, "g", 10)])
note("form factor", exact.squared_form_factor([0, 1, 2, 4]))
note("poles", o3val.Spectrum(threshold=0.2, poles=[(0.3, 1.0)]).correlator(10, period=24))
note("exact --json", json.loads(command("exact --energy 9 --width 2 --json"))[0]["rho"])

# The continuum limit
lattices = []
for mass in 0.2, 0.15, 0.1:
    mean = mass**3 * (np.exp(-3 * mass * t[1:]) + np.exp(-6 * mass * t[1:]))
    data = o3val.Correlator.from_mean(mean, np.diag(1e-4 * mean) ** 2, times=t[1:], period="open")
    lattices.append(analysis.Lattice(data, 1.0, o3val.Estimate(mass, 0.003 * mass)))
limit = analysis.continuum_limit(lattices, analysis.Targets.broadcast(3, 2, "g"), dimension=2, scale_error=True)
note("continuum limit", limit.budget().value, limit.budget().error)
assert len(limit.on_lattices) == 3 and np.shape(limit.shift("L")) == (2, 1) and isinstance(limit.warnings, list)
fields["budget"] = list(limit.budget().sources())

# Simulation. Its numbers depend on rounding, and are left to other tests.
run = o3val.simulate(beta=1.3, size=(20, 10), steps=40, bin=10, thermalize=30, replicas=2, out="checkpoint.h5")
assert run.complete and o3val.read_ensemble("checkpoint.h5").correlator.shape == (8, 6)

# Other people's methods and samplers
[score] = o3val.score(method, tasks=["few-samples"], draws=2)
note("score", score.metrics.score.value, score.metrics.score.error)
problem, truth = o3val.draw_problem("wild-growing", seed=0, number=3)
note("a problem's truth", truth)
command("score --export tasks --tasks few-samples --draws 2")
for number in "00", "01":
    np.savetxt(f"tasks/few-samples/{number}.result.txt", np.full((5, 2), 0.3))
fields["score --json"] = list(json.loads(command("score tasks --json"))[0])

verdict = o3val.validate(widest_only, seed=7, workers=0)
assert verdict and verdict.passed and verdict.widths == [16] and verdict.heading and not verdict.failures
note("validate", verdict.curves["plain"].rho, verdict.curves["plain"].error)
fields["a check"] = list(verdict.checks[0].row())
fields["a curve"] = list(verdict.curves["plain"].rows()[0])
fields["a width"] = list(verdict.by_width[-1].row())

spins = np.random.RandomState(0).standard_normal((300, 4, 6, 3))
spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
checked = o3val.check_spins(spins, 0.3, log_weights=np.zeros(300), seed=1)
assert checked.outcome == "failed" and not checked and all(check.found and check.needed for check in checked.checks)
note("β of a sampler", checked.beta.value, checked.beta.error)
fields["series of a sampler"] = list(checked.series)

print(json.dumps({"fields": fields, "numbers": numbers}, indent=1, ensure_ascii=True))
