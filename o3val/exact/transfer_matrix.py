"""Exact lattice results for L = 3 and T → ∞. (For L = 2 the current vanishes identically.)"""

from copy import deepcopy
from functools import cache

import numpy as np

from o3val.errors import check_number
from o3val.types import Array, record

BETAS = (0.1, 2.0)  # in this range, a finer grid changes the results by less than 1e-9
ORDER = 17  # of the Lebedev grid


@record
class ThreeSites:
    """Exact results in lattice units: the spatial `link_energy`, the mass `gap`, and the `correlator` from τ = 0."""

    link_energy: float
    gap: float
    correlator: Array


def three_site_chain(beta: float, *, slices: int = 3) -> ThreeSites:
    """Solve the lattice of length L = 3 and infinite time extent, by its transfer matrix. It takes a few seconds.

    Parameters
    ----------
    beta : float
        The coupling, from 0.1 to 2. The results have nine digits or more.
    slices : int
        How many time slices of the correlator to give.

    Returns
    -------
    ThreeSites
        Its `link_energy` is <σ(x) · σ(x + 1)> on a spatial link, its `gap` the mass a m, and its `correlator` the
        current's C(τ) for τ = 0, 1, …, as in Eq. (37). A time extent T changes them by about exp(-gap · T).
    """
    check_number("beta", beta, *BETAS)
    check_number("the number of slices", slices, 1, 100, whole=True)
    return deepcopy(_solve(float(beta), int(slices), ORDER))  # so that no caller can change what is cached


def _like_the_current(state: Array) -> Array:
    """Keep the part that is at rest and odd under a reflection. Rounding feeds other states, which last longer."""
    at_rest = (state + state.transpose(1, 2, 0) + state.transpose(2, 0, 1)) / 3
    odd = at_rest - at_rest.swapaxes(0, 1)
    return odd / 2


@cache
def _solve(beta: float, slices: int, order: int) -> ThreeSites:
    """Put each spin on a Lebedev grid, so that a state is an array with an axis for each of the three spins."""
    from scipy.integrate import lebedev_rule

    points, weights = lebedev_rule(order)
    dot = points.T @ points
    link = np.sqrt(np.outer(weights, weights)) * np.exp(beta * (dot - 1))

    def around(pair: Array) -> Array:
        """Sum a function of two neighbouring spins over the three spatial links."""
        return pair[:, :, None] + pair + pair.T[:, None]

    potential = np.exp(beta / 2 * around(dot))

    def transfer(state: Array) -> Array:
        state = state * potential
        for _ in range(3):  # one spin at a time; the indices cycle
            state = state.reshape(len(link), -1).T @ link
        return state.reshape(potential.shape) * potential

    def dominant(state: Array) -> tuple[Array, float]:
        """Find the leading eigenvector that `state` overlaps with, and its eigenvalue, by iteration."""
        previous, value = 0.0, 1.0
        while abs(previous / value - 1) > 1e-14:
            state = transfer(state)
            previous = value
            value = float(np.linalg.norm(state))
            state /= value
        for _ in range(8):  # a state converges at half the rate of its eigenvalue
            state = transfer(state) / value
        return state / np.linalg.norm(state), value

    root = np.sqrt(weights)
    vacuum, top = dominant(np.einsum("i,j,k->ijk", root, root, root))
    magnetisation = around(np.broadcast_to(points[2], dot.shape))
    _, excited = dominant(vacuum * magnetisation)
    current = beta * around(np.outer(points[0], points[1]) - np.outer(points[1], points[0]))
    source = state = vacuum * current
    correlator = []
    for _ in range(slices):
        correlator.append(np.vdot(source, state))  # three equal components, over L = 3
        state = _like_the_current(transfer(state)) / top
    link_energy = float(np.sum(vacuum**2 * dot))
    return ThreeSites(link_energy, gap=float(np.log(top / excited)), correlator=np.array(correlator))
