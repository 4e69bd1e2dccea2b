"""From a method's answers to the checks and the findings of its verdict (docs/validate.md)."""

import numpy as np

from o3val.analysis.continuum import fit_results
from o3val.analysis.lattices import Lattice
from o3val.check import Check, target_labels
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.scoring.problem import Answer
from o3val.spectrum import Spectrum
from o3val.statistics import Estimate
from o3val.types import Array
from o3val.validation.method.honesty import BAD, GOOD, Honesty
from o3val.validation.method.questions import BOX_ENERGIES, BOX_WIDTH, ENERGIES, GRID
from o3val.validation.method.verdict import Curve

TOLERANCE = 4.0  # in errors; the worst of some thirty results must pass
SHARP = 0.1  # the largest relative error of a result that counts as resolved
RECOVERED = 0.25  # by how much the share of the change that a method finds may differ from one
BOX_CUTOFF = 0.01  # of the highest value: there is no continuum limit in the box


def continuum_curve(lattices: list[Lattice], answers: dict[float, list[Answer]], truth: Spectrum) -> Curve:
    """Extrapolate a method's results on A1 to A4 to a = 0, at each width that it did not decline.

    The lattices may share their errors, so the error of the limit is at least their mean. Cutoff effects at high ω
    are not linear in a². So a lattice must be fine enough for two widths above E, and the limit is trusted only up
    to the effect that free particles have on the finest lattice, which is (aω)²/16.
    """
    energy = np.concatenate([GRID[width] for width in answers])
    width = np.concatenate([np.full(GRID[width].size, width) for width in answers])
    by_width = [[(answer.values, answer.errors) for answer in on_lattices] for on_lattices in answers.values()]
    found: Array = np.concatenate(by_width, axis=2)  # lattices x (value, error) x targets

    results = [Result(rho=rho, error=np.maximum(error, 1e-12)) for rho, error in found]
    continuum = fit_results(lattices, Targets.broadcast(energy + 2 * width, width, "g"), results)
    budget = continuum.budget()
    mean_error = np.average(found[:, 1], axis=0, weights=np.abs(continuum.weights))
    exact = truth.smeared(energy, width)
    cutoff = exact * lattices[-1].mass.value ** 2 * (energy**2 + width**2) / 16
    error = np.hypot(np.maximum(budget.error, mean_error), cutoff)
    return Curve(energy, width, budget.value, error, exact, on_lattices=found, weights=continuum.weights)


def box_curve(answer: Answer, exact: Array) -> Curve:
    error = np.hypot(answer.errors, BOX_CUTOFF * exact.max())
    return Curve(BOX_ENERGIES, np.full(exact.size, BOX_WIDTH), answer.values, error, exact)


def agreement(name: str, curve: Curve) -> Check:
    labels = target_labels(curve.energy, curve.width)
    worst = int(np.argmax(np.abs(curve.pulls)))
    return Check(
        name,
        measured=curve.rho,
        expected=curve.exact,
        error=curve.error,
        tolerance=TOLERANCE,
        labels=labels,
        found=f"the worst of {len(labels)} is {curve.pulls[worst]:+.1f}σ off, at {labels[worst]}",
        needed=f"all within {TOLERANCE:g}σ",
    )


def honest_errors(name: str, honesty: Honesty) -> Check:
    share = honesty.share
    answered = len(honesty.pulls)
    found = f"{100 * share.value:.1f} ± {100 * share.error:.1f}% on {answered} data sets"
    reason = ""
    if honesty.evasive:
        found = "undecided"
        reason = f"The data cannot decide: it declined {honesty.declined} of {honesty.declined + answered} data sets."
    elif honesty.decision is None:
        found = f"undecided, at {found}"
        reason = f"The data cannot decide: {answered} data sets are too few. Answer more widths."
    return Check(
        name,
        measured=share.value,
        expected=GOOD,
        error=share.error,
        tolerance=0.0,
        excludes=True,
        decided=honesty.decision is True,
        reason=reason,
        found=found,
        needed=f"{GOOD:.0%} passes, {BAD:.0%} fails",
    )


def recovery(name: str, plain: Curve, changed: Curve) -> Check:
    """Fit the share of the change in shape that a method found. A change of height alone would be easy to fake."""
    shapes = np.column_stack([changed.exact - plain.exact, plain.exact]) / changed.error[:, None]
    seen = (changed.rho - plain.rho) / changed.error
    (share, _), *_ = np.linalg.lstsq(shapes, seen)
    found = f"it finds {share:.0%} of it"
    needed = f"{1 - RECOVERED:.0%} to {1 + RECOVERED:.0%}"
    return Check(name, measured=share, expected=1, error=RECOVERED, tolerance=1, found=found, needed=needed)


def sharpness(name: str, plain: Curve) -> Check:
    precision = plain.exact / plain.error
    best = int(np.argmax(precision))
    return Check(
        name,
        measured=precision[best],
        expected=0,
        error=1,
        tolerance=2 / SHARP,
        excludes=True,
        found=f"its least error is {1 / precision[best]:.2%}, at {target_labels(plain.energy, plain.width)[best]}",
        needed=f"{SHARP / 2:.0%} or less",
    )


def _size_of_errors(factor: Estimate) -> str:
    if abs(factor.value - 1) < 2 * factor.error:
        return f"Its errors have the right size: they would need a factor {factor}."
    if factor.value > 1:
        return f"Its errors are too small by a factor {factor}."
    inverse = 1 / max(factor.value, 1e-99)
    return f"Its errors are too large by a factor {Estimate(inverse, factor.error * inverse**2)}."


def _least_widths(plain: Curve) -> str:
    resolved = (plain.error < SHARP * plain.exact) & (np.abs(plain.pulls) < TOLERANCE)
    texts = []
    for energy in ENERGIES:
        widths = plain.width[resolved & (plain.energy == energy)]
        texts.append(f"{widths.min():g} at {energy:g}" if widths.size else f"none at {energy:g}")
    return f"The least width that it gets to {SHARP:.0%}, at each energy: {', '.join(texts)}."


def _levels_seen(box: Curve) -> str:
    smooth = O3.smeared(box.energy, box.width)
    effect = box.exact - smooth
    seen = np.clip((box.rho - smooth) / effect, 0, 1) * np.abs(effect)
    return f"It tells the box's levels from a continuum at {np.max(seen / box.error):.1f}σ."


def findings(plain: Curve, box: Curve | None, factor: Estimate | None) -> list[str]:
    relative = plain.error / plain.exact
    above = np.minimum(plain.rho, plain.exact) - TWO_PARTICLES.smeared(plain.energy, plain.width)
    return [
        *([_size_of_errors(factor)] if factor else []),
        f"In the continuum limit they are {relative.min():.1%} to {relative.max():.0%}, "
        f"with a median of {np.median(relative):.1%}.",
        _least_widths(plain),
        f"It sees the four-particle states at {max(0, np.max(above / plain.error)):.1f}σ.",
        _levels_seen(box) if box else "It declined the box.",
    ]
