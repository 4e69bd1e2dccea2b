"""HLT from prepared data to smeared densities with errors.

The coefficients g minimise W = (1 - λ) A[g]/A[0] + λ B[g]/norm², which is Eq. (14) for norm = 1, and ρ = g · C.
A is the squared distance of Σ g_τ b_τ from the kernel on [E₀, ∞), with the weight e^(αω), and B is the variance of ρ.
`design.py` defines the symbols, `double.py` solves for g, and `stability.py` derives the systematic error.
"""

import numpy as np

from o3val.data.covariance import Covariance, plain_covariance
from o3val.data.prepared import Prepared
from o3val.errors import option, warn
from o3val.kernels import Targets
from o3val.methods.hlt.design import Design
from o3val.methods.hlt.plateau import explain, spoilt_by_growth
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.hlt.stability import Solution, solve
from o3val.methods.interface import Method
from o3val.methods.options import HltOptions
from o3val.types import Array

# E₀ is raised if the correlator falls so much faster than exp(-E₀ t) that the ratio of the two drops by exp(DEEP).
DEEP = 11.0


def _threshold(prepared: Prepared) -> float:
    """Give E₀, or the energy up to which the data leave no room for a state, if that is far above it.

    Late slices would otherwise be spent on cancelling the kernel where there is nothing, the empty
    range would dilute the estimate of `sys`, and double precision would not suffice.
    """
    fallen = np.ptp(np.log(abs(prepared.mean) + 1e-300))
    if fallen < DEEP / 2 or prepared.data.noise == "rounding":  # spares the effective masses
        return prepared.threshold
    energy, reach = prepared.gap
    if (energy - prepared.threshold) * reach < DEEP:
        return prepared.threshold
    warn(
        f"The data leave no room for a state below {energy / prepared.data.spacing:.3g}, so A starts there "
        f"({option('e0')})."
    )
    return energy


def _size(prepared: Prepared) -> float:
    """Return the largest τ |C(τ)|. If the first slice in use lies far past that peak, it is extrapolated."""
    size = 0.0
    for part, _ in prepared.basis.decays(prepared.data):
        t = part.times
        mean = np.abs(part.values)
        size = max(size, (t * mean).max(initial=0))
        if t.size > 1 and np.all(mean[:2] > 10 * part.error()[:2]):
            mass = np.log(mean[0] / mean[1]) / (t[1] - t[0])
            if mass * t[0] > 3:
                size = max(size, mean[0] * np.exp(min(mass * t[0] - 1, 300)) / mass)
    return float(size or np.abs(prepared.mean).max() or 1.0)


def _default_norm(prepared: Prepared) -> float:
    """Return one, as in the paper, unless the data are far from its normalisation, where τ C(τ) ≈ 1/4."""
    size = _size(prepared)
    if 0.01 <= size <= 2.5:
        return 1.0
    warn(f"The correlator is not of order one, so B is measured in units of {4 * size:.4g} squared ({option('norm')}).")
    return 4 * size


def _blockwise_changes(solution: Solution, noise: Covariance, *, cross_validated: bool) -> list[tuple[Array, Array]]:
    """Give what each block of samples adds to each ρ, as pairs of factors: blocks x modes, and modes x targets.

    If d_b is the deviation of block b, the variance of ρ at a fixed g is Σ_b (g · d_b)², which is B[g]. But g was
    chosen to make just that sum small. It has thus fitted the noise of the covariance, and B[g] is too small, by half
    at 1.5 samples a slice. So the blocks are split into folds, and each fold's d_b is multiplied with the g that the
    other folds give at the same μ. That g is independent of d_b, so each term has the right mean.
    """
    folds = list(noise.fold_roots()) if cross_validated else []
    if not folds:
        return [(solution.modes.project(noise.blocks), solution.h.T)]
    return [solution.apply_with(root, noise.blocks[fold]) for fold, root in folds]


def hlt(prepared: Prepared, targets: Targets, options: HltOptions) -> Reconstruction:
    """Solve for g, and estimate the errors of ρ."""
    spacing = prepared.data.spacing
    threshold = _threshold(prepared)
    unit = options["norm"] or _default_norm(prepared)
    design = Design(
        basis=prepared.basis,
        threshold=threshold,
        alpha=options["alpha"] / spacing,
        targets=targets,
        unit=unit,
        constraint=options["constraint"],
        empty=threshold - prepared.threshold,
    )
    plain = options["errors"] == "plain"
    noise = plain_covariance(prepared.data, prepared.blocking) if plain else prepared.covariance
    solution = solve(design, noise.root, prepared.data.mean, options)

    # At λ = 0 the covariance has no say in g, so there is nothing to validate.
    factors = _blockwise_changes(solution, noise, cross_validated=options["lam"] != 0)
    variances = [np.einsum("ij,ij->j", left.T @ left @ right, right) for left, right in factors]
    from_samples = np.sqrt(sum(variances))
    stat = np.hypot(from_samples, prepared.data.factor_error * solution.rho)
    sys = solution.systematic()
    error = np.hypot(stat, sys)

    stable = solution.plateau(from_samples)
    if prepared.contradiction:
        stable[:] = False
    plateau = stable & ~spoilt_by_growth(prepared, solution, error)
    if not plateau.all():
        warn(explain(prepared, solution, plateau, stable, options["lam"]))

    settings = {
        "lambda_rule": str(options["lam"]),
        "errors": options["errors"],
        "constraint": options["constraint"],
        "alpha": float(options["alpha"]),
        "matched_from": threshold / spacing,
        "norm": unit,
        "solver": solution.modes.name,
        "shrinkage": noise.shrinkage,
        "tau_int": noise.blocking.tau,
        "block": noise.blocking.size,
    }
    return Reconstruction(
        settings=settings,
        rho=solution.rho,
        error=error,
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


HLT = Method("hlt", HltOptions, hlt)
