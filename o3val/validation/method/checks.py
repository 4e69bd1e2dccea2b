"""The checks that decide a method's verdict, and the findings on its precision, which do not (docs/validate.md)."""

import numpy as np

from o3val.check import Agreement, Check, Decision, Limit, Undecided, target_labels
from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.statistics import Estimate
from o3val.validation.method.coverage import BAD, GOOD, LARGEST_ERROR, Coverage, counted
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.questions import ENERGIES
from o3val.validation.method.verdict import NOT_REACHED, box_outcome, listed

SHARP = 0.05  # the relative error that a method's best result must reach
RECOVERED = 0.25  # by how much the fraction of the change that a method finds may differ from one
NEEDED_SHARE = f"{GOOD:.0%} passes, {BAD:.0%} fails"
RESOLVED = 0.1  # the largest relative error of a result that counts as resolved
WELL_KNOWN = 0.1  # the largest error of a factor that may be called right


def agreement(name: str, curve: Curve) -> Check:
    labels = target_labels(curve.energy, curve.width)
    worst = int(np.argmax(np.abs(curve.pulls)))
    return Agreement(
        name,
        measured=curve.rho,
        expected=curve.exact,
        error=curve.error,
        tolerance=TOLERANCE,
        labels=labels,
        found=f"the worst of {len(labels)} is {curve.pulls[worst]:+.1f}σ off, at {labels[worst]}",
        needed=f"all within {TOLERANCE:g}σ",
    )


def coverage(name: str, tests: dict[float, Coverage]) -> Check:
    """Require coverage at the widths that were reached, and at least one such. The numbers are the worst one's."""
    too_small = [width for width, test in tests.items() if test.decision is False]
    reached = [width for width, test in tests.items() if not test.evasive]
    undecided = [width for width in reached if tests[width].decision is None]
    if not too_small and not reached:
        reason = (
            "The data cannot decide: at every width it declined most data sets, or nearly all of its errors were "
            f"above {LARGEST_ERROR:.0%}, or its results did not follow the data."
        )
        return Undecided(name, reason=reason, found="no width was reached", needed=NEEDED_SHARE)

    worst = min(too_small or undecided or reached, key=lambda width: tests[width].share.value)
    share = tests[worst].share
    found = f"{100 * share.value:.1f} ± {100 * share.error:.1f}% on {len(tests[worst].pulls)} data sets"
    check = Decision(
        name,
        measured=share.value,
        least=GOOD,
        error=share.error,
        reached=not too_small,
        found=f"{found}, at {listed([worst])}",
        needed=NEEDED_SHARE,
        reason=f"Its errors are too small at {listed(too_small)}, with as few as {found}." if too_small else "",
    )
    if undecided and not too_small:
        reason = f"The data cannot decide at {listed(undecided)}: the export has too few data sets for that fraction."
        return check.as_undecided(f"{reason} Give the method as a function, which can be asked further.")
    return check


def recovery(name: str, plain: Curve, changed: Curve) -> Check:
    """Fit the fraction of the change in shape that a method found. A change of height alone would be easy to fake."""
    shapes = np.column_stack([changed.exact - plain.exact, plain.exact]) / changed.error[:, None]
    seen = (changed.rho - plain.rho) / changed.error
    (share, _), *_ = np.linalg.lstsq(shapes, seen)
    found = f"it finds {share:.0%} of it"
    needed = f"{1 - RECOVERED:.0%} to {1 + RECOVERED:.0%}"
    return Agreement(name, measured=share, expected=1, error=RECOVERED, tolerance=1, found=found, needed=needed)


def sharpness(name: str, plain: Curve) -> Check:
    precision = plain.exact / plain.error
    best = int(np.argmax(precision))
    found = f"its least error is {1 / precision[best]:.2%}, at {target_labels(plain.energy, plain.width)[best]}"
    return Limit(name, precision[best], least=1 / SHARP, found=found, needed=f"{SHARP:.0%} or less")


def size_of_errors(factor: Estimate, where: str) -> str:
    """Put the factor that the errors need into words. One that is hardly known is not called right."""
    if abs(factor.value - 1) <= 2 * factor.error:
        if factor.error > WELL_KNOWN:
            return f"Its errors need a factor {factor}{where}, which is too rough to say whether they are right."
        return f"Its errors have the right size{where}: they would need a factor {factor}."
    if factor.value > 1:
        return f"Its errors are too small by a factor {factor}{where}."
    inverse = 1 / max(factor.value, 1e-99)
    return f"Its errors are too large by a factor {Estimate(inverse, factor.error * inverse**2)}{where}."


def _least_widths(plain: Curve) -> str:
    resolved = (plain.error < RESOLVED * plain.exact) & (np.abs(plain.pulls) < TOLERANCE)
    texts = []
    for energy in ENERGIES:
        widths = plain.width[resolved & (plain.energy == energy)]
        texts.append(f"{widths.min():g} at {energy:g}" if widths.size else f"none at {energy:g}")
    return f"The least width with an error below {RESOLVED:.0%}, at each energy: {', '.join(texts)}."


def _levels_seen(box: Curve | None) -> str:
    if box is None:
        return "It declined the small volume."
    if box_outcome(box) == NOT_REACHED:
        said = np.count_nonzero(counted(box.error, box.exact))
        return (
            f"In the small volume, only {said} of its {box.exact.size} results have errors below {LARGEST_ERROR:.0%}."
        )
    smooth = O3.smeared(box.energy, box.width)
    effect = box.exact - smooth
    seen = np.clip((box.rho - smooth) / effect, 0, 1) * np.abs(effect)
    return f"It tells the levels of the small volume from a continuum at {np.max(seen / box.error):.1f}σ."


def findings(plain: Curve, box: Curve | None) -> list[str]:
    relative = plain.error / plain.exact
    above = np.minimum(plain.rho, plain.exact) - TWO_PARTICLES.smeared(plain.energy, plain.width)
    return [
        f"In the continuum limit its errors are {relative.min():.1%} to {relative.max():.0%}, "
        f"with a median of {np.median(relative):.1%}.",
        _least_widths(plain),
        f"It detects the four-particle states at {max(0, np.max(above / plain.error)):.1f}σ.",
        _levels_seen(box),
    ]
