"""`continuum_limit`: a method on each of a user's lattices, the fit to a = 0, and what could spoil it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from o3val.analysis.continuum import POWERS, Continuum, abscissa, fit_results, measured_shift
from o3val.analysis.lattices import Lattice, check_lattices, spacings_of
from o3val.data.prepared import prepare
from o3val.errors import InputError, check_choice, check_number, check_type, collecting, quietly, warn
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.methods.options import SHARED
from o3val.statistics import Estimate
from o3val.threads import single_threaded
from o3val.types import Array, Row

RECIPES: dict[str, Row] = {"default": {}, "paper": {"lam": "star", "errors": "plain", "norm": 1}}
IMPLAUSIBLE = 1e-6  # the chance of so large a χ², below which the lattices plainly do not lie on the fit
WELL_MEASURED = 30.0  # in errors
STEEP = 0.5  # a correlator that goes like a higher power of a than this is no constant with cutoff effects
MATTERS = 0.5  # of the total error: a further source of that size would raise it by more than a tenth


def _predicted_shift(continuum: Continuum, side: str, dimension: float) -> tuple[Array, Array]:
    """Give what the finite "L" or "T" of O(3) lattices adds to the limit, by theory. It has no statistical error.

    On each lattice it is g · ΔC, since the reconstructed kernel is what meets the thermal state at ω = 0.
    """
    shift = np.zeros(len(continuum.targets))
    results: list[Any] = continuum.on_lattices
    for lattice, result, weights in zip(continuum.points.lattices, results, continuum.weights, strict=True):
        if lattice.size:
            effect = lattice.volume_effect(side, result.times) / lattice.mass.value ** (dimension + 1)
            shift += weights * (result.coefficients @ effect)
    return shift, np.zeros_like(continuum.covariance)


def _smaller_twin(lattices: Sequence[Lattice], larger: Lattice, side: str) -> int:
    """Find the lattice whose `side` was doubled: the smallest one at the nearest spacing."""
    check_type("a doubled lattice", larger, Lattice, "a Lattice")
    spacings = spacings_of(lattices)
    nearest = np.argmin([abs(np.log(each.mass.value / larger.mass.value)) for each in lattices])
    candidates = np.flatnonzero(spacings == spacings[nearest]).tolist()
    index = min(candidates, key=lambda k: np.prod(lattices[k].size or 0))
    twin = lattices[index]
    if twin.size and larger.size and (larger.beta != twin.beta or larger.sides[side] <= twin.sides[side]):
        raise InputError(f"doubled_{side} is {larger}. Give one with the β of {twin}, and with a larger {side}.")
    return index


def _scaled_correlator(lattice: Lattice, dimension: float, options: Row) -> tuple[Array, Array]:
    """Give the times and ln |C| in units of the scale, on the well-measured slices next to the source."""
    axis = {name: options[name] for name in SHARED if name != "e0" and options.get(name) is not None}
    with quietly():
        prepared = prepare(replace(lattice.data, spacing=1.0), **axis)
    forward, _ = prepared.basis.decays(prepared.data)[0]
    data = forward.significant(WELL_MEASURED)
    m = lattice.mass.value
    return m * data.times, np.log(np.abs(data.values)) - (dimension + 1) * np.log(m)


def _warn_of_the_dimension(lattices: Sequence[Lattice], dimension: float, options: Row) -> None:
    """Warn if the lattices plainly disagree.

    The correlators show a wrong dimension far better than the results do, whose errors may be large.
    """
    ends = [extreme(lattices, key=lambda each: each.mass.value) for extreme in (max, min)]
    (coarse_times, coarse), (fine_times, fine) = (_scaled_correlator(each, dimension, options) for each in ends)
    if min(coarse.size, fine.size) < 3:
        return
    time = max(coarse_times[2], fine_times[0])  # beyond the worst cutoff effects
    if time > min(coarse_times[-1], fine_times[-1]):
        return
    difference = np.interp(time, coarse_times, coarse) - np.interp(time, fine_times, fine)
    power = difference / np.log(ends[0].mass.value / ends[1].mass.value)
    if abs(power) > STEEP and abs(difference) > 3 / WELL_MEASURED:
        warn(
            f"The lattices do not lie on the fit in a²: at one physical time, their correlators go like a^{power:.1f}. "
            f"That suggests dimension={dimension + round(power):g}, the mass dimension of ρ; a QCD vector correlator "
            "has 2. Otherwise check each lattice's scale and normalisation."
        )


def _line_chi2(x: Array, values: Array, errors: Array) -> float:
    line = np.polyfit(x, values, 1, w=1 / errors)
    pulls = (values - np.polyval(line, x)) / errors
    return float(pulls @ pulls)


def _warn_of_a_misfit(lattices: Sequence[Lattice], continuum: Continuum, scale_changes: Array) -> None:
    values = continuum.points.values
    errors = np.hypot([result.error for result in continuum.on_lattices], scale_changes)
    for i, energy in enumerate(continuum.targets.energy):
        used = np.flatnonzero(continuum.weights[:, i]).tolist()
        if not np.all(np.isfinite(errors[used, i]) & (errors[used, i] > 0)):
            continue
        chi2 = min(_line_chi2(abscissa(lattices, r)[used], values[used, i], errors[used, i]) for r in POWERS)
        if chi2 > chdtri(len(used) - 2, IMPLAUSIBLE):
            warn(
                f"The lattices do not lie on the fit in a², first at E = {energy:g}: χ² is {chi2:.0f} for {len(used)} "
                "lattices. If ρ has a mass dimension, give it as `dimension`. Otherwise check each lattice's scale "
                "and normalisation, or use finer lattices."
            )
            return


def _with_lower_scale(lattice: Lattice) -> Lattice:
    """Lower the scale by its error. Raising it instead could lift E₀ above the lowest state."""
    return replace(lattice, mass=Estimate(lattice.mass.value - lattice.mass.error, 0.0))


def _scale_changes(
    lattices: Sequence[Lattice], continuum: Continuum, reconstruct: Callable[[Lattice], Result], *, each: bool
) -> Array:
    """Find what one error of each lattice's scale does to its own results, as lattices x targets.

    The scale moves the targets and the unit of ρ, so the lattice is analysed again. All lattices see the same density
    and respond alike. So unless `each` is needed for a budget, the finest one stands for all.
    """
    relative_errors = np.array([1 - _with_lower_scale(one).mass.value / one.mass.value for one in lattices])
    uncertain = sorted(np.flatnonzero(relative_errors).tolist(), key=lambda k: lattices[k].mass.value)
    changes = np.zeros((len(lattices), len(continuum.targets)))
    for k in uncertain if each else uncertain[:1]:
        with quietly():
            changes[k] = reconstruct(_with_lower_scale(lattices[k])).rho - continuum.on_lattices[k].rho
    if uncertain and not each:
        return np.outer(relative_errors / relative_errors[uncertain[0]], changes[uncertain[0]])
    return changes


def _scale_shifts(lattices: Sequence[Lattice], continuum: Continuum, changes: Array) -> Array:
    """Find what those changes do to the limit. The scale also moves a lattice's place in the fit."""
    values = continuum.points.values
    shares = np.array([(_with_lower_scale(each).mass.value / each.mass.value) ** 2 - 1 for each in lattices])
    # A point that moves by a fraction of a² along the fitted line leaves that line as it is.
    along_the_line = np.where(shares[:, None] != 0, shares[:, None] * (values - continuum.variants[0]), 0)
    return continuum.weights * (changes - along_the_line)


