"""`continuum_limit`: a method on each of a user's lattices, the fit to a = 0, and what could spoil it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from o3val.analysis.continuum import POWERS, Continuum, abscissa, fit_results, in_fit, measured_shift
from o3val.analysis.lattices import Lattice, in_lattice_units
from o3val.data.prepared import prepare
from o3val.errors import InputError, check_number, check_type, collecting, quietly, warn
from o3val.exact.densities import TWO_PARTICLES
from o3val.exact.finite_volume import smeared_in_volume
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.statistics import Estimate
from o3val.types import Array, Row

IMPLAUSIBLE = 1e-6  # the chance of so large a χ², below which the lattices plainly do not lie on the fit
WELL_MEASURED = 30.0  # in errors
STEEP = 0.5  # a correlator that goes like a higher power of a than this is no constant with cutoff effects
SMALLEST_BOX = 9  # m⋆L or m⋆T, at which the box moves m⋆ by up to 0.2%
MATTERS = 0.5  # of the total error: a further source of that size would raise it by more than a tenth


def _refuse_small_boxes(lattices: Sequence[Lattice], measured: Collection[str]) -> None:
    for lattice in lattices:
        for side, sites in zip("TL", lattice.size or (), strict=False):
            length = lattice.mass.value * sites
            if length < SMALLEST_BOX and side not in measured:
                raise InputError(
                    f"the lattice at β = {lattice.beta:g} has m⋆{side} = {length:.1f}. Below {SMALLEST_BOX}, the box "
                    f"distorts m⋆ itself. Use a larger {side}, or measure the effect with doubled_{side}."
                )


def _predicted_shift(lattices: Sequence[Lattice], continuum: Continuum) -> tuple[Array, Array]:
    """Give Δ_L of the limit, as the levels of two particles in each box predict it. It has no statistical error."""
    targets = continuum.targets
    smearings = targets.energy, targets.width, targets.kernel
    in_infinite_volume = TWO_PARTICLES.smeared(*smearings)
    shift = np.zeros(len(targets))
    for lattice, weights in zip(lattices, continuum.weights, strict=True):
        if lattice.size:
            in_the_box = smeared_in_volume(*smearings, lattice.mass.value * lattice.size[1])
            shift += weights * (in_the_box - in_infinite_volume)
    return shift, np.zeros((len(targets), len(targets)))


def _scaled_correlator(lattice: Lattice, dimension: float, options: Row) -> tuple[Array, Array]:
    """Give the times and ln |C| in units of the scale, on the well-measured slices next to the source."""
    axis = {
        name: options[name] for name in ("basis", "period", "source", "tmin", "tmax") if options.get(name) is not None
    }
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
    values = np.array([result.rho for result in continuum.on_lattices])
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
    mass = lattice.mass
    check_number("the error of a lattice's mass", mass.error, 0, mass.value / 2)
    return replace(lattice, mass=Estimate(mass.value - mass.error, 0.0))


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
    values = np.array([result.rho for result in continuum.on_lattices])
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


def continuum_limit(
    lattices: Sequence[Lattice],
    targets: Targets,
    *,
    method: str | Sequence[str] = "hlt",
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
        At least three spacings. The powers of their β are the O(3) model's. For another theory, give each the same
        `beta`, such as 1, which fits a plain line in a²; the budget then has no error for that form.
    targets : Targets
        From `Targets.broadcast` or `zero_width_targets`.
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
        Larger volumes at the finest spacing, which measure the finite-size effects. Without `doubled_L`, the effect
        of L on O(3) ensembles is predicted from the levels of two particles.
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
    check_type("the lattices", lattices, Sequence, "a list")
    larger = {side: each for side, each in {"L": doubled_L, "T": doubled_T}.items() if each is not None}
    for each in *lattices, *larger.values():
        check_type("each lattice", each, Lattice, "a Lattice")
    check_type("the targets", targets, Targets, "from Targets.broadcast")
    check_type("scale_error", scale_error, bool | np.bool, "True or False; each lattice's mass holds its error")
    check_number("the threshold", threshold, 0)
    in_fit(lattices, targets.energy)  # refuses too few, before the work
    _refuse_small_boxes(lattices, larger)

    def reconstruct(lattice: Lattice) -> Result:
        own = in_lattice_units(options, lattice.mass.value)
        return lattice.reconstruct(targets, method=method, threshold=threshold, dimension=dimension, tmax=tmax, **own)

    with collecting() as warnings:
        results = [reconstruct(each) for each in lattices]
        finest = results[abscissa(lattices, 0).argmin()]
        shifts = {side: measured_shift(finest, reconstruct(each)) for side, each in larger.items()}
        continuum = fit_results(lattices, targets, results)
        if "L" not in shifts and any(each.size for each in lattices):
            shifts["L"] = _predicted_shift(lattices, continuum)
        continuum = replace(continuum, shifts=shifts, threshold=threshold)
        scale_changes = _scale_changes(lattices, continuum, reconstruct, each=scale_error)
        scale_shifts = _scale_shifts(lattices, continuum, scale_changes)
        _warn_of_the_dimension(lattices, dimension, options | {"tmax": tmax})
        _warn_of_a_misfit(lattices, continuum, scale_changes)
        if scale_error:
            continuum = replace(continuum, scale_shifts=scale_shifts)
        else:
            _warn_of_the_scale(continuum, scale_shifts)
    on_lattices = [warning for result in results for warning in result.warnings]
    return replace(continuum, warnings=list(dict.fromkeys([*on_lattices, *warnings])))
