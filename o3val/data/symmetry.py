"""What the shape of a correlator shows of its time axis. `observe` records it, and `axis.py` decides."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from o3val.data.basis import Basis
from o3val.data.correlator import Correlator
from o3val.types import Array, record

SIGNIFICANT = 6.0  # errors here are naive and many slices are tested, so the bar is high
BENT = 3.5  # a lower bar, since finding a bend only ever leaves the user's period standing
SLACK = 0.02  # relative differences below this never count, since the errors given may be too small
BETTER = 3.0  # the factor in scatter by which one reading plainly beats another
SYMMETRIC, ASYMMETRIC = 0.1, 0.25  # the fractions of unequal pairs below and above which the verdict is plain
CHANCE = 1e-6  # that a true symmetry is rejected, where a period is inferred
ROUNDING = 1e-5  # relative differences below this may come from printing


class Pairs(NamedTuple):
    """Of the well-measured pairs of mirror images."""

    number: int
    unequal: float
    """their fraction; NaN without any pair"""
    first: int
    """the earlier time of the first unequal one"""
    scatter: float
    """the rms of their differences in errors, and at least one"""

    @property
    def symmetric(self) -> bool:
        return self.unequal < SYMMETRIC


NO_PAIRS = Pairs(0, np.nan, 0, np.inf)


def _mirror_images(data: Correlator, period: int) -> tuple[Array, Array]:
    """Give the indices of each pair of slices t and period - t, for t > 0."""
    _, early, late = np.intersect1d(data.times, period - data.times, return_indices=True)
    keep = (early < late) & (data.times[early] > 0)
    return early[keep], late[keep]


def unequal_pair(data: Correlator, period: int, sign: int) -> int | None:
    """Find the earlier time of a pair of mirror images that differ beyond their errors, by however little."""
    early, late = _mirror_images(data, period)
    if not early.size:
        return None
    mean = data.values
    count = len(data.deviations)
    deviations = data.deviations[:, early] - sign * data.deviations[:, late]
    tau = data.tau_int(deviations)
    freedom = np.maximum(1, count / (2 * tau) - 1) if data.sampled else 1e9
    sigmas = -stdtrit(freedom, CHANCE / early.size)
    allowed = sigmas * np.sqrt(2 * tau) * data.error(deviations) + ROUNDING * np.abs(mean[early])
    unequal = np.abs(mean[early] - sign * mean[late]) > allowed
    return int(data.times[early[unequal.argmax()]]) if unequal.any() else None


def pairs(data: Correlator, period: int, sign: int = 1) -> Pairs:
    """Compare C(t) with sign · C(period - t)."""
    early, late = _mirror_images(data, period)
    mean = data.values
    size = np.maximum(np.abs(mean[early]), np.abs(mean[late]))
    error = data.error(data.deviations[:, early] - sign * data.deviations[:, late])
    allowed = SIGNIFICANT * error + SLACK * size
    difference = np.abs(mean[early] - sign * mean[late])
    differs = difference > allowed
    measured = size > allowed + 1e-300
    if not measured.any():
        return NO_PAIRS
    scatter = max(1.0, np.sqrt(np.mean((difference[measured] / (error + 1e-6 * size)[measured]) ** 2)))
    number = int(measured.sum())
    return Pairs(number, differs.sum() / number, data.times[early[differs.argmax()]], scatter)


def _first_that_fits(readings: dict[int, Pairs]) -> int | None:
    """Give the key of the first reading that fits, or None if none does.

    Light or noisy data pass for symmetric under several readings, so a later one must be plainly better.
    """
    scatters = {key: each.scatter for key, each in readings.items() if each.symmetric}
    return next((key for key in scatters if scatters[key] <= BETTER * min(scatters.values())), None)


def turning_point(data: Correlator, *, stride: int) -> int | None:
    """Return the time of the least |C|, if it clearly rises from there to the last slice.

    Only slices that lie a multiple of `stride` apart are compared, since an oscillation is no turn.
    """
    data = data.select((data.last - data.times) % stride == 0)
    size = np.abs(data.values)
    error = SIGNIFICANT * data.error()
    lowest = np.argmin(np.where(error > 0, size + error, np.inf))
    rises = size[-1] - error[-1] > 1.2 * size[lowest] + error[lowest]
    return int(data.times[lowest]) if rises and size[:lowest].max(initial=0) > size[lowest] + error[0] else None


def mirror_period(data: Correlator, sign: int = 1, *, stride: int = 1) -> int:
    """Return the T with C(t) = sign · C(T - t), if the data fall and rise again like that; or else zero."""
    turn = turning_point(data, stride=stride)
    if turn is None:
        return 0
    last = data.last
    candidates = [last + 1, last, last + 1 + int(data.times[0]), *range(2 * turn - 2, 2 * turn + 3)]
    readings = {each: pairs(data, each, sign) for each in candidates}
    # One or two pairs may be alike by chance, as where C passes through zero. So those must agree within their errors.
    return _first_that_fits({T: p for T, p in readings.items() if p.number > 2 or not unequal_pair(data, T, sign)}) or 0


def ends_like_cosh(data: Correlator, *, unlike: int) -> bool:
    """Say whether the data end at the minimum of a cosh, as folded data do, and not as the period `unlike` has it."""
    last = data.last
    gap = max(1, last // 8)
    tail = data.select(np.isin(data.times, last - gap * np.arange(3)))
    if tail.times.size < 3 or last < 6 or not all(tail.values * tail.values[0] > 0):
        return False
    a, b, c = tail.values
    error = data.error(np.diff(tail.deviations / tail.values)).sum()
    cosh = (a + c) / (2 * b)
    if cosh <= 1:
        return False
    [[[before, end]]] = Basis(tail.times[1:], unlike)(np.array([np.arccosh(cosh) / gap]))
    centred = abs(b / c / cosh - 1)
    claimed = abs(b / c * end / before - 1) if before else np.inf
    return centred < 3 * error + 0.002 and claimed > SIGNIFICANT * error + SLACK


def is_positive_decay(data: Correlator) -> bool:
    """Say whether ln |C| is convex from t = 1 on, as for any density of one sign."""
    bend, error = log_differences(data.select(data.times > 0).significant(SIGNIFICANT), 2)
    return all(bend > -BENT * error - 1e-6)


def log_differences(data: Correlator, order: int) -> tuple[Array, Array]:
    """Return divided differences of ln |C| in t, times order!, and their errors."""
    mean = data.values
    values = np.log(np.abs(mean))
    deviations = data.deviations / mean
    for k in range(1, order + 1):
        step = (data.times[k:] - data.times[:-k]) / k
        values, deviations = np.diff(values) / step, np.diff(deviations) / step
    return values, data.error(deviations)


def span(data: Correlator) -> int:
    """Count the slices from the first to the last. That is the period, if the data hold exactly one."""
    return data.last - int(data.times[0]) + 1


def rolled(data: Correlator, source: int, period: int, sign: int = 1) -> Correlator:
    """Count the correlator's times from `source`, round a periodic axis. What passes the boundary takes the `sign`."""
    times, index = np.unique((data.times - source) % period, return_index=True)
    factor = np.where(data.times[index] < source, sign, 1)
    return data.mapped(times, lambda values: values[..., index] * factor)


