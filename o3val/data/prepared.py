"""The one step from a `Correlator` to what every method takes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.autocorrelation import Blocking, warn_of_a_short_chain, warn_of_later_correlation
from o3val.data import screening
from o3val.data.axis import settle_axis
from o3val.data.basis import Basis, basis_type
from o3val.data.components import Components
from o3val.data.correlator import Correlator
from o3val.data.covariance import Covariance, honest_covariance
from o3val.data.foreign import as_correlator
from o3val.data.times import Period, ranges
from o3val.errors import InputError, check_number, check_type, collecting, keeping_warnings, option, warn
from o3val.kernels import Targets
from o3val.threads import single_threaded
from o3val.types import Array, Row, as_numbers, record

FEWEST_SAMPLES = 6


@record
class Prepared:
    """Chosen and screened slices, with their basis and their noise."""

    data: Correlator
    """folded, with t counted from the source"""
    basis: Basis
    threshold: float
    """in lattice units, as all that a method sees"""
    blocking: Blocking
    doubts: list[str]
    """what is known to be wrong with the basis or the threshold"""
    reading: str
    """one line on what was read and used"""
    again: Callable[..., Prepared]
    """prepares the same input anew, with some options changed"""
    warnings: list[str] = field(default_factory=list)
    """all that has been said about these data, which every result from them keeps"""

    @property
    def mean(self) -> Array:
        return self.data.values

    @cached_property
    def covariance(self) -> Covariance:
        """In blocks, and cross-validated unless it was given as exact."""
        with collecting() as warnings:
            covariance = honest_covariance(self.data, self.blocking)
        self.warnings.extend(warnings)
        return covariance

    @cached_property
    def components(self) -> Components:
        return Components.of(self.mean, self.basis, self.threshold, self.covariance)

    @cached_property
    def gap(self) -> screening.Gap:
        return screening.safe_gap(self.data.widened(self.blocking.tau), self.basis)

    def in_lattice_units(self, targets: Targets) -> Targets:
        spacing = self.data.spacing
        return targets if spacing == 1 else targets.in_lattice_units(spacing, spacing**self.basis.power)

    def select(self, keep: Array) -> Prepared:
        data = self.data.select(keep)
        if data is self.data:
            return self
        return replace(self, data=data, basis=self.basis.at(data.times), warnings=list(self.warnings))

    def settings(self) -> Row:
        spacing, period = self.data.spacing, self.basis.period
        length = "open" if not period else period if spacing == 1 else period * spacing
        return {
            "e0": self.threshold / spacing,
            "period": length,
            "spacing": spacing,
            "slices": self.data.times.tolist(),
            "basis": self.basis.name,
            "partner": self.basis.partner,
            "source": self.data.source or 0,
            "reading": self.reading,
        }

    @cached_property
    def contradiction(self) -> str | None:
        """Why no density of any sign describes the data within their errors, if that is so."""
        excess = self.components.excess_scatter()
        if excess is None:
            return None
        found = f"The slices scatter {excess:.0f} times more than their errors allow."
        axis = f"{option('basis')}, {option('period')}, {option('source')} and {option('e0')}"
        count = len(self.data.deviations)
        if self.data.kind != "raw":
            return f"{found} Check the errors or {option('samples')}, and {axis}."
        return (
            f"{found} If the rows are resampled, say so with {option('samples')}: jackknife rows give about "
            f"{count - 1}, and bootstrap rows {count**0.5:.0f}. Otherwise check {axis}."
        )

    def misfit_cause(self) -> str | None:
        """Give the first of the `doubts`, or else the `contradiction`."""
        return self.doubts[0] if self.doubts else self.contradiction


def _choose_slices(data: Correlator, tmin: int, tmax: int | None, slices: Array | None) -> Correlator:
    last = data.times.max(initial=0)
    if tmax is not None and tmax > last:
        warn(f"tmax = {tmax} is past the last independent time slice, so τ ≤ {last} is used.")
    keep = (data.times >= tmin) & (data.times <= (last if tmax is None else tmax))
    if slices is not None:
        absent = np.setdiff1d(slices, data.times[data.times > 0])
        if absent.size:
            raise InputError(f"there is no usable slice τ = {absent[0]:g}. They run from 1 to {last}.")
        keep &= np.isin(data.times, slices)
    return data.select(keep)


def _blocking(data: Correlator) -> Blocking:
    count = len(data.deviations)
    if data.sampled and count < FEWEST_SAMPLES:
        raise InputError(f"{count} samples cannot give an error. At least {FEWEST_SAMPLES} are needed.")
    if data.noise != "chain":
        return Blocking(tau=0.5, size=1)
    blocking = Blocking.of(data.deviations)
    if blocking.short:
        warn_of_a_short_chain()
    warn_of_later_correlation(data.deviations)
    return blocking


def _threshold(data: Correlator, basis: Basis, e0: float | str) -> float:
    if isinstance(e0, str) and e0 == "auto":
        threshold = float(f"{screening.safe_gap(data, basis).energy:.3g}")
        warn(f"E0 is taken as {threshold / data.spacing:g}, safely below the lowest state that the data show.")
    else:
        check_number("E0, unless it is auto,", e0, 0)
        threshold = float(e0) * data.spacing
    if threshold * np.minimum(data.times, (basis.period or np.inf) - data.times).max() > 300:
        raise InputError(f"E0 is too large for τ up to {data.last}. Use lattice units, or the file's own.")
    return threshold


@single_threaded()
@keeping_warnings
def prepare(
    data: object,
    *,
    basis: str | None = None,
    partner: bool = False,
    period: Period = None,
    source: int | None = None,
    e0: float | str = 0.0,
    tmin: int = 1,
    tmax: int | None = None,
    slices: ArrayLike | None = None,
    **of_samples: Any,
) -> Prepared:
    """Settle the time axis, fold, choose and screen the slices, and find the blocks. `reconstruct` has the options."""
    check_number("tmin", tmin, 1)  # the basis function of τ = 0 does not decay
    check_number("tmax", 1 if tmax is None else tmax, 1, np.inf)
    given = as_correlator(data, **of_samples)
    given = given if source is None else replace(given, source=source)
    kind = basis_type(basis)
    wanted = None if slices is None else as_numbers(slices, "slices").ravel()
    end = tmax if tmax is not None or wanted is None else int(wanted.max(initial=0))
    check_type("partner", partner, int | np.bool | None, "True or False")
    if partner and not kind.mirror and period is None and given.period is None:
        raise InputError(f"the partner's weight depends on the time extent. Give {option('period', 'T')}.")
    data, settled = settle_axis(given, period, kind, end)
    axis = kind(data.times, settled, partner)
    data = screening.drop_unsupported(_choose_slices(axis.fold(data), tmin, tmax, wanted))
    axis = axis.at(data.times)
    blocking = _blocking(data)
    widened = data.widened(blocking.tau)
    threshold = _threshold(widened, axis, e0)
    doubts = list(filter(None, [screening.state_below(widened, axis, threshold), screening.oscillation(widened, axis)]))
    for doubt in doubts:
        warn(doubt)
    length = f"{settled * data.spacing:.6g}" if settled else "open"
    counted = "" if given.labelled else f" (unless {option('first-time')} says otherwise)"
    reading = (
        f"{given.describe()}{counted}; source at t = {given.source or 0}; period {length}; "
        f"{axis.name} basis on τ = {ranges(data.times)}."
    )
    again = partial(
        prepare, given, basis=basis, partner=partner, period=period, e0=e0, tmin=tmin, tmax=tmax, slices=slices
    )
    return Prepared(data, axis, threshold, blocking, doubts, reading, again, list(data.warnings))
