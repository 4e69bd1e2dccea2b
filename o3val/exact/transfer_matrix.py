"""Exact lattice results for L = 3 and T → ∞. (For L = 2 the current vanishes identically.)"""

from functools import cache

import numpy as np
from scipy.integrate import lebedev_rule

from o3val.types import Array, record


@record
class ThreeSites:
    link_energy: float
    gap: float
    correlator: Array
    """C(τ) from τ = 0"""


@cache
def three_site_chain(beta: float, *, slices: int = 3, order: int = 17) -> ThreeSites:
    """Put each spin on a Lebedev grid of the given order, and apply the transfer matrix to states."""
    points, weights = lebedev_rule(order)
    dot = points.T @ points
    link = np.sqrt(np.outer(weights, weights)) * np.exp(beta * (dot - 1))

    def around(pair: Array) -> Array:
        return pair[:, :, None] + pair + pair.T[:, None]

    potential = np.exp(beta / 2 * around(dot))

    def transfer(state: Array) -> Array:
        state = state * potential
        for _ in range(3):  # one spin at a time; the indices cycle
            state = state.reshape(len(link), -1).T @ link
        return state.reshape(potential.shape) * potential

    def dominant(state: Array) -> tuple[Array, float]:
        previous, value = 0.0, 1.0
        while abs(previous / value - 1) > 1e-14:
            state = transfer(state)
            previous, value = value, float(np.linalg.norm(state))
            state /= value
        for _ in range(8):  # a state converges at half the rate of its eigenvalue
            state = transfer(state) / value
        return state / np.linalg.norm(state), value

    root = np.sqrt(weights)
    vacuum, top = dominant(np.einsum("i,j,k->ijk", root, root, root))
    _, excited = dominant(vacuum * around(np.broadcast_to(points[2], dot.shape)))
    source = state = vacuum * beta * around(np.outer(points[0], points[1]) - np.outer(points[1], points[0]))
    correlator = []
    for _ in range(slices):
        correlator.append(np.vdot(source, state))  # three equal components, over L = 3
        state = transfer(state) / top
    return ThreeSites(np.sum(vacuum**2 * dot), np.log(top / excited), np.array(correlator))
