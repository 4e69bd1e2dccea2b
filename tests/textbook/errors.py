"""Not in the paper: the two errors that o3val gives an HLT result (docs/hlt.md), from the matrices of App. B."""

from copy import copy
from functools import cache

import numpy as np

from tests.textbook.hlt import dot, mp

FOLDS = 10


def cross_validated(hlt, samples, lam):
    """The result's own series: each tenth of the samples times the g that the other nine tenths give."""
    N = len(samples)
    series = []
    for fold in np.split(np.arange(N), FOLDS):
        others = copy(hlt)
        others.B = mp.matrix((np.cov(np.delete(samples, fold, axis=0).T) / N).tolist())
        g = np.array(list(others.coefficients(lam)), float)
        series.extend((samples[fold] - samples.mean(axis=0)) @ g)
    return np.array(series)


def amplitudes(hlt, C):
    """Let ρ be white noise of the amplitude a. Then the data C are normal, with the covariance K = a² A + B.

    Returns a² and K⁻¹ on a grid in ln a, each with its posterior probability for a flat prior in ln a.
    """
    grid = []
    for a in np.exp(np.arange(-6, 6, 0.2)).tolist():
        K = a**2 * hlt.A + hlt.B
        inverse = K**-1
        grid.append((a**2, inverse, mp.exp(-dot(C, inverse * C) / 2) / mp.sqrt(mp.det(K))))
    total = sum(likelihood for _, _, likelihood in grid)
    return [(square, inverse, likelihood / total) for square, inverse, likelihood in grid]


def expected_product_of_biases(one, other, lam, C, grid):
    """For two targets on the same data. Their mismatches outside the span of the basis count as uncorrelated."""
    v, w = (each.A * each.coefficients(lam) - each.f for each in (one, other))  # ∫ b_τ (Σ g b - δ)
    overlap = one.functional_A(one.coefficients(lam)) if one is other else dot(v, mp.lu_solve(one.A, w))
    white_noise = 0
    for square, inverse, probability in grid:
        means = square**2 * dot(v, inverse * C) * dot(w, inverse * C)
        covariance = square * overlap - square**2 * dot(v, inverse * w)
        white_noise += probability * (means + covariance)
    return white_noise + mp.fdot(other_biases(one, lam, *C), other_biases(other, lam, *C))


@cache
def other_biases(hlt, lam, *C):
    """The bias on a flat density that explains the first slice, and the change of ρ at half of λ/(1 - λ)."""
    g = hlt.coefficients(lam)
    areas, wanted_area = hlt.equal_area()
    height = C[0] * hlt.taus[0] * mp.exp(hlt.E0 * hlt.taus[0])
    return height * (dot(areas, g) - wanted_area), mp.fdot(C, hlt.coefficients(lam / (2 - lam)) - g)
