"""ana_cont 1.1.2 as a method: `o3val score examples/ana_cont_method.py:method --timeout 60`.

Maximum entropy with the recommended `chi2kink` and `newton`, and a flat default model. The package
gives no errors, so they are ours: the scatter of bootstrap replicas at the α that it chose, of those that converge.
That leaves out what the data do not determine, and is far too small. maxent_method.py has the errors of the posterior.
"""

import contextlib
import io

import numpy as np
from ana_cont import kernels, solvers

import o3val

NODES, REPLICAS = 200, 10
vars(np).setdefault("trapz", np.trapezoid)  # which NumPy has dropped, and ana_cont calls


def method(problem):
    if not problem.positive or problem.axis in ("baryon", "staggered"):
        raise o3val.Decline("it takes one positive density")
    offset, error = 1 / problem.times[-1], np.sqrt(np.diag(problem.covariance))
    omega = problem.threshold + np.geomspace(offset, 15, NODES) - 0.999 * offset
    matrix = problem.basis(omega).T / error[:, None]
    kernels.Kernel.kernel_matrix = lambda _: matrix  # its own kernels are for finite temperature
    correlation = problem.covariance / np.outer(error, error)
    if len(problem.samples) < 2 * error.size:  # it needs a covariance of full rank
        correlation = 0.9 * correlation + 0.1 * np.eye(error.size)
    model = np.full(NODES, problem.mean[0] / error[0] / np.trapezoid(matrix[0], omega))
    kernel = o3val.KERNELS[problem.kernel](omega, problem.energies[:, None], problem.width)

    def solver(mean):
        options = {"kernel_mode": "time_bosonic", "model": model, "cov": correlation, "verbose": False}
        return solvers.MaxentSolverSVD(problem.times, omega, mean / error, optimizer="newton", **options)

    rng, count = np.random.default_rng(0), len(problem.samples)
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        try:
            best, _ = solver(problem.mean).solve_chi2kink()
        except RuntimeError:  # its fit of the kink failed, so give it a wider range of α
            best, _ = solver(problem.mean).solve_chi2kink(alpha_start=1e13, alpha_end=1e-2)
        replicas = []
        for _ in range(REPLICAS):
            mean = problem.samples[rng.integers(count, size=count)].mean(axis=0)
            with contextlib.suppress(RuntimeWarning):  # which it raises if Newton's method fails
                replicas.append(solver(mean).maxent_optimization(best.alpha, best.u_opt).A_opt)
    values = np.array([np.trapezoid(kernel * density, omega) for density in (best.A_opt, *replicas)])
    return values[0], values[1:][np.isfinite(values[1:]).all(axis=1)].std(axis=0, ddof=1)
