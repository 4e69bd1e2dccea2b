"""ρ⁽ⁿ⁾(E) as an integral over the simplex, in units of m (App. A).

Write the n - 1 rapidity gaps as u = R s, with s on the simplex, and solve M(R s) = E. Then

    ρ⁽ⁿ⁾(E) = (3E/2) ∫ ds R^(n-2) F⁽ⁿ⁾ / ((4π)^(n-1) dM/dR),  F⁽ⁿ⁾ = π^(3n-2)/4 · G⁽ⁿ⁾ Π |ψ(θᵢⱼ)|²,

and the integrand is smooth, with no step function.
"""

import json
from functools import cache

import numpy as np
from scipy.special import betaincinv, gammaln, roots_jacobi

from o3val import reference
from o3val.exact.form_factors import degree, squared_by_recursion
from o3val.jit import compiled
from o3val.types import Array


@cache
def polynomial(n: int) -> tuple[Array, Array]:
    """Return the stored G⁽ⁿ⁾, n = 2, 4, 6: the powers of τ₂…τₙ, and coefficients with their powers of π."""
    terms = np.array(json.loads((reference.DIRECTORY / "form_factors.json").read_text())[str(n)])
    powers = np.ascontiguousarray(terms[:, :-1])
    return powers, terms[:, -1] * np.pi ** (2 * degree(n) - powers @ np.arange(2, n + 1))


@compiled
def evaluate_polynomial(theta: Array, powers: Array, coefficients: Array) -> float:
    """Return G⁽ⁿ⁾ at one set of rapidities, from `polynomial(n)`."""
    n = theta.size
    mean = theta.mean()
    tau = np.zeros(n + 1)
    tau[0] = 1
    for value in theta:
        for j in range(n, 0, -1):
            tau[j] += (value - mean) * tau[j - 1]
    table = np.ones((n - 1, n * n // 3))
    for j in range(n - 1):
        for k in range(1, table.shape[1]):
            table[j, k] = table[j, k - 1] * tau[j + 2]
    total = 0.0
    for i in range(coefficients.size):
        term = coefficients[i]
        for j in range(n - 1):
            term *= table[j, powers[i, j]]
        total += term
    return total


@compiled
def prefactor(theta: Array, energy: float) -> float:
    """Return everything in the integrand but G⁽ⁿ⁾ and the Jacobian."""
    n = theta.size
    value = 1.5 * energy * np.pi ** (3 * n - 2) / 4 / (4 * np.pi) ** (n - 1)
    for i in range(n):
        for j in range(i):
            gap = theta[i] - theta[j]
            psi_squared = (gap**2 + np.pi**2) / (gap**2 * (gap**2 + 4 * np.pi**2)) * np.tanh(gap / 2) ** 4
            value *= psi_squared
    return value


@compiled
def _on_shell(shapes: Array, energy: float) -> tuple[Array, Array]:
    """Scale rapidities that run from 0 to 1 onto M = E. Returns them, and the weights without G."""
    points, n = shapes.shape
    theta, weight = np.empty_like(shapes), np.empty(points)
    excess = (energy - n) * (energy + n)
    for p in range(points):
        R = 2 * np.arcsinh(np.sqrt(excess) / 2)
        slope = 1.0
        for _ in range(60):  # Newton's method from above on M² - n² = Σ 4 sinh²(θᵢⱼ/2), which is convex
            total = slope = 0.0
            for i in range(n):
                for j in range(i):
                    gap = shapes[p, i] - shapes[p, j]
                    half = np.sinh(R * gap / 2)
                    total += 4 * half**2
                    slope += 4 * gap * half * np.sqrt(1 + half**2)
            change = (total - excess) / slope
            R -= change
            if change < 1e-13 * R:
                break
        theta[p] = R * shapes[p]
        weight[p] = prefactor(theta[p], energy) * R ** (n - 2) * 2 * energy / slope
    return theta, weight


@compiled
def _polynomial_at(theta: Array, powers: Array, coefficients: Array) -> Array:
    return np.array([evaluate_polynomial(point, powers, coefficients) for point in theta])


def _integrand(fractions: Array, energy: float, power: float) -> Array:
    """Return the integrand over Π s^power. Gap i takes fractions[:, i] of what the earlier gaps left."""
    n = fractions.shape[1] + 2
    left = np.cumprod(1 - fractions, axis=1)
    shapes = np.column_stack([np.zeros(len(left)), 1 - left, np.ones(len(left))])
    theta, weight = _on_shell(shapes, energy)
    G = _polynomial_at(theta, *polynomial(n)) if n <= 6 else squared_by_recursion(theta.T)
    return weight * G / np.diff(shapes).prod(axis=1) ** power


def by_quadrature(n: int, energy: float, order: int) -> float:
    """Return ρ⁽ⁿ⁾(E) by a Gauss-Jacobi product rule. Its weight, Π s², is the zero of |ψ|² at the boundary."""
    if energy <= n:
        return 0.0
    fractions = np.zeros((1, 0))
    weights = np.ones(1)
    for later in range(n - 2, 0, -1):
        x, w = roots_jacobi(order, 3 * later - 1, 2)
        fractions = np.column_stack([np.repeat(fractions, order, axis=0), np.tile((1 + x) / 2, len(weights))])
        weights = np.outer(weights, w / 2 ** (3 * later + 2)).ravel()
    return float(weights @ _integrand(fractions, energy, 2))


def by_quasi_monte_carlo(n: int, energy: float, *, points: int, seed: int, repeats: int = 8) -> tuple[float, float]:
    """Return ρ⁽ⁿ⁾(E) and its error, from `repeats` scrambled Sobol sets with Dirichlet importance sampling."""
    from scipy.stats.qmc import Sobol

    shape = 3.5  # of the Dirichlet density; a compromise between the threshold and high energies
    volume = np.exp((n - 1) * gammaln(shape) - gammaln((n - 1) * shape))
    values = []
    for rng in np.random.default_rng(seed).spawn(repeats):
        fractions = betaincinv(shape, shape * np.arange(n - 2, 0, -1), Sobol(n - 2, rng=rng).random(points))
        values.append(volume * _integrand(fractions, energy, shape - 1).mean())
    return float(np.mean(values)), float(np.std(values, ddof=1) / np.sqrt(repeats))