def _warn_of_the_scale(continuum: Continuum, shifts: Array) -> None:
    ratios = np.nan_to_num(np.linalg.norm(shifts, axis=0) / continuum.budget().error)
    if ratios.max() > MATTERS:
        warn(
            f"The errors of the lattices' scales are left out, although at E = "
            f"{continuum.targets.energy[ratios.argmax()]:g} they amount to {ratios.max():.1f} times the quoted error. "
            "Give scale_error=True."
        )


@single_threaded()
def continuum_limit(
    lattices: Sequence[Lattice],
    targets: Targets,
    *,
    recipe: str = "default",
    method: str = "hlt",
    threshold: float = 2.0,
    dimension: float = 0,
    scale_error: bool = False,
    tmax: int | None = None,
    doubled_L: Lattice | None = None,
    doubled_T: Lattice | None = None,
    **options: Any,
) -> Continuum:
    """Reconstruct smeared densities on each lattice, and extrapolate them to a = 0 with a line in a² β^r.

    Everything that has a dimension is in units of the scale, except that time slices are counted.

    Parameters
    ----------
    lattices : list of Lattice
        At least three spacings, where scales that differ only by noise count as one.
        The powers of their β are the O(3) model's. For another theory, give each the same
        `beta`, such as 1, which fits a plain line in a²; the budget then has no error for that form.
    targets : Targets
        From `Targets.broadcast` or `zero_width_targets`.
    recipe : str
        "default" is our own, and "paper" follows Sec. V: HLT at λ⋆ with √B as its only error, all lattices in the
        fit, and the whole of each finite-size shift as an error. `zero_width_limit` goes on by the same recipe.
    method : str
        One method of `o3val.reconstruct`.
    threshold : float
        E₀, below which the density vanishes.
    dimension : float
        The mass dimension of ρ, which is one less than that of C. It is 0 for the O(3) current, and 2 for a QCD
        vector correlator. With ``basis="thermal"`` it is still that of ρ, although the result is the smeared ρ/ω.
    scale_error : bool
        Whether the errors of the scales enter the budget. They are taken as independent of each other and of the data.
    tmax : int, optional
        The last time slice on every lattice. By default, every slice that is well sampled is used.
    doubled_L, doubled_T : Lattice, optional
        Larger volumes at the finest spacing, which measure the finite-size effects. Without one, that effect
        is predicted for O(3) ensembles: from the levels of two particles for L, and from the thermal terms for T.
    **options
        Those of `o3val.reconstruct`. `e0`, `emax`, `alpha` and `norm` are in units of the scale.

    Returns
    -------
    Continuum
        Its ``budget()`` gives the values and their errors, ``on_lattices`` the result on each lattice, and
        ``warnings`` all that was said.

    Raises
    ------
    InputError
        If there are too few spacings, an O(3) box is too small and its effect is not measured, or
        `o3val.reconstruct` refuses a lattice.
    """
    larger = {side: each for side, each in {"L": doubled_L, "T": doubled_T}.items() if each is not None}
    check_lattices(lattices, measured=larger)
    twins = {side: _smaller_twin(lattices, each, side) for side, each in larger.items()}
    check_choice("recipe", recipe, RECIPES)
    if recipe == "paper" and method != "hlt":
        raise InputError("the paper's recipe is one for HLT. Leave out the recipe or the method.")
    check_type("the targets", targets, Targets, "from Targets.broadcast")
    check_type("scale_error", scale_error, bool | np.bool, "True or False; each lattice's mass holds its error")
    check_number("the threshold", threshold, 0)
    options = RECIPES[recipe] | options | {"tmax": tmax}

    def reconstruct(lattice: Lattice) -> Result:
        return lattice.reconstruct(targets, method=method, threshold=threshold, dimension=dimension, **options)

    with collecting() as warnings:
        results = [reconstruct(each) for each in lattices]
        continuum = replace(fit_results(lattices, targets, results, recipe), threshold=threshold)
        for side in "LT":
            if side in larger:
                continuum.shifts[side] = measured_shift(results[twins[side]], reconstruct(larger[side]))
            else:
                continuum.shifts[side] = _predicted_shift(continuum, side, dimension)
        scale_changes = _scale_changes(lattices, continuum, reconstruct, each=scale_error)
        scale_shifts = _scale_shifts(lattices, continuum, scale_changes)
        _warn_of_the_dimension(lattices, dimension, options)
        _warn_of_a_misfit(lattices, continuum, scale_changes)
        if scale_error:
            continuum = replace(continuum, scale_shifts=scale_shifts)
        else:
            _warn_of_the_scale(continuum, scale_shifts)
    return replace(continuum, warnings=warnings)
