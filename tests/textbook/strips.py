"""Not in the paper: the exact correlator on a strip of three time slices and infinite length.

There every C(τ) is large. The transfer matrix M steps along x, and acts on the three spins of a column. Each spin lies
on a Lebedev grid. The current (36) sits on a link from x to x + 1, so it multiplies the kernel of that one link.
"""

import numpy as np
from scipy.integrate import lebedev_rule

STEPS = 60  # of the power method and of the sum over x; each gains the factor exp(-gap), which is below 0.7


def strip(beta, order=11):
    """<σ·σ> on links along x and along t, and C(0) and C(1) of (37), for T = 3 and L → ∞."""
    points, weights = lebedev_rule(order)
    dot = points.T @ points
    link = np.sqrt(np.outer(weights, weights)) * np.exp(beta * dot)  # (34)
    current = beta * (np.outer(points[0], points[1]) - np.outer(points[1], points[0]))  # (36), its third component
    half_of_a_column = np.exp(beta / 2 * (dot[:, :, None] + dot[None, :, :] + dot[:, None, :]))

    def M(state, first=1, second=1):
        """One step, with a factor on the links of the first and of the second slice."""
        state = half_of_a_column * state
        state = np.einsum("ai,bj,ck,ijk->abc", link * first, link * second, link, state, optimize=True)
        return half_of_a_column * state

    vacuum = np.einsum("i,j,k->ijk", *[np.sqrt(weights)] * 3)
    for _ in range(STEPS):
        vacuum = M(vacuum)
        top = np.linalg.norm(vacuum)
        vacuum /= top

    # The two currents lie on the same step, or x ≠ 0 steps apart. Since the current is antisymmetric, the left one
    # acts on the vacuum with a minus sign.
    same_step = [np.vdot(vacuum, M(vacuum, current**2)) / top, np.vdot(vacuum, M(vacuum, current, current)) / top]
    on_slices = M(vacuum, first=current) / top, M(vacuum, second=current) / top
    apart, state = np.zeros(2), on_slices[0]
    for _ in range(STEPS):
        apart -= [np.vdot(each, state) for each in on_slices]
        state = M(state) / top
    C = 3 * (same_step + 2 * apart)  # three components, and both signs of x
    return {
        "space link": np.vdot(vacuum, M(vacuum, dot)) / top,
        "time link": np.sum(vacuum**2 * dot[:, :, None]),
        "C(0)": C[0],
        "C(1)": C[1],
    }
