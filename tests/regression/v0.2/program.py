"""A user's program, written against o3val 0.2.0. That version printed numbers.json, and wrote the files beside it.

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


def interval(problem):
    if not problem.positive:
        raise o3val.Decline("either sign")
    return o3val.Interval(0 * problem.energies, 0 * problem.energies + problem.basis([0.3])[0, 0], 0.9)


t = np.arange(24)
curve = sum(np.exp(-m * t) + np.exp(-m * (24 - t)) for m in (0.3, 0.8))
samples = np.roll(curve * (1 + 0.01 * np.random.RandomState(0).standard_normal((60, 24))), 3, axis=1)
np.savetxt("long.txt", np.c_[np.tile(t, 60), np.repeat(np.arange(60), 24), samples.ravel()], fmt="%d %d %.12e")
data, found = o3val.read_correlator("long.txt", columns="t,cfg,re", source=3, keep_repeats=False), {}
options = {"e0": 0.2, "period": 24, "level": 0.9, "emax": 9, "seed": 1, "lam": "calibrated", "solver": None}
results = o3val.reconstruct(data, energy=[0.3, 0.5], width=0.25, method=["hlt", "bounds", "bayes"], **options)
hlt, bounds, bayes = results.values()
found["hlt"] = [hlt.rows(), hlt.settings, hlt.times]
found["bounds"] = [np.round(bounds.lower, 2), np.round(bounds.upper, 2), bounds.level, len(bounds.certificates)]
found["bayes"] = [
    isinstance(bayes, o3val.Posterior),
    np.round(bayes.rho[0], 1),
    bayes.covariance.shape,
    len(bayes.band()),
]
found["fields"] = {name: dict.fromkeys([*each.rows()[0], *each.settings]) for name, each in results.items()}
for basis in "thermal", "staggered":
    found[basis] = o3val.reconstruct(data, 0.4, 0.3, basis=basis, period=24, e0="auto", kernel="step").rows()

lattices = []
for mass in 0.3, 0.2, 0.15:
    mean = mass * o3val.exact.spectrum().correlator(mass * t[1:])
    data = o3val.Correlator.from_mean(mean, np.diag(1e-3 * mean) ** 2, times=t[1:], period="open")
    lattices.append(analysis.Lattice(data, 1.5, o3val.Estimate(mass, 0)))
budget = analysis.continuum_limit(lattices, analysis.Targets.broadcast(3, 2, "g"), threshold=1.9, tmax=12).budget()
found["continuum"] = budget.sources() | {"value": budget.value}
scores = o3val.score(interval, tasks=["sinh", "sign-change"], suite="axes", draws=2, workers=1)
found["scores"] = [[each.declined, each.honest, each.level, each.by_draw] for each in scores]

found["inspect"] = command("inspect long.txt --source 3 --json")[4]
for suffix in "json", "csv", "h5":
    command(f"reconstruct long.txt --source 3 --energy 0.3 --width 0.25 --method bounds,hlt --out result.{suffix}")
command("simulate --beta 1.5 --size 40x18 --steps 40 --bin 10 --thermalize 30 --replicas 2 --out checkpoint.h5")
command("simulate --beta 1.5 --size 40x18 --steps 80 --bin 10 --thermalize 30 --replicas 2 --out longer.h5")
print(json.dumps(found, default=lambda value: value.tolist()))
