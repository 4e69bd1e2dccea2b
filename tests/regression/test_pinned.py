"""Today's results against those in pinned/: the analysis of reference_data/, the scoring tasks, and a program."""

from pathlib import Path

import numpy as np
import pytest

from o3val import Estimate
from o3val.analysis.levels import NUMBERS, QUANTITIES
from o3val.check import named
from o3val.runner.exchange import VERSION
from o3val.scoring.tasks import TASKS, Plan
from o3val.validation.paper import analyses, checks
from o3val.validation.paper.published import SPACINGS
from o3val.validation.paper.study import DISTANCE, PROBES
from tests.support.moved import shifts

PINNED = Path(__file__).with_name("pinned")
TOLERANCE = 0.02  # in σ, on a value and on its error; rounding moves them by far less
# Another processor rounds otherwise, and the Markov chains of bayes then part ways as they do for another seed.
# Over eight seeds, a value scatters by up to 0.12σ, and its error by up to 0.06σ. This is four times that.
BAYES_TOLERANCE = 0.48, 0.24
NO_ERROR = 5e-6  # the relative "σ" of a number that has no error
pytestmark = pytest.mark.filterwarnings("ignore::o3val.DataWarning")


def tolerance(name):
    return BAYES_TOLERANCE if "bayes" in name else (TOLERANCE, TOLERANCE)


def of_the_correlators(study):
    for name, lattice in study.lattices.items():
        yield f"a m⋆ on {name}", lattice.mass.value, lattice.mass.error
        ward = checks.ward_identity(name, study.ensembles[name])
        yield f"Σ C(τ) on {name}", ward.measured, ward.error
    limit = study.scaled_correlator
    for name, [value], [error] in zip(SPACINGS, limit.points.values, limit.points.errors, strict=True):
        yield f"t C(t) at m⋆ t = {DISTANCE} on {name}", value, error
    yield f"t C(t) at m⋆ t = {DISTANCE} in the continuum", limit.value[0], limit.error[0]


def of_the_boxes(study):
    for name, found in study.levels.items():
        for i, j in np.ndindex(found.values.shape):
            yield f"{QUANTITIES[i]} of level {NUMBERS[j]}, {name}", found.values[i, j], found.error[i, j]
    for name, box in study.boxes.items():
        for kind in "shift", "predicted", "free":
            labels = [f"{kind} of the box {name}, mt = {mt:.1f}" for mt in box.mt]
            yield from zip(labels, getattr(box, kind), box.total_error, strict=True)
    for kind in "rate", "power":
        fall = named(checks.decay_checks(study), kind)
        yield f"{kind} of the boxes' fall", fall.measured, fall.error


def of_the_densities(study):
    quoted = study.stability.quoted
    for i, rows in enumerate(study.stability.by_target):
        yield f"ρ(3, {PROBES.width[i]:g}) on A1, constraint none", quoted.rho[i], quoted.error[i]
        for row in rows:
            if row["varied"] not in ("lambda", "alpha"):  # whose values move with the result and the scale
                yield f"ρ(3, {PROBES.width[i]:g}) on A1, {row['varied']} {row['value']}", row["rho"], row["error"]
    for rule, continuum in study.fixed_width.items():
        t, budget = continuum.targets, continuum.budget()
        labels = [f"ρ({t.energy[i]:g}, {t.width[i]:g}), {t.kernel[i]}, λ {rule}" for i in range(len(t))]
        yield from zip(labels, budget.value, budget.error, strict=True)
    for row in study.short_distances.rows():
        yield f"t C(t) from all lattices, mt = {row['distance']:g}", row["value"], row["error"]
    for row in study.budget(analyses.UP_TO_160).rows():
        yield f"density_fine, E = {row['energy']:g}", row["value"], row["error"]
    for analysis in analyses.UP_TO_40:
        labels = [f"{analysis.key}, E = {energy:g}" for energy in analysis.energies]
        yield from zip(labels, study.budget(analysis).value, study.budget(analysis).error, strict=True)


def of_the_tasks():
    """A task may change only with `VERSION`."""
    for task in TASKS:
        problem, truth = Plan(0, 20, [task]).draw(task, 1)
        for name, value in {"a sample": problem.samples[3, 2], "a true value": truth[2]}.items():
            yield f"task {task}, version {VERSION}: {name}", value, NO_ERROR * abs(value) + 1e-300


def compare(subject, rows, stored):
    """Hold rows of a name, a value and an error against pinned/SUBJECT.tsv."""
    path = PINNED / f"{subject}.tsv"
    header, *lines = path.read_text("utf-8").splitlines()
    pinned = {name: Estimate(float(value), float(error)) for name, value, error in (line.split("\t") for line in lines)}
    new = {name: Estimate(float(value), float(error)) for name, value, error in rows}
    assert len(new) == len(rows), "two quantities have one name"
    moved = shifts(pinned, new, tolerance)
    if not moved:
        return stored.say(f"Pinned {subject}: none of {len(new)} results has moved.")

    changed = {shift.quantity.removeprefix("error of ") for shift in moved}
    verdict = f"Pinned {subject}: {len(changed)} of {len(new)} results have MOVED."
    stored.say(verdict)
    stored.list_moved(moved)
    stored.ask_to_accept()
    if not stored.accepting:
        pytest.fail(f"{verdict} The table at the end of the run lists them.", pytrace=False)
    kept = {name: new[name] if name in changed else pinned[name] for name in new}  # so that the diff is short
    lines = [f"{name}\t{each.value:.10g}\t{each.error:.6g}" for name, each in kept.items()]
    path.write_text("\n".join([header, *lines, ""]), "utf-8")


def test_the_analysis_of_the_stored_ensembles(study, stored):
    compare("analysis", [*of_the_correlators(study), *of_the_boxes(study), *of_the_densities(study)], stored)


def test_the_scoring_tasks(stored):
    compare("tasks", list(of_the_tasks()), stored)


def test_the_program_that_follows_the_manual(program, stored):
    compare("program", [(f"program: {name}", *pair) for name, pair in program["numbers"].items()], stored)
