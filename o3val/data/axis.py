"""Settling where t = 0 is and what the period is, by rules that read what was observed.

A stated period stands unless a rule shows that the data rule it out. A missing one is taken from
the data only if they leave one reading. Every refusal names the option that fits the data.
"""

from dataclasses import replace

import numpy as np

from o3val.data import symmetry
from o3val.data.basis import Basis
from o3val.data.correlator import Correlator
from o3val.data.symmetry import Shape
from o3val.data.times import Period, period_in_slices
from o3val.errors import InputError, check_number, option, warn


def stated_period(data: Correlator, period: Period) -> Period:
    """Return the user's period, or else the file's, in slices."""
    period = period_in_slices(period, data.spacing)
    if period not in (None, "open", data.period) and data.period not in (None, "open"):
        raise InputError(f"the data have a period of {data.period} slices, not {period}. Leave out {option('period')}.")
    return data.period if period is None else period


def from_source(data: Correlator, stated: Period, kind: type[Basis]) -> Correlator:
    """Count times from the data's source: round a periodic axis, or forwards on an open one."""
    source = 0 if data.source is None else data.source
    span = symmetry.span(data)
    latest = data.last - 1 if stated == "open" else data.last  # an open axis needs a slice after its source
    check_number("the source", source, 0, latest, whole=True)
    if not source:
        return data
    period = stated if isinstance(stated, int) else 0
    if period and span > period + 1:
        raise InputError(f"the period has {period} time slices, but the data span {span}. Check {option('period')}.")
    if kind.mirror and stated != "open":
        found = symmetry.apparent_source(data, period, kind.mirror, source)
        if found not in (None, source):
            raise InputError(
                f"the data are symmetric about a source at t = {found}, not {source}. Give {option('source', found)}."
            )
        period = period or (0 if found is None else span)
    elif stated is None:
        period = span
    if not period:
        later = data.select(data.times >= source)
        return replace(later, times=later.times - source)
    return symmetry.rolled(data, source, period, 1 if kind.mirror else _boundary_sign(data, source))


def _boundary_sign(data: Correlator, source: int) -> int:
    """Return -1 if the correlator jumps in sign across the end of the axis, as an antiperiodic baryon does; else 1."""
    ends = data.values[[0, -1]]
    errors = data.error()[[0, -1]]
    if source <= data.times[0] or ends[0] * ends[1] > 0 or np.any(np.abs(ends) < 3 * errors):
        return 1
    warn("The correlator changes sign across the boundary, so it is taken as antiperiodic.")
    return -1


def _option(shape: Shape, period: int) -> str:
    return option("period", f"{period * shape.data.spacing:.6g}")


def _source_elsewhere(shape: Shape) -> str | None:
    source = shape.source
    first = shape.data.times[0]
    last = shape.data.last
    if source and source == first and not shape.stated:  # a range that is trimmed at both ends looks the same
        return (
            f"If the source is at t = {source}, give {option('source', source)}; if at 0, "
            f"{_option(shape, first + last + 1)}."
        )
    if source:
        return f"They are symmetric about a source at t = {source}: give {option('source', source)}."
    if shape.peak:
        return f"They peak at t = {shape.peak}. If the source is there, give {option('source', shape.peak)}."
    if source is None and not shape.data.source and first and shape.folded and 2 * (last - first) == shape.stated:
        return f"They are folded about a source at t = {first}: give {option('source', first)}."
    return None


def _other_symmetry(shape: Shape) -> str | None:
    if not (shape.mirror and shape.opposite_period):
        return None
    parity, basis = ("odd", option("basis", "sinh")) if shape.mirror > 0 else ("even", option("basis", "exp"))
    period = shape.opposite_period
    return f"They are {parity} about t = {period / 2:g}: use {basis} {_option(shape, period)}."


def _other_period(shape: Shape) -> str | None:
    if shape.period in (0, shape.stated):
        return None
    return f"If the source is at t = 0, the data suggest {_option(shape, shape.period)}."


def _several(shape: Shape) -> str | None:
    count, rest = divmod(symmetry.span(shape.data), shape.stated or np.inf)
    if count < 2 or rest:
        return None
    return f"If {count} correlators stand side by side, pick one with {option('index')}."


