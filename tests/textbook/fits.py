"""Sec. V: the limits a → 0 and ε → 0. Both are linear, so each function gives the weights of its inputs."""

from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.interpolate import BarycentricInterpolator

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


@cache
def free_cutoff_effect(tau):
    """C(τ) of two free massless particles on the lattice, over its continuum value 1/(2πτ)."""

    def pair(k):
        omega = np.arccosh(2 - np.cos(k))
        return np.sin(k) ** 2 / np.sinh(omega) ** 2 * np.exp(-2 * omega * tau)

    return 2 * tau * quad(pair, 0, min(np.pi, 30 / tau))[0]


def scaled_correlator(correlator, place, nodes=4):
    """t C(t) at a time between the slices 1, 2, …, by Lagrange's polynomial in ln t through the nearest ones."""
    t = 1 + np.arange(len(correlator))
    nearest = np.argsort(np.abs(t - place))[:nodes]
    return float(BarycentricInterpolator(np.log(t[nearest]), (t * correlator)[nearest])(np.log(place)))
