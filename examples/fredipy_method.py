"""fredipy 0.2.1 as a method: `o3val score examples/fredipy_method.py:method`.

A Gaussian process with the hyperparameters of the greatest likelihood, which is what the package
offers for choosing them. Its covariance is Matérn 3/2 in ln ω, since a correlator spans decades of ω.
"""

import fredipy as fp
import numpy as np
from scipy.optimize import minimize

import o3val

NODES = 200


def method(problem):
    if problem.axis in ("baryon", "staggered"):
        raise o3val.Decline("it takes one branch")
    shift, error = problem.threshold - 1 / problem.times[-1], np.sqrt(np.diag(problem.covariance))
    integrator = fp.integrators.Riemann_1D(-np.log(problem.times[-1]), np.log(15), NODES)
    u = np.ravel(integrator.w)
    matrix = (problem.basis(shift + np.exp(u)) * np.exp(u)[:, None] / error).T
    correlation = problem.covariance / np.outer(error, error)
    if len(problem.samples) < 2 * error.size:  # it needs a covariance of full rank
        correlation = 0.9 * correlation + 0.1 * np.eye(error.size)
    data = {"x": problem.times, "y": problem.mean / error, "cov_y": correlation}
    constraint = fp.constraints.LinearEquality(fp.operators.Integral(lambda t, w: matrix, integrator), data)
    height = np.abs(problem.mean / error / matrix.sum(axis=1) / integrator.dw)[:4].max()

    def model(logs):
        return fp.models.GaussianProcess(
            fp.kernels.Matern32(height * np.exp(logs[0]), float(np.exp(logs[1]))), [constraint]
        )

    def loss(logs):
        try:
            return -model(logs).log_likelihood()
        except np.linalg.LinAlgError:
            return 1e100

    start = min(([0.0, length] for length in (-2.0, -0.5, 1.0)), key=loss)
    best = minimize(loss, start, method="Nelder-Mead", options={"xatol": 0.05, "fatol": 0.02, "maxfev": 80})
    density, covariance = model(best.x).predict(u, full_cov=True)
    kernel = o3val.KERNELS[problem.kernel](shift + np.exp(u), problem.energies[:, None], problem.width)
    weights = kernel * np.exp(u) * integrator.dw
    return weights @ density.ravel(), np.sqrt(np.abs(np.einsum("ij,jk,ik->i", weights, covariance, weights)))
