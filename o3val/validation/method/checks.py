"""The checks that decide a method's verdict (docs/validate.md)."""

import numpy as np

from o3val.check import Agreement, Check, Decision, Limit, Undecided, target_labels
from o3val.validation.method.curves import TOLERANCE, Curve
from o3val.validation.method.honesty import BAD, GOOD, LARGEST_ERROR, Honesty
from o3val.validation.method.widths import listed

SHARP = 0.05  # the relative error that a method's best result must reach
RECOVERED = 0.25  # by how much the share of the change that a method finds may differ from one
NEEDED_SHARE = f"{GOOD:.0%} passes, {BAD:.0%} fails"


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


def honest_errors(name: str, tests: dict[float, Honesty]) -> Check:
    """Require honest errors at the widths that were reached, and at least one such. The numbers are the worst one's."""
    dishonest = [width for width, test in tests.items() if test.decision is False]
    reached = [width for width, test in tests.items() if not test.evasive]
    undecided = [width for width in reached if tests[width].decision is None]
    if not dishonest and not reached:
        reason = (
            "The data cannot decide: at every width it declined most data sets, or nearly all of its errors were "
            f"above {LARGEST_ERROR:.0%}, or its results did not follow the data."
        )
        return Undecided(name, reason=reason, found="no width was reached", needed=NEEDED_SHARE)

    worst = min(dishonest or undecided or reached, key=lambda width: tests[width].share.value)
    share = tests[worst].share
    found = f"{100 * share.value:.1f} ± {100 * share.error:.1f}% on {len(tests[worst].pulls)} data sets"
    check = Decision(
        name,
        measured=share.value,
        least=GOOD,
        error=share.error,
        reached=not dishonest,
        found=f"{found}, at {listed([worst])}",
        needed=NEEDED_SHARE,
        reason=f"Its errors are too small at {listed(dishonest)}, with as few as {found}." if dishonest else "",
    )
    if undecided and not dishonest:
        reason = f"The data cannot decide at {listed(undecided)}: the export has too few data sets for that share."
        return check.as_undecided(f"{reason} Give the method as a function, which can be asked further.")
    return check


def recovery(name: str, plain: Curve, changed: Curve) -> Check:
    """Fit the share of the change in shape that a method found. A change of height alone would be easy to fake."""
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
