"""From the prior's standard normal numbers to the density that each of its weights carries."""

import math

import numpy as np

from o3val.jit import compiled, reordered
from o3val.methods.bayes.prior import KNOTS, Model
from o3val.types import Array

SHARED, NUMBERS, BUMPS = 4, 8, KNOTS // 2  # numbers of all branches and of each: if one has narrow states, all have
LEVEL, SLOPE = 1.5, 0.6  # the spreads of ln ρ and of its slope in u, about the trend
ONSET = (1.0, 0.7)  # the mean and the spread of its power; a negative one counts as zero
HALF_WIDTHS = (0.15, 4.0)  # of the window, in u
SIZES, STATES = (0.05, 1.0), (0.04, 2.0)  # in the window: of a state over the largest, and their number in a unit of u
FLOOR = 0.04  # the noise from narrow states outside it, over roughness / length: what is rough may be so unseen too


@compiled
def _uniform(normal: float) -> float:
    return math.erfc(-normal / math.sqrt(2)) / 2


@compiled
def _between(ends: tuple[float, float], normal: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** _uniform(normal)


@reordered
def branch(model: Model, numbers: Array, index: int) -> tuple[Array, Array, Array]:
    """What a weight of one puts on the elements: bumps x knots, and each state on itself. Then all gamma shapes."""
    (half, depth, size, count), prior, u = numbers[:SHARED], model.prior, model.knots
    sign, level, slope, edge, power, length, roughness, centre = numbers[SHARED + index * NUMBERS :][:NUMBERS]
    sign, step = math.copysign(1, model.signs[index] + 1e-9 * sign), u[1] - u[0]
    start = u[0] + model.span * max(0.0, 2 * _uniform(edge) - 1)  # at E_min half of the time
    threshold, power = math.exp(start), max(0.0, ONSET[0] * (model.gapped or edge > 0) + ONSET[1] * power)
    centre, half = u[0] + model.span * _uniform(centre), _between(HALF_WIDTHS, half)
    depth = min(1.0, max(0.0, 2 * (_uniform(depth) + prior.window - 1)))
    length, roughness = _between(prior.length, length), _between(prior.roughness, roughness)

    bumps, decay, variance = np.empty((BUMPS, KNOTS)), np.empty(KNOTS), 0.0
    decay[0], fall = 1, math.exp(-step / length)
    for i in range(1, KNOTS):
        decay[i] = fall * decay[i - 1]
    for i in range(KNOTS):
        total = squares = 0.0
        for j in range(BUMPS):
            total += decay[abs(i - 2 * j)]
            squares += decay[abs(i - 2 * j)] ** 2
        variance += squares / total**2 / KNOTS  # of the bumps' sum, if each weight had a variance of one
        share = min(1.0, max(0.0, (u[i] - start) / step + 1))  # of the stretch after this knot that lies above the edge
        above = max(math.exp(u[i]) - threshold, 0.0) + 0.02 * threshold
        trend = math.exp(LEVEL * level + SLOPE * slope * (u[i] - u[0] - model.span / 2))
        onset = share * (1 + (model.lowest + threshold) / (2 * above)) ** -power
        height = sign * trend * onset * (1 - depth / (1 + ((u[i] - centre) / half) ** 8)) / total
        for j in range(BUMPS):
            bumps[j, i] = height * decay[abs(i - 2 * j)]

    sizes, shapes = np.empty(model.states.size), np.empty(BUMPS + model.states.size)
    shapes[:BUMPS] = variance / roughness**2
    size, count = _between(SIZES, size), _between(STATES, count)
    for p in range(sizes.size):
        window = depth / (1 + ((model.states[p] - centre) / half) ** 8)
        shapes[BUMPS + p] = count * model.cells[p]
        sizes[p] = sign * shapes[BUMPS + p] * (size * window + FLOOR * roughness / length / math.sqrt(count))
    return bumps, sizes, shapes


@reordered
def columns(model: Model, numbers: Array) -> tuple[Array, Array]:
    """The components of every weight (components x weights), and its gamma shape."""
    branches, _, count = model.components.shape
    each = BUMPS + model.states.size
    a, all_shapes = np.empty((count, branches * each)), np.empty(branches * each)
    for index in range(branches):
        (bumps, sizes, shapes), own = branch(model, numbers, index), model.components[index]
        smooth = bumps @ own[:KNOTS]
        for j in range(each):
            all_shapes[index * each + j] = shapes[j]
            for k in range(count):
                a[k, index * each + j] = smooth[j, k] if j < BUMPS else sizes[j - BUMPS] * own[KNOTS + j - BUMPS, k]
    return a, all_shapes


def elements(model: Model, numbers: Array, weights: Array) -> Array:
    """The densities of `weights` (… x weights), as … x branches x elements, in units of `model.sizes`."""
    own, found = weights.reshape(*weights.shape[:-1], len(model.signs), -1), []
    for index in range(len(model.signs)):
        bumps, sizes, _ = branch(model, numbers, index)
        found.append(np.concatenate([own[..., index, :BUMPS] @ bumps, own[..., index, BUMPS:] * sizes], axis=-1))
    return np.stack(found, axis=-2)
