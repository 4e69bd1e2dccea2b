"""The least and the largest smeared density among all positive ones that fit the data.

The true density fits with the probability `level`, whatever it is. So all bounds hold at once with
that probability (Lawrence, arXiv:2408.11766; docs/methods.md cites more).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import InputError, check_number, option, warn
from o3val.kernels import Smearing, Targets
from o3val.methods.bounds.dual import Dual, upper_envelope
from o3val.methods.interface import Method, Result
from o3val.methods.options import BoundsOptions
from o3val.methods.positivity import FARTHEST, MOST_NODES, NODES, Cone, fitting_cones
from o3val.statistics import interval_text, sigmas_at
from o3val.types import Array, record

HUGE = 1e4  # times the kernel's peak: what it counts on a lower bound for heavy states, where it may grow without end


@record
class Certificate:
    """For one sign of the partner: Σ lower · b ≤ δ ≤ Σ upper · b for all ω ≥ E₀, as targets x `times`.

    On the other branch, zero stands for δ. NaN marks a side that has no finite bound.
    """

    signs: Array
    """of each branch's density, with the one that is asked for first; they multiply b and δ"""
    times: Array
    lower: Array
    upper: Array
    margins: Array
    """2 x targets: the bounds are lower · C - margins[0] and upper · C + margins[1]"""
    chi2_max: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bounds(Result):
    """Intervals that rest on positivity alone, as `o3val.reconstruct` returns them for ``method="bounds"``.

    `rho` is the centre of an interval, and `error` its half width.

    Attributes
    ----------
    lower, upper : array, shape (targets,)
        The least and the largest smeared value among all densities ρ ≥ 0 that fit the data. Either may be infinite.
    level : float
        The probability with which all intervals hold at once.
    chi2 : float
        The χ² of the best positive density.
    certificates : list
        For each sign of the partner, the coefficients that prove the bounds. Their `lower` and `upper` give
        combinations of the basis functions that lie below and above the kernel at every energy.
    """

    columns = ("lower", "upper", "level")
    flaw = "unbounded"

    lower: Array
    upper: Array
    level: float
    chi2: float
    certificates: list[Certificate]

    def interval(self, level: float | None = None) -> tuple[Array, Array]:
        """Give `lower` and `upper`. They hold with any probability `level` up to their own, and more is refused."""
        check_number("the level, for these bounds,", self.level if level is None else level, 0, self.level)
        return self.lower, self.upper

    @property
    def answer(self) -> tuple:
        """The lower ends, the upper ends and the level, as `o3val.score` takes an interval."""
        return self.lower, self.upper, self.level

    @property
    def coefficients(self) -> Array:
        """The change of `rho` with C, as targets x `times`, for the partner's sign that fits best."""
        best = self.certificates[0]
        found = np.zeros((self.rho.size, self.times.size))
        found[:, np.isin(self.times, best.times)] = (best.lower + best.upper) / 2
        return found

    @property
    def texts(self) -> list[str]:
        """Each interval as text, rounded outwards."""
        return list(map(interval_text, self.lower, self.upper))

    @staticmethod
    def combined(results: Sequence[Result], weights: Array) -> tuple[Array, Array]:
        """Sum the half widths of the `results` linearly with their `weights`, since a value may lie anywhere."""
        worst = np.sum(np.abs(weights) * [result.error for result in results], axis=0)
        return np.zeros(2 * worst.shape), np.outer(worst, worst)

    @property
    def usable(self) -> Array:
        return np.isfinite(self.error)


def _sides(cone: Cone, kernel: Smearing, emax: float) -> list[Array | None]:
    """Return what each state adds to minus and to plus the smeared density, from above.

    None where that has no limit.
    """
    omega = cone.omega
    log_weight = cone.log_weight[0]
    beyond = omega[-1] * np.geomspace(1, 1e3, 300)  # where the weight of a state grows at its last rate
    log_beyond = log_weight[-1] + (beyond - omega[-1]) * np.diff(log_weight[-2:]) / np.diff(omega[-2:])
    both = np.concatenate([omega, beyond])
    values = np.where(both <= emax, cone.signs[0] * kernel(both), 0)
    with np.errstate(divide="ignore"):
        counted = np.sign(values) * np.exp(np.minimum(np.log(np.abs(values)) + np.append(log_weight, log_beyond), 300))
    typical = np.abs(counted[np.argmax(np.abs(values))])
    vanishes = not cone.prepared.basis(np.array([cone.prepared.threshold]))[0].any()
    sides: list[Array | None] = []
    for signed in -counted, counted:
        c = np.maximum(signed[: omega.size], -HUGE * typical)
        tail = signed[omega.size :]
        c[-1] = max(c[-1], 0)  # the last node stands for all beyond it
        unbounded = tail.max() > c[-1] * (1 + 1e-9) or (vanishes and c[0] > 1e-9 * typical)
        sides.append(None if unbounded else np.append(upper_envelope(c), np.zeros(len(cone.states) - c.size)))
    return sides