def cusp(data: Correlator) -> int | None:
    """Return a time from 2 on, up to which |C| rises, and from which it falls like a positive decay.

    A smooth bump is none.
    """
    size = np.abs(data.values)
    error = SIGNIFICANT * data.error()
    i = int(size.argmax())
    after = data.select(np.arange(size.size)[i : i + 6])
    if not i or data.times[i] < 2 or after.times.size < 5 or np.any(size[i : i + 5] <= error[i : i + 5]):
        return None
    falls = size[i] - error[i] > (1 + SLACK) * (size[[i - 1, i + 1]] + error[[i - 1, i + 1]]).max()
    return int(data.times[i]) if falls and np.all(np.diff(size[i : i + 5]) < 0) and is_positive_decay(after) else None


def apparent_source(data: Correlator, period: int, sign: int, expected: int = 0) -> int | None:
    """Return the time about which unfolded data are mirror images: `expected`, or one at or beside the largest |C|."""
    period = period or span(data)
    size = np.abs(data.values)
    if not 0.6 * period < span(data) <= period or size.max() < 1.5 * np.median(size):  # flat data mirror anything
        return None
    peak = int(data.times[np.argmax(size)])
    near = [t for t in (peak, peak - 1, peak + 1) if t >= data.times[0]]  # a contact term may be small
    readings = {t: pairs(rolled(data, t, period), period, sign) for t in (expected, *near)}
    # A range that was trimmed unevenly looks like a shifted source, in all pairs but those beside that source.
    found = _first_that_fits({t: p for t, p in readings.items() if t == expected or not (p.unequal and p.first == 1)})
    if found is None or found == expected:
        return found
    counts_from_the_start = data.times[0] <= 1  # then a time at or past the period stands for its image
    return found % period if counts_from_the_start else found


@record
class Shape:
    """What a correlator shows, given the `stated` period and the basis's `mirror`. A period of zero is none."""

    data: Correlator
    stated: int
    mirror: int
    pairs: Pairs
    """under the stated period"""
    turn: int | None
    folded: bool
    """whether it ends like a cosh, and not as the stated period has it"""
    period: int
    """the one that it suggests for a source at t = 0"""
    opposite_period: int
    """the same, if the mirror image had the other sign"""
    source: int | None
    """about which it is symmetric"""
    peak: int | None
    """a cusp, if no symmetry shows the source"""
    one_sign: bool
    """whether a folded correlator falls as a density of one sign lets it"""
    may_be_open: bool
    """whether the basis allows an open axis"""


def observe(data: Correlator, stated: int, kind: type[Basis]) -> Shape:
    mirror = kind.mirror
    turn = turning_point(data, stride=kind.stride)
    folded = ends_like_cosh(data, unlike=stated)
    opposite_fits = stated and pairs(data, stated, -mirror).symmetric
    period = mirror_period(data, mirror, stride=kind.stride)
    if turn is None and folded and mirror > 0:
        period = 2 * data.last
    source = apparent_source(data, stated, mirror) if mirror and not data.source else None
    return Shape(
        data=data,
        stated=stated,
        mirror=mirror,
        pairs=pairs(data, stated, mirror) if stated and mirror else NO_PAIRS,
        turn=turn,
        folded=folded,
        period=period,
        opposite_period=stated if opposite_fits else mirror_period(data, -mirror, stride=kind.stride),
        source=source,
        peak=cusp(data) if source is None and not data.source else None,
        one_sign=folded and is_positive_decay(data),
        may_be_open=kind.may_be_open,
    )
