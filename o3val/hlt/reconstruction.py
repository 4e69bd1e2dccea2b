"""`reconstruct`: from a correlator to smeared densities with errors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from o3val.correlator import Correlator, check_size
from o3val.errors import InputError, warn
from o3val.hlt import screening
from o3val.hlt.covariance import AMPLE, CrossValidation, sample_root
from o3val.hlt.design import Design
from o3val.hlt.result import Reconstruction
from o3val.hlt.solver import Choices, single_threaded, solve
from o3val.kernels import Kernel, Targets
from o3val.statistics import FEWEST_BLOCKS, Blocking
from o3val.types import Array

FEWEST_SAMPLES = 6


def _choose_slices(
    data: Correlator, period: int | Literal["open"] | None, tmin: int, tmax: int | None, slices: ArrayLike | None
) -> tuple[Correlator, int | None]:
    if tmin < 1:
        raise InputError("tmin must be at least 1: the basis function of τ = 0 does not decay.")
    wanted = None if slices is None else np.ravel(slices)
    end = tmax if tmax is not None else data.times[-1] if wanted is None else wanted.max(initial=0)
    settled = screening.settle_period(data, period, int(end))
    if settled:
        data = data.folded(settled)
    if tmax is not None and tmax > data.times[-1]:
        warn(f"tmax = {tmax} is past the last independent time slice, so τ ≤ {data.times[-1]} is used.")
    keep = (data.times >= tmin) & (data.times <= end)
    if wanted is not None:
        if (absent := np.setdiff1d(wanted, data.times[data.times > 0])).size:
            raise InputError(f"there is no usable slice τ = {absent[0]:g}. They run from 1 to {data.times[-1]}.")
        keep &= np.isin(data.times, wanted)
    return screening.drop_unsupported(data.select(keep)), settled


def _default_norm(data: Correlator) -> float:
    """One, as in the paper, unless the data are far from its normalisation, where τ C(τ) ≈ 1/4."""
    size = float(np.max(data.times * np.abs(data.mean.astype(float)))) or 1.0
    if 0.01 <= size <= 2.5:
        return 1.0
    warn(f"The correlator is not of order one, so B is measured in units of {4 * size:.4g} squared (--norm).")
    return 4 * size


def _blocking(data: Correlator, errors: str) -> Blocking:
    count, slices = data.deviations.shape
    independent = Blocking.for_time(0.5, count)
    if data.noise in ("known", "rounding"):
        return independent
    if count < FEWEST_SAMPLES:
        raise InputError(f"{count} samples cannot give an error. At least {FEWEST_SAMPLES} are needed.")
    blocking = Blocking.of(data.deviations) if data.noise == "chain" else independent
    if errors == "plain":
        if slices < count < AMPLE * slices:
            warn(f"With {count} samples for {slices} slices, the plain recipe's errors are too small.")
        if blocking.tau > 0.6:
            warn(f"The plain recipe ignores the autocorrelation (τ_int = {blocking.tau:.1f} samples).")
        return independent
    if blocking.short or count < FEWEST_BLOCKS:
        warn(f"Only about {count / (2 * blocking.tau):.0f} samples are independent, so the errors are uncertain.")
    return blocking


@single_threaded
def reconstruct(
    data: Correlator | ArrayLike,
    energy: ArrayLike,
    width: ArrayLike,
    *,
    kernel: Kernel | Sequence[Kernel] | Array = "g",
    e0: float = 0.0,
    period: int | Literal["open"] | None = None,
    tmin: int = 1,
    tmax: int | None = None,
    slices: ArrayLike | None = None,
    lam: float | str = "star",
    errors: str = "honest",
    constraint: str = "none",
    alpha: float = 0.0,
    norm: float | None = None,
    solver: str = "auto",
) -> Reconstruction:
    """Smeared spectral densities by the HLT method, in lattice units.

    g minimises W = (1 - λ) A[g]/A[0] + λ B[g]/norm², where A is the squared distance of Σ g_τ b_τ
    from the kernel on [e0, ∞), with weight e^(alpha ω), and B is the variance of ρ = g · C.

    Parameters
    ----------
    data : a `Correlator`, or raw samples x time slices from τ = 0.
    energy, width, kernel : broadcast against each other into a flat list of targets. A kernel is a
        name or a function of (omega, energy, width).
    period : T, or "open". If absent, it comes from the data.
    tmin, tmax, slices : the range, or the list, of time slices to use.
    lam : a number; "star" for the paper's λ⋆; or "calibrated" for the smallest total error.
    errors : "honest" (cross-validated, in blocks), or "plain" for the paper's stat = √B.
    constraint : "none", equal "area" or equal "peak".
    solver : "auto", "double" or "arb".
    """
    if errors not in ("honest", "plain"):
        raise InputError(f"unknown errors {errors!r}. Choose honest or plain.")
    if not (0 <= e0 < np.inf and np.isfinite(alpha)):
        raise InputError(f"E0 must be finite and not negative, and alpha finite; they are {e0} and {alpha}.")
    targets = Targets.broadcast(energy, width, kernel)
    data = data if isinstance(data, Correlator) else Correlator.from_samples(data)
    data, settled = _choose_slices(data, period, tmin, tmax, slices)
    design = Design(data.times, settled, float(e0), float(alpha), targets)
    choices = Choices(lam, _default_norm(data) if norm is None else norm, constraint, solver)
    blocking = _blocking(data, errors)
    blocks = blocking.deviations(data.deviations)
    check_size((len(blocks), targets.energy.size))
    screening.check_shape(replace(data, deviations=data.deviations * np.sqrt(2 * blocking.tau)), settled, e0)

    validated = errors == "honest" and data.noise not in ("known", "rounding")
    validation = CrossValidation(data.deviations, blocks) if validated else None
    solution = solve(design, validation.root() if validation else sample_root(data.deviations), data.mean, choices)
    if validation and lam != 0:  # at λ = 0 the covariance has no say in g
        deviations = np.concatenate([solution.apply_with(root, blocks[fold]) for fold, root in validation.fold_roots()])
    else:
        deviations = solution.modes.project(blocks) @ solution.h.T

    h, stat = solution.h, np.linalg.norm(deviations, axis=0)
    plateau = solution.stability.plateau(solution.mu, h, stat)
    if not plateau.all():
        first = np.argmin(plateau)
        warn(
            f"No plateau in λ for {np.sum(~plateau)} of {plateau.size} results, first at E = {targets.energy[first]:g}"
            f", width {targets.width[first]:g}: the data do not resolve that kernel. Try a larger width."
        )
    settings = {
        "e0": float(e0), "period": settled or "open", "slices": data.times.tolist(), "lambda_rule": str(lam),
        "errors": errors, "constraint": constraint, "alpha": float(alpha), "norm": choices.norm,
        "solver": solution.modes.name, "shrinkage": validation.shrinkage if validation else 0.0,
        "tau_int": blocking.tau, "block": blocking.size,
    }  # fmt: skip
    return Reconstruction(
        targets.energy, targets.width, targets.names, solution.rho, stat, solution.stability.systematic(solution.mu, h),
        solution.lam_of(solution.mu), solution.tradeoff.mismatch(h), solution.tradeoff.variance(h), plateau,
        data.times, settings, solution, data, blocks, deviations,
    )  # fmt: skip