def _certificate(cone: Cone, targets: Targets, level: float, emax: float) -> Certificate:
    components = cone.prepared.components
    # A larger χ² only widens the bounds. It keeps a fit that barely passes from pinching them.
    chi2_max = max(components.largest_chi2(level), cone.chi2 + sigmas_at(level) ** 2)
    dual = Dual(cone, chi2_max**0.5)
    found = np.full((2, len(targets), components.count), np.nan)
    for i in range(len(targets)):
        for side, c in enumerate(_sides(cone, targets[i], emax)):
            if c is not None and (g := dual.certificate(c)) is not None:
                found[side, i] = g
    below, above = found @ components.projection.T
    margins = dual.radius * np.linalg.norm(found, axis=2)
    return Certificate(cone.signs, cone.prepared.data.times, -below, above, margins, chi2_max)


def _grid(prepared: Prepared, targets: Targets, emax: float) -> tuple[float, int]:
    """Return an end past the peak of each kernel over the basis, and enough nodes for ten in each width."""
    peaks = targets.energy + targets.width * (12 + targets.width * prepared.basis.slowest)
    top = max(prepared.threshold + FARTHEST, peaks.max(), 1.01 * emax if emax < np.inf else 0)
    reach = np.maximum(targets.energy - prepared.threshold, 0) / targets.width + 3
    nodes = max(NODES, int(10 * reach.max() * np.log(2 * top * prepared.data.last)))
    if nodes > MOST_NODES:
        raise InputError("a kernel is too narrow for its bounds to be checked. Use a larger width.")
    return top, nodes


def bounds(prepared: Prepared, targets: Targets, options: BoundsOptions) -> Bounds:
    """Bound the smeared density.

    With `emax`, the kernels end there. With a partner of unknown sign, the bounds take in both signs.
    """
    level = options["level"]
    emax = options["emax"] * prepared.data.spacing
    if emax <= prepared.threshold:
        raise InputError("emax must lie above E0. Raise it.")
    share = (1 + level) / 2 if prepared.data.factor_error else level  # a common factor takes half of the risk
    top, nodes = _grid(prepared, targets, emax)
    cones = fitting_cones(prepared, options["partner_sign"], top=top, nodes=nodes)
    certificates = [_certificate(cone, targets, share, emax) for cone in cones]
    ends = [
        (c.lower @ cone.prepared.mean - c.margins[0], c.upper @ cone.prepared.mean + c.margins[1])
        for c, cone in zip(certificates, cones, strict=True)
    ]
    stretch = prepared.data.factor_error * sigmas_at(share)
    lower, upper = np.min(ends, axis=0)[0], np.max(ends, axis=0)[1]
    lower = np.where(np.isnan(lower), -np.inf, lower - stretch * np.abs(lower))
    upper = np.where(np.isnan(upper), np.inf, upper + stretch * np.abs(upper))
    if not np.isfinite(upper - lower).all():
        warn(
            "Positivity alone leaves some results unbounded, since states that no slice sees could have any weight. "
            f"For a kernel that falls more slowly than exp(-ω τ_min), end it with {option('emax')}; otherwise raise "
            f"{option('e0')}."
        )
    settings = {"level": level, "emax": options["emax"] if emax < np.inf else None, "chi2": cones[0].chi2}
    settings |= {"chi2_max": certificates[0].chi2_max, "components": cones[0].prepared.components.count}
    with np.errstate(invalid="ignore"):
        centre = (lower + upper) / 2
    return Bounds(
        rho=centre,
        error=(upper - lower) / 2,
        settings=settings | {"partner_sign": options["partner_sign"]},
        lower=lower,
        upper=upper,
        level=level,
        chi2=cones[0].chi2,
        certificates=certificates,
    )


BOUNDS = Method("bounds", BoundsOptions, bounds, positive=True)
