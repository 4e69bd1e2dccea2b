"""Assertions that say how much they prove. tests/support/summary.py gathers them into the screen that ends a run.

A claim records what was measured, and its resolution: the least relative error in that which would fail it.
"""

from dataclasses import replace

import numpy as np

from o3val.check import Check
from o3val.scoring.metrics import over_draws
from o3val.statistics import Estimate

SIGMAS = 4  # a false alarm once in 16,000 normal claims
SHARP = 0.1  # a claim that resolves less must say why
FEW_SETS = "a scatter or a share needs a thousand data sets to resolve 10%, which only `make studies` has time for"
ONE_SIDED = "a limit on one side only, which is kept with room to spare"
COVERAGE = "errors that are cautious, or judged on few data sets, must shrink by more than a tenth to fail"


def _short_of_coverage(pulls, within_two, sigmas):
    """Whether too few pulls lie within 1σ or 2σ. No share is given a larger error than its mark would have."""
    for reach, least in (1, 0.65), (2, within_two):
        share = over_draws(np.abs(pulls) < reach)
        error = min(share.error, np.sqrt(least * (1 - least) / len(pulls)))
        if share.value < least - sigmas * error:
            return True
    return False


def _in_short(row, symbol, statistical):
    """Say in a few words what a check found. Without a symbol for the quantity, its value would mean nothing."""
    measured, expected = row["measured"], row["expected"]
    if row["excludes"]:
        return f"by {row['pull']:.1f} {'errors' if row['tolerance'] > 1 else 'half widths'}"
    if not symbol:
        return f"{abs(row['pull']):.1f} errors off" if statistical else f"equal to {abs(measured / expected - 1):.0e}"
    value = Estimate(measured, row["error"]) if statistical else f"{measured:.4g}"
    return f"{symbol} {value}, expected {expected:.4g}"


class Claims:
    """The claims of one test.

    `symbol` names the measured quantity in the summary, and `blunt` is the reason why a claim may not resolve a tenth.
    A claim is exact unless it rests on random data.
    """

    def __init__(self, node):
        self._node = node
        self._random = bool({"seed", "study"} & set(node.fixturenames))

    def _record(self, name, passed, *, details, found, strain, resolution, statistical, blunt=None):
        """Note a claim, and assert it. Its `strain` is the share of its tolerance that it uses."""
        resolution = None if resolution is None else float(resolution)
        is_blunt = resolution is not None and resolution > SHARP
        row = {
            "claim": name,
            "passed": bool(passed),
            "resolution": resolution,
            "kind": "statistical" if statistical else "exact",
            "test": self._node.name,
            "details": details,
            "found": found,
            "strain": float(strain),
            "one_sided": blunt == ONE_SIDED,
            "why_blunt": blunt if is_blunt else None,
        }
        self._node.user_properties.append(("claim", row))
        assert passed, f"{name}: {details}"
        assert blunt or not is_blunt, f"{name} resolves only {resolution:.0%}: sharpen it, or say why"

    def holds(self, check, *, precision=np.inf, blunt=None, statistical=True, symbol=None):
        """The check passes, with errors below `precision` times the expected values."""
        row, resolution = check.row(), check.resolution
        details = "measured {measured:.10g} ± {error:.2g}, expected {expected:.10g}, pull {pull:+.1f}".format(**row)
        precise = precision == np.inf or np.all(check.error <= precision * np.abs(check.expected))
        if not precise:
            details += f", with an error above {precision:.2g} of the value"
        self._record(
            row["name"],
            check.passed and precise,
            details=details,
            found=_in_short(row, symbol, statistical),
            strain=check.tolerance / max(row["pull"], 1e-9) if check.excludes else abs(row["pull"]) / check.tolerance,
            resolution=resolution,
            statistical=statistical,
            blunt=ONE_SIDED if check.excludes else blunt,
        )
        if resolution is not None:
            change = (resolution * (1 + 1e-6) + 1e-15) * np.abs(check.measured)
            for sign in [-1] if check.excludes else [-np.sign(check.measured), np.sign(check.measured)]:
                assert not replace(check, measured=check.measured + sign * change).passed

    def agrees(self, name, measured, expected, error, *, sigmas=SIGMAS, **options):
        self.holds(Check(name, measured, expected, error, sigmas), **options)

    def equals(self, name, measured, expected, *, rel, statistical=False, **options):
        self.agrees(name, measured, expected, rel * np.abs(expected), sigmas=1, statistical=statistical, **options)

    def between(self, name, measured, low, high, **options):
        centre, half = (low + high) / 2, (high - low) / 2
        self.agrees(name, measured, centre, half, sigmas=1, statistical=self._random, **options)

    def vanishes(self, name, difference, limit):
        """A relative difference between two routes is below `limit`, which is thus the resolution."""
        self._record(
            name,
            difference <= limit,
            details=f"measured {difference:.3g}, at most {limit:g}",
            found=f"equal to {difference:.0e}",
            strain=difference / limit,
            resolution=limit,
            statistical=False,
        )

    def _one_sided(self, name, measured, side, limit, *, allowance=0.0, rejects=None, symbol="found"):
        """`allowance` is what the error of the measurement may add. It must leave the value `rejects` a failure."""
        mark = limit - side * allowance
        room = side * (measured - mark)
        required = f"at {'least' if side > 0 else 'most'} {limit:.3g}"
        self._record(
            name,
            room >= 0,
            details=f"measured {measured:.4g}, {required}" + (f", within {allowance:.2g}" if allowance else ""),
            found=f"{symbol} {measured:.2g}, {required}",
            strain=1 - room / max(abs(measured), abs(mark)),
            resolution=room / max(abs(measured), abs(limit)) if room >= 0 else None,
            statistical=self._random,
            blunt=ONE_SIDED,
        )
        assert not allowance or side * (rejects - mark) < 0, f"{name} has no power: even {rejects} would pass"

    def at_most(self, name, measured, limit, **options):
        self._one_sided(name, measured, -1, limit, **options)

    def at_least(self, name, measured, limit, **options):
        self._one_sided(name, measured, 1, limit, **options)

    def covers(self, name, pulls, *, within_two=0.93, sigmas=3, planted=2.5):
        """For pulls as data sets x targets: the errors are large enough, and not many times too large.

        The same claim must fail once the errors are divided by `planted`. A method whose errors are cautious by
        design needs less allowance for chance, and takes fewer `sigmas`.
        """
        one, two, quarter = (over_draws(np.abs(pulls) < reach) for reach in (1, 2, 0.25))
        failing = next((f for f in 1.05 ** np.arange(80) if _short_of_coverage(f * pulls, within_two, sigmas)), 50)
        self._record(
            f"{name}: coverage",
            failing > 1,
            details=f"measured {one} within 1σ and {two} within 2σ; fails with the errors divided by {failing:.2f}",
            found=f"{two.value:.0%} within 2σ",
            strain=1 / failing,
            resolution=1 - 1 / failing,
            statistical=True,
            blunt=COVERAGE,
        )
        assert _short_of_coverage(planted * pulls, within_two, sigmas), (
            f"{name} has no power: it fails only at {failing:.2f}"
        )
        # Errors that are ten times too large put 99% of the results within σ/4, which no allowance may excuse.
        allowance = min(3 * quarter.error, 0.4)
        self.at_most(f"{name}: share within σ/4", quarter.value, 0.5, allowance=allowance, rejects=0.95)
