"""Settling where t = 0 is and what the period is, by rules that are tried in turn.

A stated period stands unless a rule shows that the data rule it out. A missing one is taken from
the data only if they leave one reading. Every refusal names the option that fits the data.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from o3val.data import symmetry
from o3val.data.basis import Basis
from o3val.data.correlator import Correlator
from o3val.errors import InputError, warn

Period = int | Literal["open"] | None


def stated_period(data: Correlator, period: Period) -> Period:
    """The user's, or else the file's."""
    if period not in (None, "open", data.period) and data.period not in (None, "open"):
        raise InputError(f"the data have the period {data.period}, not {period}. Leave out --period.")
    stated = data.period if period is None else period
    if stated not in (None, "open") and not (isinstance(stated, int | np.integer) and stated >= 2):
        raise InputError(f"the period must be a whole number from 2 up, or 'open', not {stated!r}.")
    return stated


def from_source(data: Correlator, stated: Period, kind: type[Basis]) -> Correlator:
    """Count times from the data's source: round a periodic axis, or forwards on an open one."""
    source, span = data.source or 0, symmetry.span(data)
    if not source:
        return data
    if not isinstance(source, int | np.integer) or not 0 <= source < data.times[-1] + (stated != "open"):
        raise InputError(f"the source must be a whole number from 0 to the last time, {data.times[-1]}, not {source}.")
    period = None if stated in (None, "open") else int(stated or 0)
    if period and span > period + 1:
        raise InputError(f"the period is {period}, but the data span {span} time slices. Check --period.")
    if kind.mirror and stated != "open":
        found = symmetry.apparent_source(data, period, kind.mirror, expected=source)
        if found not in (None, source):
            raise InputError(
                f"the data are symmetric about a source at t = {found}, not {source}. Give --source {found}."
            )
        period = period or (None if found is None else span)
    elif stated is None:
        period = span
    if period is None:
        return replace(later := data.select(data.times >= source), times=later.times - source)
    return symmetry.rolled(data, source, period, 1 if kind.mirror else _boundary_sign(data, source))


def _boundary_sign(data: Correlator, source: int) -> int:
    """-1 if the correlator jumps in sign across the end of the axis, as an antiperiodic baryon does."""
    ends, errors = data.mean[[0, -1]].astype(float), data.error()[[0, -1]]
    if source <= data.times[0] or ends[0] * ends[1] > 0 or np.any(np.abs(ends) < 3 * errors):
        return 1
    warn("The correlator changes sign across the boundary, so it is taken as antiperiodic.")
    return -1


def _source_elsewhere(data: Correlator, period: int | None, kind: type[Basis]) -> str | None:
    if data.source:
        return None
    source = symmetry.apparent_source(data, period, kind.mirror) if kind.mirror else None
    first, last = data.times[0], data.times[-1]
    if source and source == first > 1 and not period:
        return f"If the times count from the source, give --period {first + last + 1}; if not, --source {source}."
    if source:
        return f"They are symmetric about a source at t = {source}: give --source {source}."
    if source == 0:
        return None
    if (source := symmetry.cusp(data)) is not None:
        return f"They peak at t = {source}. If the source is there, give --source {source}."
    if period and first and 2 * (last - first) == period and symmetry.ends_like_cosh(data, unlike=period):
        return f"They are folded about a source at t = {first}: give --source {first}."
    return None


def _other_symmetry(data: Correlator, period: int | None, kind: type[Basis]) -> str | None:
    sign = -kind.mirror
    fits = period and symmetry.pairs(data, period, sign).symmetric
    if (found := period if fits else symmetry.mirror_period(data, sign)) is None:
        return None
    option = "--basis sinh" if sign < 0 else "the default basis"
    return f"They are {'odd' if sign < 0 else 'even'} about t = {found / 2:g}: use {option}, with --period {found}."


def _other_period(data: Correlator, period: int | None, kind: type[Basis]) -> str | None:
    found = _apparent_period(data, period, kind)
    return f"If the source is at t = 0, the data suggest --period {found}." if found and found != period else None


def _several(data: Correlator, period: int | None, kind: type[Basis]) -> str | None:
    if period and symmetry.span(data) > period and symmetry.span(data) % period == 0:
        return f"If {symmetry.span(data) // period} correlators stand side by side, pick one with --index."
    return None


