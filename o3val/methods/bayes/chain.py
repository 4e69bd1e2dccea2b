"""Markov chains on the prior's numbers, with all its weights integrated out.

Given the numbers, the data y are a sum of gamma variables and unit normal noise. Their probability is
the inverse Laplace transform of a closed form, and is taken at its saddle point s (Daniels, Ann. Math.
Statist. 25, 631). There a weight of shape α and components a has the mean μ = α/z and the variance μ/z:

    z = α - a · s,   s = y - Σ μ a,   ln p(y) = s²/2 - s · y + Σ α ln μ - ½ ln det(1 + Σ (μ/z) a aᵀ).
"""

import math

import numpy as np

from o3val.jit import compiled
from o3val.methods.bayes.prior import Model
from o3val.methods.bayes.shape import columns
from o3val.types import Array

NEWTON_STEPS, SETTLED = 60, 0.1  # the last step's largest relative change; the next would be its square


@compiled
def solve(a: Array, variances: Array, right: Array) -> float:
    """Replace `right` by H⁻¹ right, for H = 1 + Σ variance a aᵀ, and return ln det H. By Cholesky, row by row."""
    count, size = a.shape
    L = np.empty((count, count))
    weighted = np.empty(size)
    log_det = 0.0
    for k in range(count):
        for j in range(size):
            weighted[j] = a[k, j] * variances[j]
        np.dot(a[: k + 1], weighted, L[k, : k + 1])  # this row of H - 1, which gives way to that of the factor
        for m in range(k + 1):
            total = L[k, m] + (1.0 if m == k else 0.0)
            for n in range(m):
                total -= L[k, n] * L[m, n]
            L[k, m] = total / L[m, m] if m < k else math.sqrt(max(total, 1.0))
            right[k] = right[k] - L[k, m] * right[m] if m < k else right[k] / L[k, k]
        log_det += 2 * math.log(L[k, k])
    for k in range(count - 1, -1, -1):
        right[k] /= L[k, k]
        for m in range(k):
            right[m] -= L[k, m] * right[k]
    return log_det


@compiled
def saddle(a: Array, shapes: Array, y: Array, mu: Array) -> tuple[float, float]:
    """Return ln p(y) and its exponent, by primal-dual Newton steps that move `mu` in place, or -∞ if they fail."""
    z = shapes / mu
    variances = np.empty(mu.size)
    untilted = np.empty(mu.size)
    for _ in range(NEWTON_STEPS):
        for j in range(mu.size):
            variances[j] = mu[j] / z[j]
            untilted[j] = shapes[j] / z[j] + variances[j] * (z[j] - shapes[j])  # μ after the step, if s were zero
        s = y - a @ untilted
        log_det = solve(a, variances, s)
        tilt = s @ a
        largest = 0.0
        for j in range(mu.size):
            z_change = (shapes[j] - tilt[j]) / z[j] - 1
            mu_change = shapes[j] / (mu[j] * z[j]) - 1 - z_change
            largest = max(largest, abs(z_change), abs(mu_change))
            z[j] *= 1 + max(z_change, -0.9)  # so both stay positive
            mu[j] *= 1 + max(mu_change, -0.9)
        if largest < SETTLED:
            exponent = float(s @ s / 2 - s @ y)
            for j in range(mu.size):
                exponent += shapes[j] * math.log(shapes[j] / z[j])
            return exponent - log_det / 2, exponent
    return -np.inf, -np.inf


@compiled
def advance(model: Model, numbers: Array, mu: Array, past: Array, steps: int, seed: int) -> tuple[Array, Array, float]:
    """Return one chain's numbers, μ and exponent after `steps` more.

    A proposal moves some of the numbers along the difference of two rows of `past`, which knows their
    scales, their correlations and the ways between modes (ter Braak and Vrugt, Stat. Comput. 18, 435).
    """
    np.random.seed(seed)
    current = exponent = -np.inf
    for step in range(steps + 1):  # the first only finds the probability of the start
        proposed, moved = numbers.copy(), mu.copy()
        one, other = int(len(past) * np.random.random()), int(len(past) * np.random.random())
        share = 0.15 + 0.85 * np.random.random() ** 2
        factor = min(1.0, 1.6 * np.random.random())
        for i in range(numbers.size if step else 0):
            if np.random.random() < share:
                proposed[i] += factor * (past[one, i] - past[other, i]) + 0.04 * (np.random.random() - 0.5)
        a, shapes = columns(model, proposed)
        found, own_exponent = saddle(a, shapes, model.data, moved)
        found -= proposed @ proposed / 2
        if math.log(np.random.random()) < found - current:
            numbers, mu, current, exponent = proposed, moved, found, own_exponent
    return numbers, mu, exponent
