"""HLT from prepared data to smeared densities with errors.

The coefficients g minimise W = (1 - λ) A[g]/A[0] + λ B[g]/norm², which is Eq. (14) for norm = 1, and ρ = g · C.
A is the squared distance of Σ g_τ b_τ from the kernel on [E₀, ∞), with the weight e^(αω), and B is the variance of ρ.
`design.py` defines the symbols, `double.py` solves for g, `cross_validation.py` gives the statistical error, and
`solution.py` the systematic one.
"""

import numpy as np

from o3val.data.covariance import plain_covariance
from o3val.data.prepared import Prepared
from o3val.errors import option, warn
from o3val.kernels import Targets
from o3val.methods.hlt.cross_validation import HeldOut
from o3val.methods.hlt.design import Design
from o3val.methods.hlt.plateau import explain, spoilt_by_growth
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.hlt.solution import solve
from o3val.methods.interface import Method
from o3val.methods.options import HltOptions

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


def hlt(prepared: Prepared, targets: Targets, options: HltOptions) -> Reconstruction:
    """Solve for g, and estimate the errors of ρ."""
    spacing = prepared.data.spacing
    threshold = _threshold(prepared)
    unit = options["norm"] or 4 * _size(prepared)  # which is about 1 for the paper's correlator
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

    held_out = HeldOut(solution, noise, prepared.data)
    factors, from_samples = held_out.changes_by_block(plain=plain)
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
        _series=held_out.series,
    )


HLT = Method("hlt", HltOptions, hlt)
