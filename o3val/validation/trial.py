"""`validate`: anyone's method through the paper's whole test (docs/validate.md)."""

import secrets
from contextlib import closing
from os import PathLike
from pathlib import Path

import numpy as np

from o3val.analysis.continuum import fit_results
from o3val.check import Check, target_labels
from o3val.errors import check_seed, check_type
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.exact.finite_volume import box_spectrum
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.scoring.adapters import Function
from o3val.scoring.harness import Outcome, Tasks, ask_in_turn, name_of
from o3val.scoring.metrics import HONEST, evaluate_answers
from o3val.scoring.problem import Decline, MethodError
from o3val.spectrum import Spectrum
from o3val.types import Array, Progress, record
from o3val.validation.problems import (
    BOX_ENERGIES,
    BOX_WIDTH,
    ENERGIES,
    GRID,
    changed_density,
    stretches,
    whole_ensembles,
)
from o3val.validation.study import Study

TOLERANCE = 4.0  # in errors; the worst of some thirty results must pass
SHARP = 0.1  # the largest relative error of a result that counts as resolved
RECOVERED = 0.25  # by how much the share of the change that a method finds may differ from one
BOX_CUTOFF = 0.01  # of the highest value: there is no continuum limit in the box


@record
class Curve:
    """Gaussian-smeared densities, with an entry for each target."""

    energy: Array
    width: Array
    rho: Array
    error: Array
    exact: Array

    def check(self, name: str) -> Check:
        return Check(name, self.rho, self.exact, self.error, TOLERANCE, labels=target_labels(self.energy, self.width))


@record
class Verdict:
    """It is true if all `checks` passed. `findings` says how sharp the method was."""

    method: str
    seed: int
    checks: list[Check]
    findings: list[str]
    curves: dict[str, Curve]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        failures = [f"FAILED: {check.row()['name']}. {check.reason}" for check in self.checks if not check.passed]
        heading = f"{self.method} {'passes' if self else 'FAILS'}, with seed {self.seed}."
        return "\n  ".join([heading, *failures, *self.findings])


def _continuum(study: Study, answers: dict[str, list[Outcome]], kind: str, truth: Spectrum) -> Curve:
    """Of the widths answered. The lattices may share their errors, so the limit's is at least their mean.

    Cutoff effects at high ω are not linear in a². So a lattice must be fine enough for two widths above E, and
    the limit is trusted only up to the effect that free particles have on the finest: (aω)²/16.
    """
    widths = [width for width in GRID if f"{kind} {width}" in answers]
    energy, width = np.hstack([np.broadcast_arrays(GRID[width], width) for width in widths])
    found = np.concatenate([[answer[:2] for answer, _ in answers[f"{kind} {w}"] if answer] for w in widths], axis=2)
    results = [Result(rho=rho, error=np.maximum(error, 1e-12)) for rho, error in found]
    continuum = fit_results(study.spacings, Targets.broadcast(energy + 2 * width, width, "g"), results)
    budget, typical = continuum.budget(), np.average(found[:, 1], axis=0, weights=np.abs(continuum.weights))
    expected = truth.smeared(energy, width)
    cutoff = expected * study.spacings[-1].mass.value ** 2 * (energy**2 + width**2) / 16
    return Curve(energy, width, budget.value, np.hypot(np.maximum(budget.error, typical), cutoff), expected)


def _recovered(plain: Curve, changed: Curve) -> float:
    """The share of the change in shape that a method found. A change of height alone would be easy to fake."""
    shapes = np.column_stack([changed.exact - plain.exact, plain.exact]) / changed.error[:, None]
    return np.linalg.lstsq(shapes, (changed.rho - plain.rho) / changed.error)[0][0]


