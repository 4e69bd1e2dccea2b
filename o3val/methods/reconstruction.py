"""`reconstruct`: prepare a correlator once, and hand it to one method or several."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from inspect import getdoc
from itertools import combinations
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.prepared import Prepared, prepare
from o3val.errors import InputError, check_choice, option, option_of, warn
from o3val.kernels import Kernels, Targets
from o3val.methods import options as declared
from o3val.methods.bayes.method import BAYES, Posterior
from o3val.methods.bounds.method import BOUNDS, Bounds
from o3val.methods.hlt.method import HLT
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.interface import Method, Result
from o3val.methods.tsvd import TSVD
from o3val.types import Row

METHODS: dict[str, Method] = {"hlt": HLT, "bounds": BOUNDS, "bayes": BAYES, "tsvd": TSVD}
OF_SAMPLES = "times", "kind", "configurations", "keep_repeats", "transpose"


def choose_methods(method: str | Sequence[str], options: Row) -> dict[Method, Row]:
    """Return the methods named, each with its own options. None stands for a default, and a stray one is refused."""
    names = method if isinstance(method, list | tuple) else [name.strip() for name in str(method).split(",")]
    for name in names or [""]:
        check_choice("method", name, METHODS)
    given = {name: value for name, value in options.items() if value is not None}
    methods = {each: declared.completed(each.options, given) for name, each in METHODS.items() if name in names}
    for name in set(given).difference(*methods.values()):
        raise InputError(f"{option_of(name)} does not apply to the method {' or '.join(names)}. Leave it out.")
    return methods


def run_all(prepared: Prepared, targets: Targets, methods: dict[Method, Row]) -> dict[str, Result]:
    """Run each method. One that refuses the data is left out, with a warning, unless all do."""
    results = {}
    refusals = {}
    for method, options in methods.items():
        try:
            results[method.name] = method(prepared, targets, options)
        except InputError as error:
            refusals[method.name] = error
    if not results:
        raise next(iter(refusals.values()))
    for name, refusal in refusals.items():
        _tell(results.values(), f"{name} gives no result: {refusal}")
    _warn_of_disagreement(results)
    return results


def _tell(results: Iterable[Result], message: str) -> None:
    warn(message)
    for result in results:
        result.warnings.append(message)


def _warn_of_disagreement(results: dict[str, Result]) -> None:
    comparable = [each for each in results.values() if not each.settings.get("emax")]  # emax changes the quantity
    for first, second in combinations(comparable, 2):
        lower, upper = np.stack([first.interval(), second.interval()], axis=1)
        apart = lower.max(axis=0) > upper.min(axis=0)
        if apart.any():
            _tell(
                (first, second),
                f"{first.method} and {second.method} disagree on {apart.sum()} results, first at E = "
                f"{first.energy[apart][0]:g}. An assumption fails: check {option('e0')}, {option('tmin')}, and the "
                "sign of the density.",
            )


def reconstruct_targets(data: object, targets: Targets, method: str | Sequence[str], options: Row) -> dict[str, Result]:
    """Run the methods. It takes the keywords of `prepare` out of `options`, and leaves the others to the methods."""
    preparation = {name: options.pop(name) for name in declared.SHARED + OF_SAMPLES if name in options}
    methods = choose_methods(method, options)
    return run_all(prepare(data, **preparation), targets, methods)


class Keywords(declared.SharedOptions, declared.HltOptions, declared.BoundsOptions, declared.BayesOptions, total=False):
    """Those of `reconstruct`, for editors and type checkers."""

    kernel: Kernels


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
    """Reconstruct smeared spectral densities ∫ dω ρ(ω) δ(ω, E, width) from a correlator C(t) = ∫ dω ρ(ω) b_t(ω).

    Energies, widths and results are in lattice units, or in those of the data's times. Time slices are counted.

    Parameters
    ----------
    data : Correlator, Ensemble, array_like, pyerrors.Corr or array of gvars
        A plain array holds raw samples x time slices, from t = 0, unless options of `Correlator.from_samples` say
        otherwise.
    energy, width : array_like
        The centre E and the width of each smearing. They and `kernel` are broadcast into a flat list of targets.
    method : str, or list of str
        "hlt", "bounds", "bayes" or "tsvd". docs/methods.md says which to use when.
    kernel : str or callable, or a list of them
        A name in `KERNELS`, or a real function of (omega, energy, width).
    **options
        Any of those below. One that no chosen method takes is refused.

    Other Parameters
    ----------------
    {options}

    Returns
    -------
    Reconstruction, Bounds or Posterior
        With `rho`, `error` and `warnings`. For a list of methods, a dictionary of results by name. It lacks
        a method that refuses the data while another answers, and a warning gives the reason.

    Examples
    --------
    One state of weight one at 0.3 has the smeared value 1/(√(2π) · 0.2) = 1.995 there.

    >>> import numpy as np, o3val
    >>> samples = np.exp(-0.3 * np.arange(24)) * np.random.default_rng(1).normal(1, 0.01, (200, 24))
    >>> result = o3val.reconstruct(samples, energy=0.3, width=0.2, e0=0.25, period="open")
    >>> bool(abs(result.rho[0] - 1.995) < 3 * result.error[0] < 0.2)
    True
    """
    results = reconstruct_targets(data, Targets.broadcast(energy, width, kernel), method, options)
    return next(iter(results.values())) if isinstance(method, str) and "," not in method else results


def _described_options() -> Iterator[str]:
    """Yield an entry in NumPy's style for each option."""
    for method, group in ({"all methods": declared.SharedOptions} | declared.BY_METHOD).items():
        for name, kind, each in declared.declarations(group):
            choices = f", from {each.choices}" if each.choices else ""
            yield f"{name} : {getattr(kind, '__name__', kind)}{choices}\n    For {method}. {each.description}"


reconstruct.__doc__ = str(getdoc(reconstruct)).replace("{options}", "\n".join(_described_options()))
