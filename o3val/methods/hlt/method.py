"""HLT from prepared data to smeared densities with errors."""

import numpy as np

from o3val.data.covariance import plain_covariance
from o3val.data.prepared import Prepared
from o3val.errors import warn
from o3val.kernels import Targets
from o3val.methods.hlt.causes import explain
from o3val.methods.hlt.design import Design
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.hlt.solver import Options, solve
from o3val.methods.interface import Method

DEEP = 11.0  # the e-folds by which the data may fall behind a state at E₀, before E₀ is raised


def _threshold(prepared: Prepared) -> float:
    """E₀, or the energy up to which the data leave no room for a state, if that is far above it.

    Late slices would otherwise be spent on cancelling the kernel where there is nothing, the empty
    range would dilute the estimate of `sys`, and double precision would not suffice.
    """
    fallen = np.ptp(np.log(abs(prepared.mean) + 1e-300))
    if fallen < DEEP / 2 or prepared.data.noise == "rounding":  # spares the effective masses
        return prepared.threshold
    energy, reach = prepared.gap
    if (energy - prepared.threshold) * reach < DEEP:
        return prepared.threshold
    warn(f"The data leave no room for a state below {energy / prepared.data.spacing:.3g}, so A starts there (--e0).")
    return energy


def _size(prepared: Prepared) -> float:
    """The largest τ |C(τ)|. If the first slice in use lies far past that peak, it is extrapolated."""
    size = 0.0
    for part, _ in prepared.basis.decays(prepared.data):
        t, mean = part.times, np.abs(part.values)
        size = max(size, (t * mean).max(initial=0))
        if t.size > 1 and np.all(mean[:2] > 10 * part.error()[:2]):
            mass = np.log(mean[0] / mean[1]) / (t[1] - t[0])
            if mass * t[0] > 3:
                size = max(size, mean[0] * np.exp(min(mass * t[0] - 1, 300)) / mass)
    return float(size or np.abs(prepared.mean).max() or 1.0)


def _default_norm(prepared: Prepared) -> float:
    """One, as in the paper, unless the data are far from its normalisation, where τ C(τ) ≈ 1/4."""
    if 0.01 <= (size := _size(prepared)) <= 2.5:
        return 1.0
    warn(f"The correlator is not of order one, so B is measured in units of {4 * size:.4g} squared (--norm).")
    return 4 * size


def hlt(prepared: Prepared, targets: Targets, options: Options) -> Reconstruction:
    """g minimises W = (1 - λ) A[g]/A[0] + λ B[g]/norm², and ρ = g · C.

    A is the squared distance of Σ g_τ b_τ from the kernel on [E₀, ∞), with weight e^(alpha ω), and B
    is the variance of ρ.
    """
    threshold, spacing = _threshold(prepared), prepared.data.spacing
    unit, empty = options.norm or _default_norm(prepared), threshold - prepared.threshold
    design = Design(prepared.basis, threshold, options.alpha / spacing, targets, unit, options.constraint, empty)
    noise = prepared.covariance if options.errors == "honest" else plain_covariance(prepared.data, prepared.blocking)
    solution = solve(design, noise.root, prepared.data.mean, options)

    # Each fold's scatter is taken with the g of the other folds. At λ = 0 the covariance has no say in g.
    folds = [solution.apply_with(root, noise.blocks[fold]) for fold, root in noise.fold_roots() if options.lam != 0]
    factors = folds or [(solution.modes.project(noise.blocks), solution.h.T)]
    stat = np.sqrt(sum(np.einsum("ij,ij->j", left.T @ left @ right, right) for left, right in factors))
    plateau = solution.plateau(stat)
    if not plateau.all():
        warn(explain(prepared, solution, plateau, options.lam))

    settings = {
        "lambda_rule": str(options.lam),
        "errors": options.errors,
        "constraint": options.constraint,
        "alpha": float(options.alpha),
        "matched_from": threshold / spacing,
        "norm": unit,
        "solver": solution.modes.name,
        "shrinkage": noise.shrinkage,
        "tau_int": noise.blocking.tau,
        "block": noise.blocking.size,
    }
    stat, sys = np.hypot(stat, prepared.data.factor_error * solution.rho), solution.systematic()
    return Reconstruction(
        settings=settings,
        rho=solution.rho,
        error=np.hypot(stat, sys),
        stat=stat,
        sys=sys,
        lam=solution.lam_of(solution.mu),
        mismatch=solution.mismatch(solution.h),
        variance=solution.variance(solution.h),
        plateau=plateau,
        _solution=solution,
        _options=options,
        _prepared=prepared,
        _noise=noise,
        _factors=factors,
    )


HLT = Method("hlt", Options, hlt)
