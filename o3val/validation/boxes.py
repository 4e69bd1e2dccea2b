"""Lüscher's levels with Lellouch-Lüscher weights (App. C), against simulations in small boxes.

The observable is C_box(t) / C_large(t) - 1 at one β, in which most cutoff effects cancel.
"""

from dataclasses import astuple

import numpy as np
from scipy.optimize import curve_fit

from o3val.analysis.scale import mass_scale
from o3val.exact.densities import O3
from o3val.exact.finite_volume import free_length_effect, length_effect, mass_shift
from o3val.formats.ensemble import Ensemble
from o3val.statistics import Estimate, estimate
from o3val.types import Array, record

LARGE = {"C1": "C0", "C2": "C0", "C3": "C0", "C4": "C0", "C5": "C0", "D1": "A3"}
"""each box, with the large lattice at its β"""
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
    def of(cls, name: str, box: Ensemble, large: Ensemble) -> "Box":
        """The theory error uses no data from the box. It adds what two neglected effects would do.

        Both particles are heavier in the box. And m⋆ is the mass only up to the paper's a² β³.
        """
        m = mass_scale(large.correlator.mean(axis=0))
        slices = np.round(DISTANCES / m).astype(int)
        mL, mt = m * box.parameters.L, m * slices
        values, errors = np.array(
            [[astuple(estimate(each.correlator[:, tau])) for each in (box, large)] for tau in slices]
        ).T
        ratio = values[0] / values[1]
        error = ratio * np.hypot(*errors / values)
        predicted, stretch = _prediction(mt, mL), 1 + m**2 * box.parameters.beta**3
        heavier = 2 * mt * mass_shift(mL) * (1 + predicted)
        cutoff = np.abs(_prediction(stretch * mt, stretch * mL) - predicted)
        free = free_length_effect(mt, mL) / O3.correlator(mt)
        return cls(name, mL, mt, ratio - 1, error, predicted, heavier + cutoff, free)

    @property
    def total_error(self) -> Array:
        return np.hypot(self.error, self.theory_error)


def _prediction(mt: Array, mL: float) -> Array:
    return length_effect(mt, mL) / O3.correlator(mt)


def fall(x: Array, shifts: Array, errors: Array) -> Estimate:
    """The rate r of a fit to A exp(-r x). For x = ln mL it is a power of 1/L."""

    def curve(x: Array, first: float, rate: float) -> Array:
        return first * np.exp(-rate * (x - x[0]))

    (_, rate), covariance = curve_fit(curve, x, shifts, (shifts[0], 1), errors, absolute_sigma=True)
    return Estimate(rate, covariance[1, 1] ** 0.5)
