"""`reconstruct`: prepare a correlator once, and hand it to one method or several."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.prepared import Prepared, prepare
from o3val.data.times import Period
from o3val.errors import InputError, check_choice, warn
from o3val.kernels import Kernels, Targets
from o3val.methods.bayes.method import BAYES, Posterior
from o3val.methods.bounds.method import BOUNDS, Bounds
from o3val.methods.hlt.method import HLT
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.interface import Method, Result
from o3val.methods.tsvd import TSVD
from o3val.types import Row
from o3val.wording import flag_of, worded

METHODS: dict[str, Method] = {"hlt": HLT, "bounds": BOUNDS, "bayes": BAYES, "tsvd": TSVD}
PREPARATION = "basis", "partner", "e0", "period", "source", "tmin", "tmax", "slices"


def choose_methods(method: str | Sequence[str], options: Row) -> dict[Method, object]:
    """The methods named, each with its share of the options that are not None. One that none takes is refused."""
    names = method if isinstance(method, list | tuple) else [name.strip() for name in str(method).split(",")]
    for name in names or [""]:
        check_choice("method", name, METHODS)
    methods = [each for name, each in METHODS.items() if name in names]
    given = {name: value for name, value in options.items() if value is not None}
    for name in set(given).difference(*(each.option_names for each in methods)):
        raise InputError(f"{flag_of(name)} does not apply to the method {' or '.join(names)}. Leave it out.")
    return {each: each.options(**{name: given[name] for name in each.option_names & set(given)}) for each in methods}


def run_all(prepared: Prepared, targets: Targets, methods: dict[Method, object]) -> dict[str, Result]:
    """Run each method, and warn where two disagree."""
    results = {method.name: method(prepared, targets, options) for method, options in methods.items()}
    comparable = [each for each in results.values() if not each.settings.get("emax")]  # emax changes the quantity
    for first, second in combinations(comparable, 2):
        lower, upper = np.stack([first.interval(), second.interval()], axis=1)
        apart = lower.max(axis=0) > upper.min(axis=0)
        if apart.any():
            message = worded(
                f"{first.method} and {second.method} disagree on {apart.sum()} results, first at E = "
                f"{first.energy[apart][0]:g}. An assumption fails: check --e0, --tmin, and the sign of the density."
            )
            warn(message)
            first.warnings.append(message)
            second.warnings.append(message)
    return results


def reconstruct_targets(data: object, targets: Targets, method: str | Sequence[str], options: Row) -> dict[str, Result]:
    """It takes the keywords of `prepare` out of `options`, and leaves the others to the methods."""
    preparation = {name: options.pop(name) for name in PREPARATION if name in options}
    methods = choose_methods(method, options)
    return run_all(prepare(data, **preparation), targets, methods)


class Keywords(TypedDict, total=False):
    """Those of `reconstruct`, for editors and type checkers."""

    kernel: Kernels
    basis: str | None
    partner: bool
    e0: float | str
    period: Period
    source: int | None
    tmin: int
    tmax: int | None
    slices: ArrayLike | None
    lam: float | str
    errors: str
    constraint: str
    alpha: float
    norm: float
    solver: str
    level: float
    emax: float
    prior: str
    seed: int
    partner_sign: int | str


# fmt: off
@overload
def reconstruct(data: object, energy: ArrayLike, width: ArrayLike, *, method: Literal["hlt"] = ...,
                **options: Unpack[Keywords]) -> Reconstruction: ...
@overload
def reconstruct(data: object, energy: ArrayLike, width: ArrayLike, *, method: Literal["bounds"],
                **options: Unpack[Keywords]) -> Bounds: ...
@overload
def reconstruct(data: object, energy: ArrayLike, width: ArrayLike, *, method: Literal["bayes"],
                **options: Unpack[Keywords]) -> Posterior: ...
@overload
def reconstruct(data: object, energy: ArrayLike, width: ArrayLike, *, method: str,
                **options: Unpack[Keywords]) -> Result: ...
@overload
def reconstruct(data: object, energy: ArrayLike, width: ArrayLike, *, method: list[str] | tuple[str, ...],
                **options: Unpack[Keywords]) -> dict[str, Result]: ...
# fmt: on
def reconstruct(
    data: object,
    energy: ArrayLike,
    width: ArrayLike,
    *,
    method: str | Sequence[str] = "hlt",
    kernel: Kernels = "g",
    **options: Any,
) -> Result | dict[str, Result]:
    """Smeared spectral densities, in the units of the data's times.

    Parameters
    ----------
    data : a `Correlator`, a pyerrors `Corr`, an array of gvars, or raw samples x time slices from t = 0.
    method : "hlt", "bounds", "bayes" or "tsvd". A list of them gives a dictionary of results.
    energy, width, kernel : broadcast against each other into a flat list of targets. A kernel is a
        name or a real function of (omega, energy, width).
    basis : "exp" (the default), "sinh", "thermal", "baryon" or "staggered". `partner` asks for the
        second branch of the last two.
    e0 : the density vanishes below it. "auto" takes a safe value below the lowest state.
    period : T, or "open". If absent, it comes from the data.
    source : the time of the source. Periodic data are rolled, and open data are cut there.
    tmin, tmax, slices : the range, or the list, of time slices to use, counted from the source.

    For HLT
    -------
    lam : a number; "star" (the default) for the paper's λ⋆; or "calibrated" for the smallest total error.
    errors : "honest" (the default: cross-validated, in blocks), or "plain" for the paper's stat = √B.
    constraint : "none" (the default), equal "area" or equal "peak".
    alpha, norm : the weight e^(alpha ω) in A, and the unit of √B.
    solver : "auto" (the default), "double" or "arb".

    For bounds and bayes
    --------------------
    level : the probability that all bounds hold; 0.95 by default.
    emax : where the kernels of bounds end, if their tails leave no finite bound.
    prior : of bayes: "general" (the default), or "smooth" for a density without narrow structure.
    seed : of bayes.
    partner_sign : +1 or -1, if the sign of the second branch is known.
    """
    results = reconstruct_targets(data, Targets.broadcast(energy, width, kernel), method, options)
    return next(iter(results.values())) if isinstance(method, str) and len(results) == 1 else results