def _no_symmetry(data: Correlator, period: int | None, kind: type[Basis]) -> str | None:
    if (turn := symmetry.turning_point(data)) is None:
        return None
    return f"Another state rises after t = {turn}: use --basis baryon if it is a partner, or stop well before (--tmax)."


def _way_out(data: Correlator, period: int | None, kind: type[Basis]) -> str:
    """The first reading that fits the data."""
    rules = _several, _source_elsewhere, _other_symmetry, _other_period, _no_symmetry
    readings = (rule(data, period, kind) for rule in rules)
    return next(filter(None, readings), "Check --period, --source and --basis.")


def _apparent_period(data: Correlator, claimed: int | None, kind: type[Basis]) -> int | None:
    if symmetry.turning_point(data) is not None:
        return symmetry.mirror_period(data, kind.mirror)
    folded = kind.mirror > 0 and symmetry.ends_like_cosh(data, unlike=claimed)
    return 2 * int(data.times[-1]) if folded else None


def _objection(data: Correlator, period: int | None, kind: type[Basis], tmax: int) -> str | None:
    """What in the data rules out the stated period, where None is an open axis."""
    if period and data.times[-1] > period:
        return f"they run to t = {data.times[-1]}"
    displaced = data.source is None and _source_elsewhere(data, period, kind) and "they do not start from t = 0"
    if not kind.mirror:
        return displaced or None
    if period and (found := symmetry.pairs(data, period, kind.mirror)).unequal > symmetry.ASYMMETRIC:
        return f"C({found.first}) does not mirror C({period - found.first})"
    if displaced or (period and found.number > 2):  # enough pairs confirm it
        return displaced or None
    turn, apparent = symmetry.turning_point(data), _apparent_period(data, period, kind)
    # A flat end is also what a boundary gives. It rules a period out only for a density of one sign.
    if apparent not in (None, period) and tmax > (apparent or 0) / 4 and (turn or symmetry.is_positive_decay(data)):
        return f"they turn at t = {(apparent or 0) / 2:g}"
    if turn is not None and tmax > turn and symmetry.mirror_period(data, -kind.mirror):
        return f"they turn at t = {turn}"
    return None


def _accepted(data: Correlator, period: int | None, kind: type[Basis], tmax: int) -> int | None:
    if objection := _objection(data, period, kind, tmax):
        raise InputError(
            f"the data contradict the period {period or 'open'}: {objection}. {_way_out(data, period, kind)}"
        )
    turn, last = symmetry.turning_point(data), int(data.times[-1])
    if period is None and turn is not None and tmax > turn:
        warn(f"The correlator rises on an open axis, which no decaying state does. {_no_symmetry(data, None, kind)}")
    elif period is None and 2 * tmax > last and symmetry.ends_like_cosh(data, unlike=None):
        warn(f"The correlator flattens towards t = {last}. If a boundary does that, stop well before it (--tmax).")
    return period


def _inferred(data: Correlator, kind: type[Basis], tmax: int) -> int | None:
    first, turn, period = int(data.times[0]), symmetry.turning_point(data), _apparent_period(data, None, kind)
    displaced = data.source is None and _source_elsewhere(data, None, kind)
    if displaced or (turn is not None and not period and tmax > turn):
        raise InputError(f"the data do not show their period for a source at t = 0. {_way_out(data, None, kind)}")
    if period and turn is None and first == 1 and period % 4 and data.source is None:
        raise InputError(
            f"the data are folded and run from t = 1 to {period // 2}. The period is {period - 2} if times count "
            "from one (--source 1), and longer if t = 0 is only left out (--source 0)."
        )
    if period:
        warn(f"No period was given. The data are symmetric about t = {period / 2:g}, so it is taken as {period}.")
    elif kind.may_be_open:
        warn("No period was given and the data show none, so the time axis is taken as open (--period).")
    return period


def settle_axis(data: Correlator, period: Period, kind: type[Basis], tmax: int | None) -> tuple[Correlator, int | None]:
    """The data with t counted from their source, and the period to use; None for an open axis."""
    stated = stated_period(data, period)
    data = from_source(data, stated, kind)
    end = int(data.times[-1]) if tmax is None else tmax
    if stated is None and not kind.mirror:
        stated = int(data.times[-1]) + 1
        warn(f"No period was given, so the data are taken to hold all of it: {stated} slices (--period).")
    if stated is None:
        return data, _inferred(data, kind, end)
    return data, _accepted(data, None if stated == "open" else int(stated), kind, end)
