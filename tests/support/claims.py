"""Assertions that say how much they prove. Each is a check of o3val/check.py, and summary.py shows them."""

import math
from dataclasses import replace

import numpy as np

from o3val.check import Agreement, Exclusion, Limit
from o3val.scoring.metrics import over_draws
from o3val.statistics import Estimate

SIGMAS = 4  # a false alarm once in 16,000 normal claims
SHARP = 0.1  # an agreement whose tolerance is a larger fraction of the expected value must say why
MANY_DIGITS = 5e-4  # a relative tolerance below which the two sides look alike, so that their difference is shown
FEW_SETS = "a scatter or a fraction needs a thousand data sets for 10%, which only `make studies` has time for"


def _at(check, point):
    return f"{check.name}, {point.label}" if point.label else check.name


def _limits(check):
    if math.isinf(check.least):
        return f"at most {check.most:.3g}"
    return f"at least {check.least:.3g}" if math.isinf(check.most) else f"allowed {check.least:g} to {check.most:g}"


def _digits(point):
    """The significant digits that reach to the second of the error."""
    return 2 + max(0, math.ceil(math.log10(max(abs(point.expected), point.error) / point.error)))


def _in_short(check, exact):
    """Put one point of a check into a few words. For an agreement, it is the point that the sensitivity belongs to."""
    if isinstance(check, Limit):
        return f"{check.name}: {check.measured:.3g}, {_limits(check)}"
    if isinstance(check, Exclusion):
        unit = "σ" if check.tolerance > 1 else " half widths"
        return f"{_at(check, check.worst)}: {check.worst.pull:.1f}{unit}, at least {check.tolerance:g}{unit}"
    point = check.least_sensitive
    if exact and point.error < MANY_DIGITS * abs(point.expected):
        return f"{_at(check, point)}: off by {abs(point.measured / point.expected - 1):.0e}"
    value = f"{point.measured:.{_digits(point)}g}" if exact else Estimate(point.measured, point.error)
    return f"{_at(check, point)}: {value}, expected {point.expected:.{_digits(point)}g}"


def _in_full(check):
    """Give the numbers of the point that comes closest to failing."""
    if isinstance(check, Limit):
        return f"{check.name}: measured {check.measured:.6g}, {_limits(check)}"
    point = check.worst
    numbers = f"measured {point.measured:.10g} ± {point.error:.2g}, expected {point.expected:.10g}"
    return f"{_at(check, point)}: {numbers}, pull {point.pull:+.1f} with a tolerance of {check.tolerance:g}"


def _room(check):
    """Say how far a limit or an exclusion is from failing, as a fraction."""
    measured, limit = (
        (check.measured, check.nearest) if isinstance(check, Limit) else (check.worst.pull, check.tolerance)
    )
    return abs(measured - limit) / max(abs(measured), abs(limit), 1e-300)


def _coverage(name, pulls, within_two, sigmas):
    """Make the limits on the fractions within 1σ and 2σ. Neither is given a larger error than its mark would have."""
    checks = []
    for reach, mark in (1, 0.65), (2, within_two):
        fraction = over_draws(np.abs(pulls) < reach)
        error = min(fraction.error, np.sqrt(mark * (1 - mark) / len(pulls)))
        checks.append(Limit(f"{name}, within {reach}σ", fraction.value, least=mark - sigmas * error))
    return checks


