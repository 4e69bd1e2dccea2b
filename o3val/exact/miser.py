"""ρ⁽ⁿ⁾(E) as the paper computes it: MISER over a box of rapidity gaps, with a step function.

MISER (Press and Farrar, Computers in Physics 4, 190) bisects a box along the axis that a first
look shows to reduce the variance most, and shares the remaining calls between the halves.
"""

import numpy as np

from o3val.exact.phase_space import evaluate_polynomial, polynomial, prefactor
from o3val.jit import compiled
from o3val.types import Array

LOOK = 0.1  # the fraction of a box's calls that chooses its split
FLOOR = 0.1  # each half gets at least this fraction, since a look can miss a peak


@compiled
def _integrand(gaps: Array, energy: float, powers: Array, coefficients: Array) -> float:
    """Return F⁽ⁿ⁾ / (∂M/∂u) with the last gap u solved from M = E, or zero if there is no such u > 0."""
    theta = np.zeros(gaps.size + 2)
    plus = minus = 1.0
    for i in range(gaps.size):
        theta[i + 2] = theta[i + 1] + gaps[i]
        plus += np.exp(theta[i + 2])
        minus += np.exp(-theta[i + 2])
    rest = energy**2 - plus * minus - 1  # = plus · e^u + minus · e^-u
    if rest <= plus + minus:
        return 0.0
    root = np.sqrt(rest**2 - 4 * plus * minus)
    theta[0] = -np.log((rest + root) / (2 * plus))
    return prefactor(theta, energy) * evaluate_polynomial(theta, powers, coefficients) * 2 * energy / root


@compiled
def _miser(
    side: float, calls: int, smallest: int, rng: np.random.Generator, energy: float, powers: Array, coefficients: Array
) -> tuple[float, float]:
    dimensions = powers.shape[1] - 1
    boxes = [(np.zeros(dimensions), np.full(dimensions, side), calls)]
    value = variance = 0.0
    point = np.empty(dimensions)
    while boxes:
        corner, sides, budget = boxes.pop()
        count = budget if budget < smallest else max(int(LOOK * budget), smallest // 8)
        moments = np.zeros((3, dimensions, 2))  # of order 0, 1 and 2, by axis and half
        for _ in range(count):
            for axis in range(dimensions):
                point[axis] = corner[axis] + sides[axis] * rng.random()
            f = _integrand(point, energy, powers, coefficients)
            for axis in range(dimensions):
                half = int(point[axis] > corner[axis] + sides[axis] / 2)
                moments[0, axis, half] += 1
                moments[1, axis, half] += f
                moments[2, axis, half] += f * f
        if count == budget:
            mean, square = moments[1, 0].sum() / count, moments[2, 0].sum() / count
            value += sides.prod() * mean
            variance += sides.prod() ** 2 * (square - mean**2) / (count - 1)
            continue
        seen = np.maximum(moments[0], 1)
        # Further bisection makes a variance fall like 1/N², whence the power.
        spread = np.maximum(moments[2] / seen - (moments[1] / seen) ** 2, 0) ** (1 / 3)
        best = np.argmin(spread.sum(axis=1)) if spread.any() else np.argmax(sides)
        share = spread[best, 0] / spread[best].sum() if spread[best].any() else 0.5
        lower = int((budget - count) * (FLOOR + (1 - 2 * FLOOR) * share))
        halved, shifted = sides.copy(), corner.copy()
        halved[best] /= 2
        shifted[best] += halved[best]
        boxes.append((corner, halved, lower))
        boxes.append((shifted, halved, budget - count - lower))
    return value, np.sqrt(variance)


def by_miser(n: int, energy: float, *, calls: int, seed: int, stratify: bool = True) -> tuple[float, float]:
    """Return ρ⁽ⁿ⁾(E) and its error for n = 4 or 6. Without `stratify` this is plain Monte Carlo."""
    if energy <= n:
        return 0.0, 0.0
    # A gap separates at least n - 1 pairs, which bounds it more tightly than the paper's box does.
    side = np.arccosh(1 + (energy**2 - n**2) / (2 * (n - 1)))
    smallest = 256 * (n - 2) if stratify else calls + 1
    return _miser(side, calls, smallest, np.random.default_rng(seed), float(energy), *polynomial(n))
