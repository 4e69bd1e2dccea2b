"""Lüscher's levels with Lellouch-Lüscher weights (App. C), against simulations in small boxes.

The observable is C_box(t) / C_large(t) - 1 at one β, in which most cutoff effects cancel.
"""

from dataclasses import astuple

import numpy as np
from scipy.optimize import curve_fit

from o3val.ensemble import Ensemble
from o3val.exact.densities import O3
from o3val.exact.finite_volume import free_length_effect, length_effect, mass_shift
from o3val.statistics import Estimate, estimate
from o3val.types import Array, record

LARGE = {"C1": "C0", "C2": "C0", "C3": "C0", "C4": "C0", "C5": "C0", "D1": "A3"}
"""each box, with the large lattice at its β"""
MASS_FROM = {"C0": "E1", "A3": "E3"}
"""each large lattice, with the ensemble that measures the particle's mass at its β"""
DISTANCES = np.array([0.5, 1.0, 1.5, 2.0])  # m t


@record
class Box:
    """Each array has an entry for each of the `DISTANCES`."""

    name: str
    mL: float
    mt: Array
    shift: Array
    error: Array
    predicted: Array
    theory_error: Array
    free: Array

    @classmethod
    def of(cls, name: str, box: Ensemble, large: Ensemble, m: float) -> "Box":
        """Measure the effect of a box, and predict it. Neither the prediction nor its error uses data from the box.

        `m` is the particle's mass in lattice units. The effect is exponential in mL, so m⋆ would not do.
        Both particles are heavier in the box, which lowers C by the factor exp(-2 Δm t). That is applied with its
        sign. Other terms of the same order, exp(-mL), are not known, so its size is also the theory error.
        """
        slices = np.round(DISTANCES / m).astype(int)
        mL = m * box.parameters.L
        mt = m * slices
        in_box, box_error = column_means(box.correlator[:, slices])
        in_large, large_error = column_means(large.correlator[:, slices])
        ratio = in_box / in_large
        error = ratio * np.hypot(box_error / in_box, large_error / in_large)

        by_levels = length_effect(mt, mL) / O3.correlator(mt)
        by_mass = (1 + by_levels) * np.expm1(-2 * mt * mass_shift(mL))
        return cls(
            name=name,
            mL=mL,
            mt=mt,
            shift=ratio - 1,
            error=error,
            predicted=by_levels + by_mass,
            theory_error=np.abs(by_mass),
            free=free_length_effect(mt, mL) / O3.correlator(mt),
        )

    @property
    def total_error(self) -> Array:
        return np.hypot(self.error, self.theory_error)


def column_means(bins: Array) -> Array:
    """Give the mean of each column of a chain, and in a second row the errors."""
    return np.transpose([astuple(estimate(column)) for column in bins.T])


def fall(x: Array, shifts: Array, errors: Array) -> Estimate:
    """Return the rate r of a fit to A exp(-r x). For x = ln mL it is a power of 1/L."""

    def curve(x: Array, first: float, rate: float) -> Array:
        return first * np.exp(-rate * (x - x[0]))

    (_, rate), covariance = curve_fit(curve, x, shifts, (shifts[0], 1), errors, absolute_sigma=True)
    return Estimate(rate, covariance[1, 1] ** 0.5)
