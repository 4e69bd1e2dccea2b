"""Whether a density that grows out of sight would spoil a result, and why a result has no plateau in λ.

`sys` allows for a flat continuum. But a kernel with a long tail, such as a Cauchy kernel, also counts energies that
the first slice no longer sees, and a density that grows like ω² or ω⁴ may have most of its weight there.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gamma

from o3val.data.correlator import Correlator
from o3val.data.prepared import Prepared
from o3val.errors import option
from o3val.methods.hlt.solution import PLATEAU_MISMATCH, Solution
from o3val.quadrature import rule
from o3val.types import Array

FLAT, STEEPEST = 0.5, 5.0  # powers of ω: `sys` covers the first, and a baryon's density has the second
TOP = 6.0  # the a ω up to which a lattice has states
PANELS = 24
SPOILT = 2.0  # the miss on the growing density, in errors, from which a result is marked
UNSEEN = 8.0  # a state this far above the lowest one, times the first τ, has fallen out of sight
UNITS = "Energies are in lattice units, and not in units of a mass."


class Growth(NamedTuple):
    """The density height · (ω - start)^power. Its correlator is height · Γ(p + 1) τ^-(p + 1) exp(-start · τ)."""

    height: float
    power: float
    start: float


def _can_be_fitted(part: Correlator) -> bool:
    values = part.values[:3]
    return values.size == 3 and bool(np.all(values * values[0] > 0))


def _fitted(part: Correlator) -> Growth:
    """Fit such a density to the first three slices."""
    tau = part.times[:3]
    logs = np.log(np.abs(part.values[:3]))
    _, exponent, _ = np.linalg.solve(np.column_stack([np.ones(3), -np.log(tau), -tau]), logs)
    power = float(np.clip(exponent - 1, 0, STEEPEST))
    reduced = logs + (power + 1) * np.log(tau)
    start = max(0.0, (reduced[0] - reduced[1]) / (tau[1] - tau[0]))
    return Growth(np.exp(reduced[0] + start * tau[0]) / gamma(power + 1), power, start)


def _steepest(prepared: Prepared) -> Growth:
    """Give the steepest density that has the size of the data on the two slices which see furthest."""
    rates = prepared.basis.branches[0][0].rate
    first = np.argsort(rates)[:2]
    heights = np.abs(prepared.mean[first]) * rates[first] ** (STEEPEST + 1.0) / gamma(STEEPEST + 1)
    return Growth(float(heights.max()), STEEPEST, 0.0)


def _miss(growth: Growth, solution: Solution) -> Array:
    """Give by how much each g misses the smearing of the part of that density which is out of sight."""
    design = solution.design
    lowest = max(growth.start, design.threshold)
    if growth.power < FLAT or lowest >= TOP:
        return np.zeros(solution.rho.size)
    # What the first slice sees is left to `sys`. A window takes it out so gently that g can follow.
    first_slice = min(rate.min() for _, rate in design.basis.branches[0])
    omega, weight = rule(np.linspace(lowest, TOP, PANELS + 1))
    unseen = -np.expm1(-(((omega - lowest) * first_slice / (2 * growth.power + 2)) ** 4))
    density = growth.height * (omega - growth.start) ** growth.power / design.basis.envelope(omega)
    measure = weight * unseen * density
    reconstructed = solution.h @ (measure @ solution.modes.functions(omega))
    return np.abs(reconstructed - design.targets(omega) @ measure)


def measured_growths(prepared: Prepared) -> list[Growth]:
    """Fit each part of the data that shows the branch asked for. One with too few slices of one sign is left out."""
    return [_fitted(part) for part in prepared.basis.showing(prepared.data) if _can_be_fitted(part)]


def spoilt_by_growth(prepared: Prepared, solution: Solution, error: Array) -> Array:
    """For each target, say whether g misses a density that the data suggest by much more than the `error`.

    Where the data do not show how the density grows, it may grow as steeply as any.
    """
    growths = measured_growths(prepared) or [_steepest(prepared)]
    return np.max([_miss(growth, solution) for growth in growths], axis=0) > SPOILT * error


def _growth(prepared: Prepared) -> str:
    if measured_growths(prepared):
        return (
            "the density grows with ω, and the kernel's tail reaches energies that the first slice no longer sees. "
            f"Lower {option('tmin')}, or use a kernel that falls faster."
        )
    return (
        "the kernel's tail reaches energies that the first slice no longer sees, and it takes three early slices of "
        "one sign to tell whether the density grows there. Use more slices, or a kernel that falls faster."
    )


def _cause(prepared: Prepared, solution: Solution, i: int, lam: float | str) -> str:
    """Name the cause, trying the faults of the data first and mere lack of precision last."""
    kernel = solution.design.targets[i]
    reduced = solution.design.reduced
    first = prepared.basis.slowest
    lowest = max(prepared.threshold, prepared.gap.energy)
    if prepared.doubts:
        return "the data do not fit the basis or E0, as said above."
    if misfit := prepared.misfit_cause():
        return misfit[0].lower() + misfit[1:]
    if solution.mismatch(solution.h)[i] < PLATEAU_MISMATCH:
        return (
            "the kernel is met, but ρ drifts as λ falls. Either strong states lie where it is not (lower "
            f"{option('lambda')}), or the errors are too small, as they are if resampled rows are taken for raw ones "
            f"({option('samples')})."
        )
    height = (kernel.energy - lowest) * first
    if height > UNSEEN or (height > UNSEEN / 2 and solution.out_of_reach[i]):
        units = UNITS if prepared.data.spacing == 1 else "Take a lower energy, or a finer lattice."
        way_out = f"Lower {option('tmin')}. {units}" if first > 1 else units
        return f"that energy is out of reach, since its states have died out by τ = {first}. {way_out}"
    if reduced.floor[i] > PLATEAU_MISMATCH * reduced.norm[i]:
        if kernel.rings:
            return (
                "the kernel's oscillating tail cannot be built from exponentials. Damp it with a negative "
                f"{option('alpha')}."
            )
        slices = prepared.data.times.size
        return f"{slices} time slices cannot build that kernel even without noise. Use more slices, or a larger width."
    if not isinstance(lam, str):
        return f"λ = {lam} damps the kernel away. Lower {option('lambda')}, or use a rule for it."
    noisy = "the data are too noisy to resolve that kernel. Try a larger width"
    if lowest > solution.design.threshold + kernel.width:
        return f"{noisy}, or {option('e0', 'auto')}, which gives {lowest / prepared.data.spacing:.3g}."
    return f"{noisy}."


def explain(prepared: Prepared, solution: Solution, plateau: Array, stable: Array, lam: float | str) -> str:
    """Word the warning. A result that is `stable` in λ, and yet has no plateau, is marked for the density's growth."""
    i = int(np.argmax(solution.out_of_reach) if solution.out_of_reach.any() else np.argmin(plateau))
    kernel = solution.design.targets[i]
    spacing = prepared.data.spacing
    cause = _growth(prepared) if stable[i] else _cause(prepared, solution, i, lam)
    return (
        f"No plateau in λ for {np.sum(~plateau)} of {plateau.size} results, such as E = {kernel.energy / spacing:g}, "
        f"width {kernel.width / spacing:g}: {cause}"
    )
