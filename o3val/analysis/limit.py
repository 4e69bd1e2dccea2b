"""`continuum_limit`: a method on each of a user's lattices, the fit to a = 0, and what could spoil it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from o3val.analysis.continuum import POWERS, Continuum, abscissa, fit_results, in_fit, measured_shift
from o3val.analysis.lattices import Lattice, in_lattice_units
from o3val.errors import check_number, check_type, collecting, quietly, warn
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.statistics import Estimate
from o3val.types import Array

IMPLAUSIBLE = 1e-6  # the chance of so large a χ², below which the lattices plainly do not lie on the fit
STEEP = 0.5  # a result that goes like a higher power of a than this is no constant with cutoff effects
MATTERS = 0.5  # of the total error: a further source of that size would raise it by more than a tenth


def _misfit(lattices: Sequence[Lattice], values: Array, errors: Array) -> str | None:
    """Say how the results for one target, on the lattices of its fit, differ from a constant plus a term in a²."""
    if not np.all(np.isfinite(errors) & (errors > 0)):
        return None
    masses = np.array([each.mass.value for each in lattices])
    ends = [masses.argmax(), masses.argmin()]
    coarse, fine = values[ends]
    if coarse * fine > 0:
        lever = np.log(masses.max() / masses.min())
        power = np.log(coarse / fine) / lever
        power_error = np.linalg.norm(errors[ends] / values[ends]) / lever
        if abs(power) - 3 * power_error > STEEP:
            return f"they go like a^{power:.1f}"
    chi2 = min(_line_chi2(abscissa(lattices, r), values, errors) for r in POWERS)
    if chi2 > chdtri(len(lattices) - 2, IMPLAUSIBLE):
        return f"χ² is {chi2:.0f} for {len(lattices)} lattices"
    return None


def _line_chi2(x: Array, values: Array, errors: Array) -> float:
    line = np.polyfit(x, values, 1, w=1 / errors)
    pulls = (values - np.polyval(line, x)) / errors
    return float(pulls @ pulls)


def _warn_of_a_misfit(lattices: Sequence[Lattice], continuum: Continuum, scale_changes: Array) -> None:
    values = np.array([result.rho for result in continuum.on_lattices])
    errors = np.hypot([result.error for result in continuum.on_lattices], scale_changes)
    for i, energy in enumerate(continuum.targets.energy):
        used = np.flatnonzero(continuum.weights[:, i]).tolist()
        misfit = _misfit([lattices[k] for k in used], values[used, i], errors[used, i])
        if misfit:
            warn(
                f"The lattices do not lie on the fit in a², first at E = {energy:g}: {misfit}. If ρ has a mass "
                "dimension, give it as `dimension`: a QCD vector correlator has 2. Otherwise check each lattice's "
                "scale and normalisation, or use finer lattices."
            )
            return


def _with_lower_scale(lattice: Lattice) -> Lattice:
    """Lower the scale by its error. Raising it instead could lift E₀ above the lowest state."""
    mass = lattice.mass
    check_number("the error of a lattice's mass", mass.error, 0, mass.value / 2)
    return replace(lattice, mass=Estimate(mass.value - mass.error, 0.0))


def _scale_effects(
    lattices: Sequence[Lattice], continuum: Continuum, reconstruct: Callable[[Lattice], Result]
) -> tuple[Array, Array]:
    """Find what one error of each lattice's scale does to its own results, and to the limit, as lattices x targets.

    The scale moves the targets, the unit of ρ and the lattice's place in the fit, so that lattice is analysed again.
    """
    values = np.array([result.rho for result in continuum.on_lattices])
    on_lattices, on_limit = np.zeros((2, *values.shape))
    for k, lattice in enumerate(lattices):
        if lattice.mass.error:
            moved = _with_lower_scale(lattice)
            with quietly():
                on_lattices[k] = reconstruct(moved).rho - values[k]
            # A point that moves by a share of a² along the fitted line leaves that line as it is.
            share = (moved.mass.value / lattice.mass.value) ** 2 - 1
            along_the_line = share * (values[k] - continuum.variants[0])
            on_limit[k] = continuum.weights[k] * (on_lattices[k] - along_the_line)
    return on_lattices, on_limit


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
        At least three spacings.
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
        Larger volumes at the finest spacing, which measure the finite-size effects.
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
        If there are too few spacings, or `o3val.reconstruct` refuses a lattice.

    Warns
    -----
    DataWarning
        If the lattices plainly do not lie on the fit, or the errors of the scales are left out and would matter.
    """
    check_type("the lattices", lattices, Sequence, "a list")
    larger = {side: each for side, each in {"L": doubled_L, "T": doubled_T}.items() if each is not None}
    for each in *lattices, *larger.values():
        check_type("each lattice", each, Lattice, "a Lattice")
    check_type("the targets", targets, Targets, "from Targets.broadcast")
    check_type("scale_error", scale_error, bool | np.bool, "True or False; each lattice's mass holds its error")
    check_number("the threshold", threshold, 0)
    in_fit(lattices, targets.energy)  # refuses too few, before the work

    def reconstruct(lattice: Lattice) -> Result:
        own = in_lattice_units(options, lattice.mass.value)
        return lattice.reconstruct(targets, method=method, threshold=threshold, dimension=dimension, tmax=tmax, **own)

    with collecting() as warnings:
        results = [reconstruct(each) for each in lattices]
        finest = results[abscissa(lattices, 0).argmin()]
        shifts = {side: measured_shift(finest, reconstruct(each)) for side, each in larger.items()}
        continuum = replace(fit_results(lattices, targets, results), shifts=shifts, threshold=threshold)
        scale_changes, scale_shifts = _scale_effects(lattices, continuum, reconstruct)
        _warn_of_a_misfit(lattices, continuum, scale_changes)
        if scale_error:
            continuum = replace(continuum, scale_shifts=scale_shifts)
        else:
            _warn_of_the_scale(continuum, scale_shifts)
    on_lattices = [warning for result in results for warning in result.warnings]
    return replace(continuum, warnings=list(dict.fromkeys([*on_lattices, *warnings])))
