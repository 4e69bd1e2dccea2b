"""From the prior's standard normal numbers to the density that each of its weights carries.

`prior.py` has the formula. Four numbers are shared by all branches, since if one has narrow states, all have:
the window's half width and depth, and the size and the density of the states in it. Each branch has eight more:
its sign, the level and the slope of its trend, the place and the power of its onset, the length of its bumps,
its roughness, and the centre of its window.
"""

import math

import numpy as np

from o3val.jit import compiled
from o3val.methods.bayes.prior import KNOTS, Model
from o3val.types import Array

SHARED, NUMBERS = 4, 8  # how many numbers all branches share, and how many each has of its own
BUMPS = KNOTS // 2  # one on every second knot
LEVEL, SLOPE = 1.5, 1.5  # the spreads of ln ρ and of its power of ω, about the trend
ONSET = (1.0, 0.7)  # the mean and the spread of its power; a negative one counts as zero
HALF_WIDTHS = (0.15, 4.0)  # of the window, in u
SIZES, STATES = (0.05, 1.0), (0.04, 2.0)  # in the window: of a state over the largest, and their number in a unit of u
FLOOR = 0.04  # the noise from narrow states outside it, over roughness / length: what is rough may be so unseen too


@compiled
def _uniform(normal: float) -> float:
    """Map a standard normal number to a uniform one between 0 and 1."""
    return math.erfc(-normal / math.sqrt(2)) / 2


@compiled
def _log_uniform(ends: tuple[float, float], normal: float) -> float:
    """Map a standard normal number to a scale that is uniform in its logarithm."""
    return ends[0] * (ends[1] / ends[0]) ** _uniform(normal)


@compiled
def _window(model: Model, numbers: Array, centre_number: float, u: Array) -> Array:
    """Return the fraction of the continuum that narrow states replace at each u: a box with soft edges."""
    half_width = _log_uniform(HALF_WIDTHS, numbers[0])
    depth = min(1.0, max(0.0, 2 * (_uniform(numbers[1]) + model.prior.window - 1)))
    centre = model.knots[0] + model.span * _uniform(centre_number)
    shares = np.empty(u.size)
    for i in range(u.size):
        distance = (u[i] - centre) / half_width
        shares[i] = depth / (1 + distance**8)
    return shares


@compiled
def _continuum(model: Model, level: float, slope: float, edge_number: float, power_number: float) -> Array:
    """Return trend times onset at each knot."""
    u = model.knots
    step = u[1] - u[0]
    start = u[0] + model.span * max(0.0, 2 * _uniform(edge_number) - 1)  # at E_min half of the time
    edge = math.exp(start)
    mean_power = ONSET[0] if model.gapped or edge_number > 0 else 0.0  # a gapless density starts at its full height
    power = max(0.0, mean_power + ONSET[1] * power_number)
    heights = np.zeros(KNOTS)
    for i in range(KNOTS):
        share = min(1.0, (u[i] - start) / step + 1)  # of the stretch after this knot that lies above the edge
        if share > 0:
            above = max(math.exp(u[i]) - edge, 0.0) + 0.02 * edge
            log_trend = LEVEL * level + SLOPE * slope * model.lever[i]
            log_onset = -power * math.log(1 + (model.lowest + edge) / (2 * above))
            heights[i] = share * math.exp(log_trend + log_onset)
    return heights


@compiled
def _sum_of_bumps(fall: float) -> Array:
    """Return Σ_j fall^|i - 2j| at each knot i, as one running sum from below and one from above."""
    sums = np.empty(KNOTS)
    from_below = from_above = 0.0
    for i in range(KNOTS):
        from_below = fall * from_below + (1.0 if i % 2 == 0 else 0.0)
        sums[i] = from_below
    for i in range(KNOTS - 1, -1, -1):
        sums[i] += from_above
        from_above = fall * (from_above + (1.0 if i % 2 == 0 else 0.0))
    return sums


