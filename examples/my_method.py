"""A method to copy: `o3val validate --method examples/my_method.py:ridge`.

A method is a function of one problem. It returns the smeared density at `problem.energies`, and its errors.
This one takes the density for Gaussian white noise in ln ω, which is ridge regression.
"""

import numpy as np

import o3val


def ridge(problem):
    # Say so if a problem is not for you. That is reported apart from a failure.
    if problem.axis != "exp":
        raise o3val.Decline("it takes the default basis only")

    # A grid above the threshold, in lattice units, and the width of each cell.
    omega = problem.threshold + np.geomspace(0.01 / problem.times[-1], 20, 400)
    cells = np.gradient(omega)

    # C(t) = ∫ dω ρ(ω) b_t(ω) is what was measured, and ∫ dω δ(ω) ρ(ω) is what is asked for.
    to_data = problem.basis(omega).T * cells
    to_answer = o3val.KERNELS[problem.kernel](omega, problem.energies[:, None], problem.width) * cells

    # The assumption: a unit of ln ω holds a density of about the size that the first slice suggests.
    size = problem.mean[0] / to_data[0].sum()
    spread = size * np.sqrt(omega / cells)

    # In units of the noise and of that spread, each singular vector is measured or is left to the assumption.
    whiten = np.linalg.inv(np.linalg.cholesky(problem.covariance))
    U, signal, Vt = np.linalg.svd(whiten @ to_data * spread, full_matrices=False)
    parts = to_answer * spread @ Vt.T
    values = parts @ (signal / (1 + signal**2) * (U.T @ whiten @ problem.mean))
    variances = np.sum((to_answer * spread) ** 2, axis=1) - parts**2 @ (signal**2 / (1 + signal**2))

    # Or return o3val.Interval(lower, upper, level).
    return values, np.sqrt(variances)
