"""Why a result has no plateau in λ, as far as the data show it."""

import numpy as np

from o3val.data.prepared import Prepared
from o3val.methods.hlt.growth import measured_growths
from o3val.methods.hlt.stability import PLATEAU_MISMATCH, Solution
from o3val.types import Array
from o3val.wording import option

UNSEEN = 8.0  # a state this far above the lowest one, times the first τ, has fallen out of sight
UNITS = "Energies are in lattice units, or in those of the file's times, and not in units of a mass."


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
        way_out = f"Lower {option('tmin')}. {UNITS}" if first > 1 else UNITS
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
