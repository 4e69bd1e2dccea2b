"""A Chebyshev expansion: `o3val validate --consecutive --method examples/chebyshev_method.py:chebyshev`.

With z = exp(-ω s), the correlator on every s-th slice gives the moments of a positive measure in z. So any polynomial
in z can be integrated over it, and the kernel is expanded in Chebyshev polynomials (Bailas, Hashimoto and Ishikawa,
arXiv:2001.11779). Their integrals, over the measure's total weight, must lie between -1 and 1. That bound is the prior
of a fit to the data, and it is all that is known of the orders that the noise hides.
"""

import numpy as np
from numpy.polynomial import chebyshev as series

import o3val

ORDER = 150
NODES = 2000
# An integral that may lie anywhere between -1 and 1 is given the spread of a uniform distribution.
SPREAD = 3**-0.5


def chebyshev(problem):
    times = problem.times
    assert np.all(np.diff(times) == 1), "the moments need consecutive time slices"

    # The variable x runs from 1 at the threshold to -1 at infinite energy. Here s = 1, and the measure is
    # ρ(ω) exp(-ω t₀) dω, whose total weight is C(t₀).
    x = series.chebpts1(NODES)
    omega = problem.threshold - np.log((1 + x) / 2)
    basis = problem.basis(omega)
    to_coefficients = series.chebvander(x, ORDER).T * 2 / NODES
    to_coefficients[0] /= 2

    # Each slice, and each kernel, is a known combination of the integrals of the polynomials.
    kernels = o3val.KERNELS[problem.kernel](omega[:, None], problem.energies, problem.width)
    weight = problem.mean[0]
    to_data = weight * (to_coefficients @ (basis / basis[:, :1])).T
    to_answer = weight * (to_coefficients @ (kernels / basis[:, :1])).T

    # The fit, in units of the noise and of the prior's spread. A singular vector is measured, or is left to the prior.
    whiten = np.linalg.inv(np.linalg.cholesky(problem.covariance))
    U, signal, Vt = np.linalg.svd(whiten @ to_data * SPREAD, full_matrices=False)
    parts = to_answer * SPREAD @ Vt.T
    values = parts @ (signal / (1 + signal**2) * (U.T @ whiten @ problem.mean))
    variances = np.sum((to_answer * SPREAD) ** 2, axis=1) - parts**2 @ (signal**2 / (1 + signal**2))
    return values, np.sqrt(variances)