def _no_symmetry(shape: Shape) -> str | None:
    if shape.turn is None:
        return None
    half_way = max(2, shape.turn // 2)
    basis = "" if shape.may_be_open else f"{option('basis', 'exp')} "
    return (
        f"Another state rises after t = {shape.turn}. If it is a partner, use {option('basis', 'baryon')}. Otherwise "
        f"stop well before it, as with {basis}{option('period', 'open')} {option('tmax', half_way)}."
    )


def _way_out(shape: Shape) -> str:
    """Word the advice for the first reading that fits the data, or a general one if none does."""
    readings = (rule(shape) for rule in (_several, _source_elsewhere, _other_symmetry, _other_period, _no_symmetry))
    return next(filter(None, readings), f"Check {option('period')}, {option('source')} and {option('basis')}.")


def _displaced(shape: Shape) -> bool:
    return shape.data.source is None and _source_elsewhere(shape) is not None


def _objection(shape: Shape, tmax: int) -> str | None:
    """Say what in the data rules out the stated period, or an open axis."""
    if shape.stated and shape.data.last > shape.stated:
        return f"they run to t = {shape.data.last}"
    if shape.pairs.unequal > symmetry.ASYMMETRIC:
        return f"C({shape.pairs.first}) does not mirror C({shape.stated - shape.pairs.first})"
    if _displaced(shape):
        return "they do not start from t = 0"
    if not shape.mirror or shape.pairs.number > 2:  # enough pairs confirm it
        return None
    # A flat end is also what a boundary gives. It rules a period out only for a density of one sign.
    if shape.period and shape.period != shape.stated and tmax > shape.period / 4 and (shape.turn or shape.one_sign):
        return f"they turn at t = {shape.period / 2:g}"
    if shape.turn is not None and tmax > shape.turn and shape.opposite_period:
        return f"they turn at t = {shape.turn}"
    return None


def _accepted(shape: Shape, tmax: int) -> int:
    if objection := _objection(shape, tmax):
        period = f"{shape.stated * shape.data.spacing:.6g}" if shape.stated else "open"
        raise InputError(f"the data contradict the period {period}: {objection}. {_way_out(shape)}")
    last = shape.data.last
    if not shape.stated and shape.turn is not None and tmax > shape.turn:
        warn(f"The correlator rises on an open axis, which no decaying state does. {_no_symmetry(shape)}")
    elif not shape.stated and shape.folded and 2 * tmax > last:
        warn(
            f"The correlator flattens towards t = {last}. If a boundary does that, stop well before it "
            f"({option('tmax')})."
        )
    return shape.stated


def _inferred(shape: Shape, tmax: int, kind: type[Basis]) -> int:
    data, period = shape.data, shape.period
    if _displaced(shape) or (shape.turn is not None and not period and tmax > shape.turn):
        raise InputError(f"the data do not show their period for a source at t = 0. {_way_out(shape)}")
    if period and shape.turn is None and data.times[0] == 1 and period % 4 and data.source is None:
        raise InputError(
            f"the data are folded and run from t = 1 to {period // 2}. The period is {period - 2} slices if times "
            f"count from one ({option('source', 1)}), and longer if t = 0 is only left out ({option('source', 0)})."
        )
    if period and (early := symmetry.unequal_pair(data, period, shape.mirror)):
        raise InputError(
            f"the data show no period: they turn at t = {period / 2:g}, but C({early}) and C({period - early}) differ "
            f"beyond their errors. {_no_symmetry(shape) or ''} If you know the period, state it ({option('period')})."
        )
    if 0 < period <= data.last and not data.labelled and data.source is None:
        raise InputError(
            f"the file gives no times, and its data fit two axes: t = 0 to {data.last} with a period of {period} "
            f"({option('first-time', 0)}), and t = 1 to {data.last + 1} with one of {period + 2} "
            f"({option('first-time', 1)}). Give one."
        )
    if period:
        warn(
            f"No period was given. The data are symmetric about t = {period / 2:g}, so it is taken as {period} slices."
        )
    elif kind.may_be_open:
        warn(f"No period was given and the data show none, so the time axis is taken as open ({option('period')}).")
    return period


def settle_axis(data: Correlator, period: Period, kind: type[Basis], tmax: int | None) -> tuple[Correlator, int]:
    """Return the data with t counted from their source, and the period to use; zero for an open axis."""
    stated = stated_period(data, period)
    data = from_source(data, stated, kind)
    end = data.last if tmax is None else tmax
    if stated is None and not kind.mirror:
        stated = data.last + 1
        warn(f"No period was given, so the data are taken to hold all of it: {stated} slices ({option('period')}).")
    shape = symmetry.observe(data, stated if isinstance(stated, int) else 0, kind)
    return data, _inferred(shape, end, kind) if stated is None else _accepted(shape, end)
