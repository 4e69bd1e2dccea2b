"""The current's form-factor polynomials g and G⁽ⁿ⁾, from the recursion (App. A).

With x = θ/(iπ) and the current's isospin index fixed to 3, g(x₁…xₙ) is a tensor with n indices.
The code takes complex numbers or exact rationals alike; a last axis runs over points.
docs/exact.md states the recursion.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb, fmpq, fmpq_mat

from o3val.balls import precision
from o3val.types import Array

Polynomial = dict[tuple[int, ...], int]
"""{(k₂…kₙ): c} for G = Σ c · π^(2D - Σ j k_j) · Π τ_j^k_j."""


def degree(n: int) -> int:
    """Return D, the total degree of g."""
    return (n * n - 3 * n) // 2 + 1


def scatter(tensor: Array, slot: int, x: Array, scale: Array | int = 1) -> Array:
    """Return scale · Ŝ(x) on the indices `slot` and `slot + 1`, counted from 0."""
    h = tensor.reshape(3**slot, 3, 3, -1, x.size)
    out = (scale * x * (x - 1)) * h.swapaxes(1, 2) + (scale * 2 * (1 - x)) * h
    trace = (scale * 2 * x) * (h[:, 0, 0] + h[:, 1, 1] + h[:, 2, 2])
    for a in range(3):
        out[:, a, a] += trace
    return out.reshape(tensor.shape)


def exchange(tensor: Array, slot: int, d: Array) -> Array:
    """Return g(…x, y…) from g(…y, x…), with d = x - y."""
    return scatter(tensor, slot, d, -1 / ((d - 1) * (d + 2)))


def _residue(y: Array, z: Sequence[Array]) -> Array:
    """Return 2 g(y + 1, y, z₃…zₙ)."""
    inner = form_factor(z)
    out = np.zeros((3, *inner.shape[:-1], 3, y.size), inner.dtype)
    for a in range(3):
        out[a, ..., a, :] = -inner
    for slot in range(len(z), 0, -1):
        out = scatter(out, slot, y - z[slot - 1])
    direct = math.prod((y - each + 1) * (y - each - 2) for each in z) * inner
    for a in range(3):
        out[a, a] += direct
    return out


def form_factor(x: Sequence[Array] | Array) -> Array:
    """Return g at points given as n arrays, with the shape (3,) * n + (points,). The x must differ."""
    if len(x) == 2:
        g = np.zeros((3, 3, x[0].size), x[0].dtype)
        g[0, 1], g[1, 0] = 1, -1
        return g
    first, *rest = x
    total = np.zeros((), first.dtype)
    for k, y in enumerate(rest):  # Lagrange interpolation in x₁ through the points x_k + 1
        others = rest[:k] + rest[k + 1 :]
        value = _residue(y, others)
        for j in range(k):
            value = exchange(value, j + 1, rest[j] - y)
        total = total + value * (math.prod((first - other - 1) / (y - other) for other in others) / 2)
    return total


def squared_by_recursion(theta: Array) -> Array:
    """Evaluate G⁽ⁿ⁾ = π^(2D) Σ |g(θ/iπ)|² for distinct rapidities of shape (n, points)."""
    n, points = theta.shape
    batch = max(1, 60_000 // 3**n)  # keeps the tensors in the cache
    parts = (form_factor(theta[:, i : i + batch] / (1j * np.pi)).reshape(3**n, -1) for i in range(0, points, batch))
    return np.pi ** (2 * degree(n)) * np.concatenate([(g.real**2 + g.imag**2).sum(axis=0) for g in parts])


def squared_in_arb(theta: Array) -> float:
    """Evaluate G⁽ⁿ⁾ at one point. The rapidities are moved apart by a rounding error, which costs half of the bits."""
    with precision(2000):
        apart = [arb(each) + index * 1e-16 * math.e for index, each in enumerate(theta.tolist())]
        x = np.array([[acb(0, -each) / arb.pi()] for each in apart], object)
        total = sum(abs(acb(element)) ** 2 for element in form_factor(x).flat)
        return float(arb.pi() ** (2 * degree(len(theta))) * total)


def symmetric_polynomials(theta: Array) -> Array:
    """Return τ₂…τₙ, the elementary symmetric polynomials of the rapidities (n, points) about their mean."""
    tau = np.zeros((len(theta) + 1, theta.shape[1]), theta.dtype)
    tau[0] = 1
    for value in theta - theta.sum(axis=0) / len(theta):
        tau[1:] = tau[1:] + value * tau[:-1]
    return tau[2:]


def derive_polynomial(n: int) -> Polynomial:
    """Derive G⁽ⁿ⁾ exactly, by solving for its coefficients at rational points. Spare points check it."""
    top = 2 * degree(n)
    orders = range(2, n + 1)
    candidates = itertools.product(*(range(top // j + 1) for j in orders))
    weights = {k: w for k in candidates if (w := int(np.dot(k, orders))) <= top and w % 2 == 0}
    rng = np.random.default_rng(0)
    # Multiples of 3 never differ by 1 or 2, where the exchange relation has its poles.
    points = [rng.choice(np.arange(-60, 61, 3), n, replace=False) for _ in range(len(weights) + 5)]
    x = np.array([[fmpq(int(value)) for value in point] for point in points], object).T
    values = (form_factor(x) * form_factor(-x)).reshape(3**n, -1).sum(axis=0)
    tau = symmetric_polynomials(x)
    # τ_j(θ) = (iπ)^j τ_j(x), whence the sign.
    columns = [(-1) ** (w // 2) * math.prod(t**e for t, e in zip(tau, k, strict=True)) for k, w in weights.items()]
    reduced, rank = fmpq_mat(np.array([*columns, values]).T.tolist()).rref()
    solution = [reduced[i, len(weights)] for i in range(len(weights))]
    if rank != len(weights) or reduced[rank - 1, rank - 1] != 1 or any(c.q != 1 for c in solution):
        raise ArithmeticError(f"the recursion does not give a symmetric integer polynomial for n = {n}")
    return {k: int(c.p) for k, c in zip(weights, solution, strict=True) if c != 0}
