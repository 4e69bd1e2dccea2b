"""Sec. V: the limits a → 0 and ε → 0. Both are linear, so each function gives the weights of its inputs."""

from functools import cache

import numpy as np

from tests.textbook.densities import alpha, w


def continuum_weights(masses, betas, errors, r):
    x = np.square(masses) * np.power(betas, r)
    return np.polyfit(x, np.eye(len(x)), 1, w=1 / np.asarray(errors))[1]  # (40)


def least_squares(design, covariance):
    """The matrix from the data to the parameters of a generalised least-squares fit."""
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    return np.linalg.lstsq(whiten @ design, whiten)[0]


@cache
def _alpha(name):
    return float(alpha(name))


def zero_width_weights(values, covariance, E, widths, names, p):
    """Fit the series through ε^p at one energy, over the widest range with χ²/dof < 1, or else over the narrowest."""
    powers = [k for k in range(p + 1) if k != 1]
    series = np.array(
        [[float(w(name, k)) * eps**k for k in powers] for eps, name in zip(widths, names, strict=True)]
    )  # (21)
    reach = widths * [_alpha(name) for name in names] / (E - 2)
    for widest in 1.2, 1.1, 1.0, 0.9, 0.8, 0.7, 0.6, 0.5:
        used = reach < widest + 1e-6
        own = covariance[np.ix_(used, used)]
        to_parameters = least_squares(series[used], own)
        residual = values[used] - series[used] @ to_parameters @ values[used]
        if residual @ np.linalg.solve(own, residual) < used.sum() - len(powers):
            break
    weights = np.zeros(len(values))
    weights[used] = to_parameters[0]
    return weights
