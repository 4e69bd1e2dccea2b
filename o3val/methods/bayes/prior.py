"""The priors, and their grid. On each branch, with x = ω - E_min and u = ln(x + 1/τ_max),

    ρ(ω) = trend(u) · onset(x) · (1 - window(u)) · Σ_j w_j bump(u - u_j) + Σ_p size(u_p) · w_p δ(ω - ω_p).

That is a smooth continuum, except in a window where narrow states take its place, and may leave a hole.
All weights w are independent gamma variables of mean one; those of the states are mostly near zero.
A dozen standard normal numbers set the rest (`shape.py`), and are all that the chains have to sample.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from o3val.data.prepared import Prepared
from o3val.methods.positivity import Cone
from o3val.types import Array

KNOTS, FINE = 60, 24  # FINE nodes of the quadrature lie between two knots of the continuum
VISIBLE, TOP = 3.0, 30.0  # over τ_min: the highest edge or narrow state, and the end of the continuum
AROUND = np.array([-0.2, -0.06, 0, 0.06, 0.2])  # in knots: a sharp state needs a fine grid round its place


class Prior(NamedTuple):
    """A pair is the range of a scale that is uniform in its logarithm."""

    length: tuple[float, float]
    """of a bump, in u"""
    roughness: tuple[float, float]
    """the relative spread of the continuum about its trend"""
    window: float
    """the chance that there is one; without any, there are no narrow states"""
    rounds: int
    """before the chains are first tested; each adds their states to the past"""
    steps: int
    """in a round, of each chain on each branch"""


PRIORS = {
    "general": Prior((0.5, 2.5), (0.35, 1.1), 0.7, 100, 50),
    "smooth": Prior((0.5, 3.0), (0.25, 0.8), 0.0, 24, 16),
}


class Model(NamedTuple):
    """A prior for one data set. Its elements are the knots of the continuum, and then the narrow states."""

    prior: Prior
    lowest: float
    """E_min"""
    offset: float
    """1/τ_max"""
    span: float
    """of the u in which edges and narrow states lie"""
    gapped: bool
    knots: Array
    states: Array
    """both as u"""
    cells: Array
    """the stretch of u that each state stands for"""
    signs: Array
    """of each branch; zero if it may be either"""
    sizes: Array
    """the trend that the data's envelope suggests at each knot, and the largest state, as branches x elements"""
    components: Array
    """of each element at that size, as branches x elements x components"""
    data: Array


def energies(model: Model, u: Array) -> Array:
    return model.lowest + np.exp(u) - model.offset * (1 - 1e-6)


def on_elements(model: Model, function: Callable[[Array], Array]) -> Array:
    """∫ ρ f for a unit of each element, where `function` gives … x ω x f. A knot's density is linear in u."""
    u, step = np.linspace(model.knots[0], model.knots[-1], FINE * (KNOTS - 1) + 1, retstep=True)
    hats = np.maximum(0, 1 - np.abs(u - model.knots[:, None]) / (FINE * step)) * np.exp(u) * step
    hats[:, [0, -1]] /= 2
    smooth, narrow = np.split(function(energies(model, np.append(u, model.states))), [u.size], axis=-2)
    return np.concatenate([hats @ smooth, narrow], axis=-2)


def model_for(prior: Prior, prepared: Prepared, cones: list[Cone]) -> Model:
    """Only the scales come from the data: the range of energies, and the rough size of the density."""
    basis, components, (gap, reach) = prepared.basis, prepared.components, prepared.gap
    lowest, offset = max(prepared.threshold, gap - 4 / max(reach, 1)), (1 if basis.mirror else 2) / basis.times[-1]
    first, visible, top = np.log(offset + np.array([0, VISIBLE, TOP]) / basis.slowest)
    knots, step = np.linspace(first, top, KNOTS, retstep=True)
    fitted = np.log(np.maximum(cones[0].omega[cones[0].fitted % cones[0].omega.size] - lowest, 0) + offset)
    states = np.union1d(np.arange(first, visible, step / 1.5), np.add.outer(fitted, step * AROUND))
    states = states[(states >= first) & (states < visible) & (prior.window > 0)]
    cells = np.gradient(states) if states.size else states
    signs, unknown = np.mean([cone.signs for cone in cones], axis=0), np.empty(0)
    scales = float(lowest), float(offset), float(visible - first), basis.gapped
    model = Model(prior, *scales, knots, states, cells, signs, unknown, unknown, components.values)
    size = np.append(components.size[:2].max(), components.size[1:])  # two branches may cancel on the first slice

    def largest(u: Array) -> Array:
        """The weight of the largest state that the data allow, as branches x u."""
        return 1 / (np.abs(basis(energies(model, u)) / size).max(axis=2) + 1e-200)

    seen = np.linspace(np.log(3 * offset), np.log(max(1 / basis.slowest, 5 * offset) + offset), 30)
    trends = [np.polyval(np.polyfit(seen, np.log(each) - 1 - seen, 1), knots) for each in largest(seen)]
    # A state that only the first slice sees could be huge, so that growth is taken out.
    sizes = np.hstack([np.exp(trends), largest(states) * np.exp((offset - np.exp(states)) * basis.slowest)])
    return model._replace(sizes=sizes, components=sizes[..., None] * on_elements(model, basis) @ components.projection)
