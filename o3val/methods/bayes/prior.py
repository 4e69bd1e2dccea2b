"""The priors, and their grid. On each branch, with x = ω - E_min and u = ln(x + 1/τ_max),

    ρ(ω) = trend(u) · onset(x) · (1 - window(u)) · Σ_j w_j bump(u - u_j) + Σ_p size(u_p) · w_p δ(ω - ω_p).

That is a smooth continuum, except in a window where narrow states take its place, and may leave a hole.
All weights w are independent gamma variables of mean one; those of the states are mostly near zero.
A dozen standard normal numbers set the rest (`shape.py`), and are all that the chains have to sample.
Where there are narrow states, the continuum may also be a ladder of levels (`ladders.py`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from o3val.data.prepared import Prepared
from o3val.methods.positivity import Cone
from o3val.types import Array

KNOTS, FINE = 60, 24  # FINE nodes of the quadrature lie between two knots of the continuum
BINS = 8  # between two knots, for the levels of a ladder
# These three energies are in units of 1/τ_min, above E_min.
VISIBLE = 3.0  # the highest place of an edge or a window
HIGHEST = 15.0  # the highest narrow state and the highest target, far beyond what the data see
TOP = 30.0  # the end of the continuum
STEEPEST = 4  # the power of ω with which a density may grow out of sight, as that of a baryon nearly does
HIDDEN = 0.15  # beyond VISIBLE, the noise of narrow states over the continuum's weight in a unit of u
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
    """A prior for one data set. Its elements are the knots of the continuum, the narrow states, and the bins."""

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
    bins: Array
    """all three as u; the bins by their edges"""
    lever: Array
    """ln(ω/ω₁) at each knot, where ω₁ = E_min + 1/τ_min is the point about which the trend turns"""
    cells: Array
    """the stretch of u that each state stands for"""
    nearest: Array
    """the knot that is nearest to each state"""
    hidden: Array
    """the size of a resonance that could hide on the central trend at each state, over `sizes`, as branches x states"""
    signs: Array
    """of each branch; zero if it may be either"""
    sizes: Array
    """the central trend at each knot, the largest state at each place, and 1 for a bin, as branches x elements"""
    components: Array
    """of each element at that size, as branches x elements x components"""
    data: Array


def energies(model: Model, u: Array) -> Array:
    return model.lowest + np.exp(u) - model.offset * (1 - 1e-6)


def centres(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def hats(model: Model, u: Array) -> Array:
    """Return the density of a unit of each knot, which is linear in u, as knots x u."""
    return np.maximum(0, 1 - np.abs(u - model.knots[:, None]) / (model.knots[1] - model.knots[0]))


def on_elements(model: Model, function: Callable[[Array], Array]) -> Array:
    """Return ∫ ρ f for a unit of each element, where `function` gives … x ω x f."""
    u, step = np.linspace(model.knots[0], model.knots[-1], FINE * (KNOTS - 1) + 1, retstep=True)
    weights = hats(model, u) * np.exp(u) * step
    weights[:, [0, -1]] /= 2
    places = np.concatenate([u, model.states, centres(model.bins)])
    smooth, narrow = np.split(function(energies(model, places)), [u.size], axis=-2)
    return np.concatenate([weights @ smooth, narrow], axis=-2)


def _states(prior: Prior, knots: Array, highest: float, fitted: Array) -> Array:
    """Return the u of the narrow states: an even grid up to `highest`, and a fine one round the `fitted` states."""
    if not prior.window:
        return np.empty(0)
    step = knots[1] - knots[0]
    even = np.arange(knots[0], highest, step / 1.5)
    states = np.union1d(even, np.add.outer(fitted, step * AROUND))
    return states[(states >= knots[0]) & (states < highest)]


def _sizes(model: Model, prepared: Prepared, pivot: float) -> Array:
    """Return `Model.sizes`. The trend is ρ ∝ ω, at the height that would fill the data at u = `pivot`."""
    basis = prepared.basis
    envelope = prepared.components.size
    envelope = np.append(envelope[:2].max(), envelope[1:])  # two branches may cancel on the first slice

    def largest(u: Array) -> Array:
        """Return the weight of the largest state that the data allow, as branches x u."""
        shares = np.abs(basis(energies(model, u)) / envelope)
        return 1 / (shares.max(axis=2) + 1e-200)

    height = largest(np.array([pivot])) / np.exp(1 + pivot)
    trend = height * np.exp(model.lever)
    # The data allow a state to grow like e^(x τ_min). Times this regularised Γ function, that becomes x^STEEPEST.
    x = np.maximum(0, np.exp(model.states) - model.offset)
    taming = gammaincc(STEEPEST + 1, x * basis.slowest)
    return np.hstack([trend, largest(model.states) * taming, np.ones((len(trend), centres(model.bins).size))])


def model_for(prior: Prior, prepared: Prepared, cones: list[Cone]) -> Model:
    """Lay out the prior for one data set. Only its scales come from the data: the energies, and the rough size of ρ."""
    basis, components, gap = prepared.basis, prepared.components, prepared.gap
    lowest = max(prepared.threshold, gap.energy - 4 / max(gap.reach, 1))
    offset = (1 if basis.mirror else 2) / basis.times[-1]
    first, pivot, visible, highest, top = np.log(offset + np.array([0, 1, VISIBLE, HIGHEST, TOP]) / basis.slowest)
    knots = np.linspace(first, top, KNOTS)

    fitted_energies = cones[0].omega[cones[0].fitted % cones[0].omega.size]
    fitted = np.log(np.maximum(fitted_energies - lowest, 0) + offset)
    states = _states(prior, knots, highest, fitted)
    model = Model(
        prior=prior,
        lowest=float(lowest),
        offset=float(offset),
        span=float(visible - first),
        gapped=basis.gapped,
        knots=knots,
        states=states,
        bins=np.linspace(first, top, BINS * (KNOTS - 1) + 1 if prior.window else 0),
        lever=np.log((lowest + np.exp(knots)) / (lowest + np.exp(pivot))),
        cells=np.gradient(states) if states.size else states,
        nearest=np.abs(states[:, None] - knots).argmin(axis=1),
        hidden=np.empty((0, 0)),
        signs=np.mean([cone.signs for cone in cones], axis=0),
        sizes=np.empty(0),
        components=np.empty(0),
        data=components.values,
    )
    sizes = _sizes(model, prepared, pivot)
    of_elements = on_elements(model, basis) @ components.projection
    unresolved = 1 / (1 + np.exp(visible - states) ** 4)
    continuum = sizes[:, model.nearest] * np.exp(states)
    hidden = HIDDEN * unresolved * continuum / sizes[:, KNOTS : KNOTS + states.size]
    return model._replace(sizes=sizes, hidden=hidden, components=sizes[..., None] * of_elements)
