"""A truncated singular value decomposition: the plainest method, as a baseline for the benchmark."""

from dataclasses import dataclass

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import InputError
from o3val.kernels import Targets
from o3val.methods.interface import Method, Result
from o3val.quadrature import graded, rule
from o3val.types import Array


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Truncated(Result):
    """Smeared densities that are g · C, with the `coefficients` g as targets x `times`."""

    coefficients: Array


def truncated_svd(prepared: Prepared, targets: Targets, _: dict) -> Result:
    """Invert the Laplace transform, weighted by the slices' errors, on its leading singular vectors.

    It keeps the components before the first two in a row that lie within 2σ of zero. The error is
    the scatter of the samples, taken as independent, with the last kept component added in quadrature.
    """
    if prepared.contradiction:
        raise InputError(f"no density fits these data. {prepared.misfit_cause()}")
    omega, weight = rule(graded(prepared.threshold, targets.width.min() / 20, 40, 1.2))
    samples = prepared.mean + prepared.data.deviations
    count = len(samples)
    scale = samples.std(axis=0)
    laplace = np.vstack(list(np.sqrt(weight)[:, None] * prepared.basis(omega))) / scale
    U, singular, Vt = np.linalg.svd(laplace, full_matrices=False)
    components = samples / scale @ Vt.T / singular
    noise = np.abs(components.mean(axis=0)) < 2 * components.std(axis=0) / np.sqrt(count)
    rank = max(1, int(np.argmax(np.append(noise[:-1] & noise[1:], True))))
    kernels = targets(omega) * np.sqrt(weight) @ U[: omega.size, :rank]
    terms = components[:, None, :rank] * kernels
    values = terms.sum(axis=2)
    error = np.hypot(values.std(axis=0, ddof=1) / np.sqrt(count), terms[..., -1].mean(axis=0))
    rho = values.mean(axis=0)
    coefficients = kernels / singular[:rank] @ Vt[:rank] / scale
    return Truncated(rho=rho, error=np.hypot(error, prepared.data.factor_error * rho), coefficients=coefficients)


TSVD = Method("tsvd", dict, truncated_svd)
