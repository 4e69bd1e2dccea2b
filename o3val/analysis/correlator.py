"""The continuum limit of t C(t) (Sec. IV), which needs no reconstruction.

On an O(3) lattice, the effects of L and T that theory predicts are subtracted, and the cutoff effect of two free
particles is divided out. Each of these steps is also left out once, and what that does to the limit is its error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from o3val.analysis.budget import Budget, Points
from o3val.analysis.continuum import among_the_finest, fit_variants
from o3val.analysis.lattices import Lattice, check_lattices
from o3val.analysis.scale import SCALE_CONSTANT
from o3val.data.correlator import Correlator
from o3val.errors import InputError, check_number
from o3val.exact.densities import O3
from o3val.quadrature import graded, rule
from o3val.threads import single_threaded
from o3val.types import Array, as_numbers

# Beside the three finest, a lattice enters the fit with so many slices in the distance and in 1/m. With fewer, the
# cutoff effects of the O(3) model are not linear in a² β³.
IN_THE_DISTANCE, IN_THE_SCALE = 16, 50
SCALE_ROUNDING = 1e-5  # by which m⋆ may differ from m, since its constant has five digits


@dataclass(frozen=True)
class Steps:
    """Which corrections are made on an O(3) lattice, and how many slices the interpolation takes."""

    sides: str = "LT"
    free_cutoff: bool = True
    nodes: int = 4


def free_cutoff_effect(times: Array) -> Array:
    """Give C(τ) of two free massless particles on the lattice, over that in the continuum.

    It is 2τ ∫ dk sin²k / sinh²ω · exp(-2ωτ) from 0 to π, with sinh(ω/2) = sin(k/2).
    """
    k, weight = rule(graded(0.0, 1 / times.max(), np.pi, 2))
    omega = 2 * np.arcsinh(np.sin(k / 2))
    return 2 * times * (np.exp(-2 * np.outer(times, omega)) @ (weight * (np.sin(k) / np.sinh(omega)) ** 2))


def _interpolation(times: Array, places: Array, nodes: int) -> tuple[Array, Array]:
    """Give the weights, as slices x places, of a polynomial in ln t through the nearest slices, and of its slope."""
    weights = np.zeros((2, times.size, places.size))
    for i, place in enumerate(places):
        nearest = np.argsort(np.abs(times - place))[:nodes]
        weights[:, nearest, i] = np.linalg.inv(np.vander(np.log(times[nearest] / place), increasing=True))[:2]
    return weights[0], weights[1]


class _OnLattice:
    """t C(t) of one lattice at the distances, in units of its scale. It keeps only the slices near those."""

    def __init__(self, lattice: Lattice, distances: Array, dimension: float) -> None:
        m = lattice.mass.value
        data = lattice.folded()
        places = np.append(distances, 1) / m
        self.lattice, self.distances, self.unit = lattice, distances, m**dimension
        self.reached = (places[:-1] >= data.times[0]) & (places[:-1] <= data.last)
        near = np.abs(data.times[:, None] - places).argsort(axis=0)[:12]
        self.data: Correlator = data.select(np.unique(near))
        times = self.data.times
        self._effects = {side: lattice.volume_effect(side, times) for side in lattice.sides}
        self._free = free_cutoff_effect(times) if lattice.size else 1.0
        if lattice.size:
            self._effects["T"] += m * O3.correlator(m * (lattice.sides["T"] - times))  # the periodic image

    def _factors(self, steps: Steps) -> Array:
        return self.data.times / (self._free if steps.free_cutoff else 1) / self.unit

    def _curve(self, steps: Steps) -> tuple[Array, Array]:
        """Give the corrected t C(t) on the slices, and the places of the distances and of 1/m among them."""
        effects = sum(effect for side, effect in self._effects.items() if side in steps.sides)
        curve = (self.data.values - effects) * self._factors(steps)
        unit = np.array([1 / self.lattice.mass.value])
        for _ in range(3 * self.lattice.own_scale):  # Newton's steps to the m⋆ of the corrected curve
            value, slope = (curve @ each for each in _interpolation(self.data.times, unit, steps.nodes))
            unit *= np.exp((SCALE_CONSTANT - value) / slope)
        return curve, np.append(self.distances, 1) * unit

    def values(self, steps: Steps) -> Array:
        curve, places = self._curve(steps)
        return curve @ _interpolation(self.data.times, places[:-1], steps.nodes)[0]

    def errors(self, dimension: float) -> tuple[Array, Array]:
        """Give the statistical errors, which hold that of a scale from the same data, and those of another scale."""
        steps, data, mass = Steps(), self.data, self.lattice.mass
        curve, places = self._curve(steps)
        weights, slope_weights = _interpolation(data.times, places, steps.nodes)
        values, slopes = curve @ weights, curve @ slope_weights
        series = data.deviations * self._factors(steps) @ weights
        if self.lattice.own_scale:
            series -= np.outer(series[:, -1], slopes / slopes[-1])
        statistical = np.hypot(data.full_error(series), data.factor_error * values)
        relative = SCALE_ROUNDING if self.lattice.own_scale else mass.error / mass.value
        return statistical[:-1], relative * np.abs(slopes + dimension * values)[:-1]


@single_threaded()
def correlator_limit(lattices: Sequence[Lattice], distances: ArrayLike, *, dimension: float = 0) -> Budget:
    """Interpolate t C(t) on each lattice, and extrapolate it to a = 0 with a line in a² β^r.

    The three finest spacings enter the fit, and any other with 16 slices in the distance and 50 in the inverse scale.

    Parameters
    ----------
    lattices : list of Lattice
        At least three spacings. O(3) ensembles are corrected for their volume and for the free cutoff effect.
    distances : array_like
        The times t, in units of the inverse scale.
    dimension : float
        The mass dimension of t C(t), which is that of ρ.

    Returns
    -------
    Budget
        Its `continuum` is the spread over r = 0, 3 and 6, with and without the free cutoff effect divided out. Its
        `finite_L` and `finite_T` are the sizes of those corrections. The error of m⋆ comes from the same data, and is
        part of `statistical`; that of any other scale is `scale`.
    """
    check_lattices(lattices)
    check_number("the dimension", dimension, -20, 20)
    distances = as_numbers(distances, "distances").ravel()
    if not distances.size or np.any(distances <= 0):
        raise InputError("give at least one distance, and only positive ones.")
    finest = among_the_finest(lattices)
    measured = [_OnLattice(each, distances, dimension) for each in lattices]
    reached = np.array([each.reached for each in measured])
    for k, i in np.argwhere(finest & ~reached):
        raise InputError(f"the distance {distances[i]:g} lies outside the slices of {lattices[k]}. Choose another.")

    statistical, scale = np.swapaxes([each.errors(dimension) for each in measured], 0, 1)
    errors = np.hypot(statistical, scale)
    slices = np.array([[1 / each.mass.value] for each in lattices])  # in the inverse scale
    fine_enough = (slices * distances > IN_THE_DISTANCE) & (slices > IN_THE_SCALE)
    used = reached & (finest | fine_enough)
    weights = fit_variants(lattices, np.where(used, errors, np.inf))

    def limits(steps: Steps) -> Array:
        """Give the limit for each r."""
        return (weights * np.where(used, [each.values(steps) for each in measured], 0)).sum(axis=1)

    quoted = limits(Steps())
    none = np.zeros(distances.size)
    values = np.where(reached, [each.values(Steps()) for each in measured], np.nan)
    return Budget(
        value=quoted[0],
        statistical=np.linalg.norm(weights[0] * np.where(used, statistical, 0), axis=0),
        reconstruction=none,
        continuum=np.ptp([*quoted, *limits(Steps(free_cutoff=False))], axis=0),
        finite_L=np.abs(limits(Steps(sides="T"))[0] - quoted[0]),
        finite_T=np.abs(limits(Steps(sides="L"))[0] - quoted[0]),
        zero_width=none,
        scale=np.linalg.norm(weights[0] * np.where(used, scale, 0), axis=0),
        interpolation=np.abs(limits(Steps(nodes=6))[0] - quoted[0]),
        distance=distances,
        points=Points(list(lattices), values, errors, weights[0]),
    )