@compiled
def profile(model: Model, numbers: Array, index: int) -> tuple[Array, float, Array, Array]:
    """Return what the numbers make of one branch: `heights`, `fall`, `sizes`, and the gamma shapes of all its weights.

    A weight of one on bump j puts heights[i] · fall^|i - 2j| on knot i. One on state p puts sizes[p] on that state.
    """
    own = numbers[SHARED + index * NUMBERS :]
    sign_number, level, slope, edge_number, power_number, length_number, roughness_number, centre_number = own[:NUMBERS]
    sign = math.copysign(1, model.signs[index] if model.signs[index] != 0 else sign_number)
    length = _log_uniform(model.prior.length, length_number)
    roughness = _log_uniform(model.prior.roughness, roughness_number)
    shapes = np.empty(BUMPS + model.states.size)

    fall = math.exp(-(model.knots[1] - model.knots[0]) / length)
    totals = _sum_of_bumps(fall)
    squares = _sum_of_bumps(fall**2)
    window = _window(model, numbers, centre_number, model.knots)
    continuum = _continuum(model, level, slope, edge_number, power_number)
    heights = np.empty(KNOTS)
    variance = 0.0  # of the bumps' normalised sum, if each weight had a variance of one
    for i in range(KNOTS):
        heights[i] = sign * continuum[i] * (1 - window[i]) / totals[i]
        variance += squares[i] / totals[i] ** 2 / KNOTS
    shapes[:BUMPS] = variance / roughness**2

    size_in_window = _log_uniform(SIZES, numbers[2])
    states_per_unit = _log_uniform(STATES, numbers[3])
    noise_anywhere = FLOOR * roughness / length
    window_on_states = _window(model, numbers, centre_number, model.states)
    sizes = np.empty(model.states.size)
    for p in range(sizes.size):
        expected_states = states_per_unit * model.cells[p]
        shapes[BUMPS + p] = expected_states
        hidden = model.hidden[index, p] * continuum[model.nearest[p]]
        size_anywhere = (noise_anywhere + hidden) / math.sqrt(states_per_unit)
        sizes[p] = sign * expected_states * (size_in_window * window_on_states[p] + size_anywhere)
    return heights, fall, sizes, shapes


def branch(model: Model, numbers: Array, index: int) -> tuple[Array, Array, Array]:
    """Return what a weight of one puts on the knots (bumps x knots) and on each state, and the gamma shapes."""
    heights, fall, sizes, shapes = profile(model, numbers, index)
    distances = np.abs(np.arange(KNOTS) - 2 * np.arange(BUMPS)[:, None])
    return heights * (fall ** np.arange(KNOTS))[distances], sizes, shapes


@compiled
def _add_bumps(heights: Array, fall: float, of_knots: Array, of_bumps: Array) -> None:
    """Set of_bumps[k, j] = Σ_i fall^|i - 2j| heights[i] of_knots[i, k], by running sums as in `_sum_of_bumps`."""
    count = of_knots.shape[1]
    running = np.zeros(count)
    for i in range(KNOTS):
        for k in range(count):
            running[k] = fall * running[k] + heights[i] * of_knots[i, k]
        if i % 2 == 0:
            for k in range(count):
                of_bumps[k, i // 2] = running[k]
    running[:] = 0
    for i in range(KNOTS - 1, -1, -1):
        if i % 2 == 0:
            for k in range(count):
                of_bumps[k, i // 2] += running[k]
        for k in range(count):
            running[k] = fall * (running[k] + heights[i] * of_knots[i, k])


@compiled
def columns(model: Model, numbers: Array) -> tuple[Array, Array]:
    """Return the components of every weight (components x weights), and its gamma shape.

    `elements` is its reference implementation.
    """
    branches, _, count = model.components.shape
    each = BUMPS + model.states.size
    a = np.empty((count, branches * each))
    all_shapes = np.empty(branches * each)
    for index in range(branches):
        heights, fall, sizes, shapes = profile(model, numbers, index)
        of_elements = model.components[index]
        first = index * each
        for j in range(each):
            all_shapes[first + j] = shapes[j]
        _add_bumps(heights, fall, of_elements, a[:, first:])
        for k in range(count):
            of_states = a[k, first + BUMPS :]
            for p in range(sizes.size):
                of_states[p] = sizes[p] * of_elements[KNOTS + p, k]
    return a, all_shapes


def elements(model: Model, numbers: Array, weights: Array) -> Array:
    """Return the densities of `weights` (… x weights), as … x branches x (knots, states), in `model.sizes`."""
    by_branch = weights.reshape(*weights.shape[:-1], len(model.signs), -1)
    densities = []
    for index in range(len(model.signs)):
        bumps, sizes, _ = branch(model, numbers, index)
        on_knots = by_branch[..., index, :BUMPS] @ bumps
        on_states = by_branch[..., index, BUMPS:] * sizes
        densities.append(np.concatenate([on_knots, on_states], axis=-1))
    return np.stack(densities, axis=-2)
