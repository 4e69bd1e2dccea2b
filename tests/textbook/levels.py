"""Not in the paper: the correlators from which o3val measures the levels of App. C.

The operators are those of Lüscher and Wolff, Nucl. Phys. B339 (1990) 222. `components` are the three σ_a[t, x], and
`labels` number their clusters. Each estimator averages over the slices that it is given, and counts its lag in them.
"""

import numpy as np

from tests.textbook.monte_carlo import terms_by_key

PAIRS = (0, 1), (1, 2), (2, 0)


def transforms(sigma_a, labels_a, n):
    """σ̃(k, t) at each k = 2πn/L, for the part of σ_a that lies in each cluster."""
    L = sigma_a.shape[1]
    waves = np.exp(2j * np.pi / L * np.outer(np.arange(L), n)) / np.sqrt(L)
    return {label: (sigma_a * (labels_a == label)) @ waves for label in np.unique(labels_a)}


def operators_by_key(sigma_r, labels_r, sigma_u, labels_u, n):
    """O_n(t) = Im σ̃_r(k, t)* σ̃_u(k, t), with σ_r from one r-cluster and σ_u from one u-cluster."""
    parts_r = transforms(sigma_r, labels_r, n)
    parts_u = transforms(sigma_u, labels_u, n)
    return {(r, u): (parts_r[r].conj() * parts_u[u]).imag for r in parts_r for u in parts_u}


def later(series, lag):
    return np.roll(series, -lag, axis=0)


def one_particle(components, labels, n, lag):
    """Σ_a <σ̃_a(k, t + lag) σ̃_a(k, t)*>, without the products of different clusters, which cancel under flips."""
    parts = [part for a in range(3) for part in transforms(components[a], labels[a], n).values()]
    return sum((later(part, lag) * part.conj()).real.mean(axis=0) for part in parts)


def pair_matrix(components, labels, n, lag):
    """<O_n(t + lag) · O_m(t)> / L, without the products of different keys."""
    T, L = components[0].shape
    total = 0
    for r, u in PAIRS:
        for operators in operators_by_key(components[r], labels[r], components[u], labels[u], n).values():
            total = total + later(operators, lag).T @ operators / T
    return total / L


def pair_current(components, labels, n, lag, beta):
    """<J(t) · O_n(t ± lag)> / L, where J is the current (36) summed over space. Both signs give the same on average."""
    T, L = components[0].shape
    total = 0
    for r, u in PAIRS:
        fields = components[r], labels[r], components[u], labels[u]
        operators = operators_by_key(*fields, n)
        for key, phi in terms_by_key(*fields).items():
            total = total + beta * phi @ (later(operators[key], lag) + later(operators[key], -lag)) / (2 * T)
    return total / L