class Claims:
    """The claims of one test. A claim's name says what is compared and at which point, as "δ, n = 1" does."""

    def __init__(self, node):
        self._node = node

    def _record(self, check, *, found, sensitivity=None, why_blunt=None):
        row = {
            "claim": check.name,
            "passed": check.passed,
            "found": found,
            "details": _in_full(check),
            "sensitivity": sensitivity,
            "room": None if isinstance(check, Agreement) else float(_room(check)),
            "why_blunt": why_blunt,
            "test": self._node.name,
        }
        self._node.user_properties.append(("claim", row))
        assert check.passed, row["details"]

    def holds(self, check, name=None, *, precision=np.inf, blunt=None, exact=False):
        """The check passes. `name` replaces its own, if that is long.

        An agreement's errors must be below `precision` times the expected values, and `blunt` is the reason why its
        tolerance may be above a tenth of them. If it is `exact`, its error is only a tolerance, and is not shown.
        """
        check = replace(check, name=name or check.name)
        if not isinstance(check, Agreement):
            return self._record(check, found=_in_short(check, exact))
        with np.errstate(divide="ignore"):
            relative_error = np.max(check.error / np.abs(check.expected))
        why_blunt = blunt if (check.sensitivity or 0) > SHARP else None
        self._record(check, found=_in_short(check, exact), sensitivity=check.sensitivity, why_blunt=why_blunt)
        assert relative_error <= precision, f"{check.name} has an error of {relative_error:.2g}, above {precision:g}"
        tolerance = check.tolerance * relative_error
        assert blunt or tolerance <= SHARP, f"{check.name} has a tolerance of {tolerance:.0%}: sharpen it, or say why"

    def agrees(self, name, measured, expected, error, *, sigmas=SIGMAS, labels=(), **options):
        """Two numbers, or two arrays with `labels`, agree within the `error` of their difference."""
        self.holds(Agreement(name, measured, expected, error, sigmas, labels), **options)

    def equals(self, name, measured, expected, *, rel, **options):
        """They differ by at most the fraction `rel`."""
        self.agrees(name, measured, expected, rel * np.abs(expected), sigmas=1, exact=True, **options)

    def matches(self, name, measured, expected, *, rel):
        """Two arrays differ by at most the fraction `rel` of the largest entry. That suits entries near zero."""
        self.equals(name, 1 + np.abs(measured - expected).max() / np.abs(expected).max(), 1, rel=rel)

    def never_differs(self, name, differences, *, sensitivity):
        """Two algorithms agree on every input, but not once a parameter is off by the fraction `sensitivity`.

        `differences(factor)` yields for each input whether they differ, with that factor on the parameter of one.
        """
        found = list(differences(1))
        check = Limit(f"{name}: steps of {len(found)} that differ", sum(found), most=0)
        self._record(check, found=f"{name}: {sum(found)} of {len(found)} steps differ", sensitivity=sensitivity)
        for factor in 1 - sensitivity, 1 + sensitivity:
            assert any(differences(factor)), f"{name} has no power: even the factor {factor} would pass"

    def between(self, name, measured, least, most):
        self.holds(Limit(name, measured, least, most))

    def at_most(self, name, measured, most, *, allowance=0.0, rejects=None):
        """`allowance` is what the error of the measurement may add. It must leave the value `rejects` a failure."""
        self._limit(Limit(name, measured, most=most + allowance), rejects if allowance else math.inf)

    def at_least(self, name, measured, least, *, allowance=0.0, rejects=None):
        self._limit(Limit(name, measured, least=least - allowance), rejects if allowance else -math.inf)

    def _limit(self, check, rejects):
        self.holds(check)
        assert not replace(check, measured=rejects).passed, f"{check.name} has no power: even {rejects} would pass"

    def covers(self, name, pulls, *, within_two=0.93, sigmas=3, planted=2.5):
        """For pulls as data sets x targets: the errors are large enough, and not many times too large.

        The same claim must fail once the errors are divided by `planted`. A method whose errors are cautious by
        design needs less allowance for chance, and takes fewer `sigmas`.
        """
        for check in _coverage(name, pulls, within_two, sigmas):
            self.holds(check)
        with_small_errors = _coverage(name, planted * pulls, within_two, sigmas)
        assert not all(check.passed for check in with_small_errors), f"{name} has no power against a factor {planted}"
        # Errors that are ten times too large put 99% of the results within σ/4, which no allowance may excuse.
        quarter = over_draws(np.abs(pulls) < 0.25)
        self.at_most(f"{name}, within σ/4", quarter.value, 0.5, allowance=min(3 * quarter.error, 0.4), rejects=0.95)