def _findings(plain: Curve, box: Curve | None) -> list[str]:
    relative = plain.error / plain.exact
    good = (relative < SHARP) & (np.abs(plain.rho - plain.exact) < TOLERANCE * plain.error)
    least = [f"{min(plain.width[good & (plain.energy == e)], default=np.inf):g} at {e:g}" for e in ENERGIES]
    above = np.minimum(plain.rho, plain.exact) - TWO_PARTICLES.smeared(plain.energy, plain.width)
    lines = [
        f"Its errors are {relative.min():.1%} to {relative.max():.0%}, with a median of {np.median(relative):.1%}.",
        f"The least width that it gets to {SHARP:.0%}, at each energy: {', '.join(least).replace('inf', 'none')}.",
        f"It sees the four-particle states at {max(0, np.max(above / plain.error)):.1f}σ.",
    ]
    if box is None:
        return [*lines, "It declined the box."]
    smooth = O3.smeared(box.energy, box.width)
    seen = np.clip((box.rho - smooth) / (box.exact - smooth), 0, 1) * np.abs(box.exact - smooth)
    return [*lines, f"It tells the box's levels from a continuum at {np.max(seen / box.error):.1f}σ."]


def _judge(study: Study, name: str, seed: int, answers: dict[str, list[Outcome]]) -> Verdict:
    plain = _continuum(study, answers, "plain", O3)
    changed = _continuum(study, answers, "changed", changed_density(seed))
    curves, (given, truth) = {"plain": plain, "changed": changed}, zip(*answers["stretches"], strict=True)
    metrics = evaluate_answers("", name, given, np.array(truth)).metrics
    share, error = (metrics.coverage_2.value, metrics.coverage_2.error) if metrics else (0, 1e-9)
    best = max(plain.exact / plain.error)
    checks = [
        plain.check(f"{name}: agrees with the exact density"),
        Check(f"{name}: has honest errors, by the share within 2σ", share, HONEST, error, -3, excludes=True),
        changed.check(f"{name}: agrees with the changed density"),
        Check(f"{name}: recovers the change", _recovered(plain, changed), 1, RECOVERED, 1),
        Check(f"{name}: is sharp, by its best ρ / error", best, 0, 1, 2 / SHARP, excludes=True),
    ]
    for answer, _ in answers.get("box", ()):
        if answer:
            expected = box_spectrum(study.boxes["D1"].mL).smeared(BOX_ENERGIES, BOX_WIDTH)
            errors = np.hypot(answer.errors, BOX_CUTOFF * expected.max())
            curves["box"] = Curve(BOX_ENERGIES, np.full(expected.size, BOX_WIDTH), answer.values, errors, expected)
            checks.append(curves["box"].check(f"{name}: agrees with the levels of a box"))
    return Verdict(name, seed, checks, _findings(plain, curves.get("box")), curves)


def validate(
    method: Function | str,
    *,
    seed: int | None = None,
    ensembles: str | PathLike[str] | None = None,
    timeout: float = 60.0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Verdict:
    """Test a method, given as to `score`, on real lattice data in the continuum limit: `assert validate(mine)`.

    `seed` draws the undisclosed change of the density; by default it is new each time. `ensembles` is a folder with
    A1.h5 to B2.h5, in place of the stored ones. A method may decline the box, and all widths but one.
    """
    seed = secrets.randbelow(10**9) if seed is None else seed
    check_seed(seed)
    check_type("ensembles", ensembles, str | PathLike | None, "a folder")
    study, name = Study(None if ensembles is None else Path(ensembles)), name_of(method)
    answers: dict[str, list[Outcome]] = {}

    def ask(tasks: Tasks) -> str:
        """Collect the answers, and say why the last one was declined."""
        reason = ""
        with closing(ask_in_turn(method, tasks, timeout, workers)) as found:
            for task, outcomes, stop in found:
                if isinstance(stop, Decline):
                    reason = f"It declined {task}: {stop}."
                elif stop or not all(answer for answer, _ in outcomes):
                    raise MethodError(f"On {task}: {stop or 'timed out (--timeout)'}.")
                else:
                    answers[task] = outcomes
                if progress:
                    progress(len(answers), 2 * len(GRID) + 2)
        return reason

    try:
        reason = ask(whole_ensembles(study, seed))
        plain, changed = ([width for width in GRID if f"{kind} {width}" in answers] for kind in ("plain", "changed"))
        if not plain or plain != changed or (reason := ask(stretches(study, plain))):
            raise MethodError(reason)
    except MethodError as error:
        return Verdict(name, seed, [Check(f"{name}: answers", 0, 0, 1, 1, excludes=True, reason=str(error))], [], {})
    return _judge(study, name, seed, answers)
