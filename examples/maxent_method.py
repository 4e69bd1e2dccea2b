"""Maximum entropy with the errors of its posterior: `o3val validate --method examples/maxent_method.py:method`.

For a flat default model m, the weights w of a grid of states have the posterior exp(α S - χ²/2), with the entropy
S = Σ w - m - w ln(w/m). Bryan's method averages over α (Eur. Biophys. J. 18, 165). The curvature at the maximum gives
the error of a smeared value (Jarrell and Gubernatis, Phys. Rep. 269, 133). Unlike the scatter of bootstrap samples,
that error also holds what the data leave open.
"""

import numpy as np

import o3val

NODES = 300
STEP = 1.5  # the factor from one α to the next
RULED_OUT = 1e4  # the factor by which one state of the model must exceed the data for the grid to start above it
NEGLIGIBLE = 8.0  # in the logarithm of the probability of α


def rise(exponent, change, model):
    """Give the change of Σ w beyond its linear part, without overflow where w is zero and without cancellation."""
    w = model * np.exp(exponent)
    return np.sum(np.where(change < 1, w * np.expm1(change), model * np.exp(exponent + change) - w) - w * change)


def maximum(K, data, model, alpha, u):
    """Find the maximum by Newton's method, starting from u. Give None if rounding prevents that.

    It has w = m exp(Kᵀu), for the u that minimises the convex function Σ w - u · data + α u²/2.
    """
    for _ in range(500):
        w = model * np.exp(K.T @ u)
        U, signal, Vt = np.linalg.svd(K * np.sqrt(w), full_matrices=False)
        gradient = K @ w - data + alpha * u
        if np.linalg.norm(gradient) < 1e-3 * (1 + alpha * np.linalg.norm(u)):
            return u, w, signal, Vt
        step = -U @ (U.T @ gradient / (signal**2 + alpha))
        # The change of that function, written so that no large terms cancel. A step that raises it is halved.
        while not rise(K.T @ u, K.T @ step, model) + step @ (gradient + alpha * step / 2) <= 0:
            step /= 2
        u = u + step
    return None


def flat_model(problem, lowest):
    """Lay a grid from `lowest` on. Give it, the basis on it, and the flat model that has the data's first slice."""
    omega = lowest + np.geomspace(0.01 / problem.times[-1], 15, NODES)
    basis = problem.basis(omega).T
    cells = np.gradient(omega)
    return omega, basis, cells * problem.mean[0] / (basis[0] @ cells)


def method(problem):
    if not problem.positive or problem.axis in ("baryon", "staggered"):
        raise o3val.Decline("it takes one positive density")

    # Far below the lowest state, the late slices leave next to nothing of the model. The grid starts above that.
    omega, basis, model = flat_model(problem, problem.threshold)
    largest = np.abs(problem.mean) + 4 * np.sqrt(np.diag(problem.covariance))
    ruled_out = np.any(basis * model > RULED_OUT * largest[:, None], axis=0)
    omega, basis, model = flat_model(problem, omega[ruled_out].max(initial=problem.threshold))
    kernels = o3val.KERNELS[problem.kernel](omega, problem.energies[:, None], problem.width)

    # In units of the noise. A covariance from few samples is pulled towards its diagonal.
    covariance = problem.covariance
    if len(problem.samples) < 2 * problem.times.size:
        covariance = 0.9 * covariance + 0.1 * np.diag(np.diag(covariance))
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    K = whiten @ basis
    data = whiten @ problem.mean

    # Lower α from where the data have no say, until it is past its most probable values.
    alpha = np.linalg.norm(K * np.sqrt(model), 2) ** 2
    u = np.zeros(data.size)
    logs, values, variances = [], [], []
    while not logs or logs[-1] > max(logs) - NEGLIGIBLE:
        with np.errstate(over="ignore", invalid="ignore"):
            found = maximum(K, data, model, alpha, u)
        if found is None:
            if logs and logs[-1] < max(logs):
                break  # only the tail of the distribution of α is lost
            raise o3val.Decline("Newton's method does not converge")
        u, w, signal, Vt = found
        entropy = np.sum(w - model - w * (K.T @ u))
        chi2 = np.sum((K @ w - data) ** 2)
        logs.append(alpha * entropy - chi2 / 2 - np.sum(np.log1p(signal**2 / alpha)) / 2)
        values.append(kernels @ w)
        # The curvature is α/w + KᵀK. A singular vector is measured, or is left to the entropy.
        scaled = kernels * np.sqrt(w)
        parts = scaled @ Vt.T
        unseen = np.sum((scaled - parts @ Vt) ** 2, axis=1)
        variances.append(parts**2 @ (1 / (signal**2 + alpha)) + unseen / alpha)
        alpha /= STEP

    # Jeffreys' prior for α is flat on this logarithmic grid.
    probability = np.exp(logs - np.max(logs))
    value = np.average(values, axis=0, weights=probability)
    variance = np.average(variances + (values - value) ** 2, axis=0, weights=probability)
    return value, np.sqrt(variance)
