"""Methods for `validate`, as a user would write them."""

from pathlib import Path

import numpy as np

import o3val

EXAMPLES = Path(__file__).parents[2] / "examples"


def hlt(problem, lam="calibrated"):
    data = o3val.Correlator.from_samples(problem.samples, times=problem.times, period=problem.period)
    result = o3val.reconstruct(data, problem.energies, problem.width, e0=problem.threshold, lam=lam)
    return result.rho, result.error


def width_of(problem):
    """In units of the mass."""
    return round(2 * problem.width / problem.threshold, 1)


def at_widths(method, *widths):
    """The same method, but it declines the box and all other widths."""

    def choosy(problem):
        if width_of(problem) not in widths:
            raise o3val.Decline("not this width")
        return method(problem)

    return choosy


def five_terms(problem):
    """A fit of five smooth shapes, which could never see a peak, with 2 to 12% added to its errors."""
    omega = problem.threshold + np.geomspace(0.02 / problem.times[-1], 20, 300)
    z = problem.threshold / omega
    shapes = np.column_stack([np.gradient(omega) * (1 - z**2) ** 1.5 * z ** (k / 2) for k in range(5)])
    whiten = np.linalg.inv(np.linalg.cholesky(problem.covariance))
    smeared = o3val.KERNELS["g"](omega, problem.energies[:, None], problem.width) @ shapes
    to_answer = smeared @ np.linalg.pinv(whiten @ problem.basis(omega).T @ shapes)
    values = to_answer @ whiten @ problem.mean
    added = 0.02 * max(1, 6 / width_of(problem)) * values
    return values, np.hypot(np.linalg.norm(to_answer, axis=1), added)
