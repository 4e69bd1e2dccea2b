"""`reconstruct`: prepare a correlator once, and hand it to one method or several."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.axis import Period
from o3val.data.prepared import Prepared, prepare
from o3val.errors import InputError, warn
from o3val.kernels import Kernel, Targets
from o3val.threads import single_threaded
from o3val.types import Array

METHODS = ("hlt", "bounds", "bayes")
APART = 2.0


def _function(method: str) -> Callable[..., Any]:
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}. Choose from {', '.join(METHODS)}.")
    return getattr(import_module(f"o3val.methods.{method}.method"), method)


def method_names(method: str | Sequence[str]) -> list[str]:
    """One name, several with commas between them, or a list; in the order of `METHODS`."""
    names = [name.strip() for name in method.split(",")] if isinstance(method, str) else list(method)
    for name in names or [""]:
        _function(name)
    return [name for name in METHODS if name in names]


def share_options(methods: Sequence[str], options: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Each method's share of the options that are not None. One that no method takes is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    takes = {method: inspect.signature(_function(method)).parameters for method in methods}
    for name in given:
        if not any(name in own for own in takes.values()):
            flag = "lambda" if name == "lam" else name.replace("_", "-")
            raise InputError(f"--{flag} does not apply to the method {' or '.join(methods)}. Leave it out.")
    return {method: {name: value for name, value in given.items() if name in own} for method, own in takes.items()}


@single_threaded
def run(method: str, prepared: Prepared, targets: Targets, **options: Any) -> Any:
    return _function(method)(prepared, targets, **options)


def _disagreements(results: dict[str, Any]) -> Iterator[str]:
    """Two results disagree if the ranges that they claim do not meet: the bounds, or `APART` errors."""
    for (one, first), (other, second) in combinations(results.items(), 2):
        reach = sum(each.error * (1 if name == "bounds" else APART) for name, each in ((one, first), (other, second)))
        with np.errstate(invalid="ignore"):
            apart = np.flatnonzero(np.abs(first.rho - second.rho) > reach)
        if apart.size:
            yield (
                f"{one} and {other} disagree on {apart.size} results, first at E = {first.energy[apart[0]]:g}. "
                "An assumption fails: check --e0, --tmin, and that the density is positive."
            )


def run_all(prepared: Prepared, targets: Targets, shares: dict[str, dict[str, Any]]) -> dict[str, Any]:
    results = {method: run(method, prepared, targets, **options) for method, options in shares.items()}
    for message in _disagreements(results):
        warn(message)
    return results


@single_threaded
def reconstruct(
    data: Any,
    energy: ArrayLike,
    width: ArrayLike,
    *,
    method: str | Sequence[str] = "hlt",
    kernel: Kernel | Sequence[Kernel] | Array = "g",
    basis: str | None = None,
    partner: bool = False,
    e0: float | str = 0.0,
    period: Period = None,
    source: int | None = None,
    tmin: int = 1,
    tmax: int | None = None,
    slices: ArrayLike | None = None,
    lam: float | str | None = None,
    errors: str | None = None,
    constraint: str | None = None,
    alpha: float | None = None,
    norm: float | None = None,
    solver: str | None = None,
    level: float | None = None,
    emax: float | None = None,
    seed: int | None = None,
    partner_sign: int | str | None = None,
) -> Any:
    """Smeared spectral densities, in lattice units.

    Parameters
    ----------
    data : a `Correlator`, a pyerrors `Corr`, an array of gvars, or raw samples x time slices from t = 0.
    method : "hlt", "bounds" or "bayes". A list of them gives a dictionary of results.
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
    seed : of bayes.
    partner_sign : +1 or -1, if the sign of the second branch is known.
    """
    options = {"lam": lam, "errors": errors, "constraint": constraint, "alpha": alpha, "norm": norm, "solver": solver}
    options |= {"level": level, "emax": emax, "seed": seed, "partner_sign": partner_sign}
    shares, targets = share_options(method_names(method), options), Targets.broadcast(energy, width, kernel)
    axis: dict[str, Any] = {"basis": basis, "partner": partner, "period": period, "source": source}
    results = run_all(prepare(data, e0=e0, tmin=tmin, tmax=tmax, slices=slices, **axis), targets, shares)
    return next(iter(results.values())) if isinstance(method, str) and len(results) == 1 else results
