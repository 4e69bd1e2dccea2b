"""Sec. II and App. A: the exact spectral density of two and of four particles, and its expansion in the width."""

from itertools import combinations

import numpy as np
from scipy.integrate import fixed_quad
from scipy.optimize import brentq

from tests.textbook.hlt import kernel, mp


def rho_2(E, lib=np):
    """`lib` is NumPy, or mpmath for more digits."""
    theta = 2 * lib.acosh(E / 2)
    pi = lib.pi
    return 3 * pi**3 / (8 * theta**2) * (theta**2 + pi**2) / (theta**2 + 4 * pi**2) * lib.tanh(theta / 2) ** 3  # (9)


def rho_2_of_the_appendix(mu):
    u = 2 * np.acosh(mu / 2)
    bracket = (u**2 + np.pi**2) / (u**2 * (4 * np.pi**2 + u**2))
    # Misprint: (A12) has 8π³/μ⁶ and the power 5/2. That would give tanh⁵, where (9) and (A11) give tanh³.
    rho_BN = 2 * np.pi**3 / mu**4 * (mu**2 / 4 - 1) ** (3 / 2) * bracket  # (A12)
    return 3 * mu / 2 * rho_BN  # (A1)


def rapidities(u):
    """θ₁…θₙ from their differences, with θₙ = 0."""
    return np.array([sum(u[i:]) for i in range(len(u) + 1)])  # (A4), (A5)


def invariant_mass(u):
    theta = rapidities(u)
    return np.sqrt(theta.size + 2 * sum(np.cosh(a - b) for a, b in combinations(theta, 2)))  # (A3)


def G(theta):
    if len(theta) == 2:
        return 2  # (A8)
    centred = theta - np.mean(theta)
    tau2, tau3, tau4 = (sum(np.prod(each) for each in combinations(centred, k)) for k in (2, 3, 4))  # (A10)
    # Misprint: (A9) has -448 π² τ₂. Every other term has the degree six in θ and π together.
    return (
        -4 * (6 * tau2**3 + 9 * tau3**2 + 40 * tau2 * tau4)
        + 8 * np.pi**2 * (25 * tau2**2 + 44 * tau4)
        - 448 * np.pi**4 * tau2
        + 272 * np.pi**6
    )  # (A9)


def F(u):
    theta = rapidities(u)
    differences = np.array([a - b for a, b in combinations(theta, 2)])
    psi = (differences - 1j * np.pi) / (differences * (2j * np.pi - differences)) * np.tanh(differences / 2) ** 2
    # Misprint: (A7) has the product of |ψ|. Only that of |ψ|² gives (9).
    return np.pi ** (3 * theta.size - 2) / 4 * G(theta) * np.prod(np.abs(psi) ** 2)  # (A7)


def rho_n(n, mu, order=24):
    """Integrate over u₁…uₙ₋₂, one inside the other, by Gauss-Legendre rules of the given order."""

    def largest_next(u):
        """The next difference at which M = μ, if all later ones vanish. For the last one, that is ū of (A11)."""
        later = [0] * (n - 2 - len(u))
        return brentq(lambda x: invariant_mass([*u, x, *later]) - mu, 0, 50, xtol=1e-14)

    def over_the_rest(u):
        if len(u) < n - 2:
            return fixed_quad(lambda xs: [over_the_rest([*u, x]) for x in xs], 0, largest_next(u), n=order)[0]
        u = [*u, largest_next(u)]
        slope = np.sinh(rapidities(u)).sum() / mu  # ∂M/∂uₙ₋₁, from (A3)
        return F(u) / slope / (4 * np.pi) ** (n - 1)  # (A11)

    return 3 * mu / 2 * over_the_rest([])  # (A1)


def correlator(rho, t):
    return mp.quad(lambda omega: mp.exp(-omega * t) * rho(omega), [2, 4, 10, 40, mp.inf])  # (10)


def a(k, rho, E):
    """The coefficient of ε^k, for a density that vanishes below 2 and is analytic round E."""
    if k % 2 == 0:
        return (-1) ** (k // 2) / mp.factorial(k) * mp.diff(rho, E, k)  # (22)
    # Instead of moving the pole at ω = 0 down by iη, the path passes above it. The two terms of (22) are conjugate.
    gap = (E - 2) / 2
    path = [2 - E, -gap, mp.j * gap, gap, 10 * gap, mp.inf]
    integral = 2 * mp.quad(lambda omega: rho(E + omega) / omega ** (k + 1), path).real
    return (-1) ** ((k - 1) // 2) / (2 * mp.pi) * integral  # (22)


def w(name, k):
    """Table I."""
    if name == "g":
        return 0 if k % 2 else mp.factorial(k) / ((-2) ** (k // 2) * mp.factorial(k // 2))
    return {"c0": 1, "c1": 1 - k, "c2": mp.mpf((k - 3) * (k - 1)) / 3}[name]


# Sec. V B stretches the width of c2 by √3. Misprint: it says that w₂ is then 1. By Table I it is -1, as for g and c1.
STRETCHED_W2 = -1


def alpha(name):
    """Sec. V B: a kernel of unit width has as much of its area within ±α as the Gaussian has within ±1."""
    # Misprint: the text has 0.855 for the stretched c2, where the root is √3 · 0.4966 = 0.860.
    return mp.findroot(lambda x: mp.quad(lambda y: kernel(name, y, 1), [-x, 0, x]) - mp.erf(mp.sqrt(0.5)), 0.7)
