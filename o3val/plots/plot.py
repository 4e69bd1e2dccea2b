"""`plot`, which finds the figure that suits a result."""

from __future__ import annotations

import matplotlib.style
from matplotlib.figure import Figure

from o3val.analysis.budget import Budget
from o3val.analysis.continuum import Continuum
from o3val.analysis.zero_width import ZeroWidth
from o3val.errors import InputError, check_number, check_type
from o3val.methods.hlt.result import Reconstruction
from o3val.methods.hlt.stability import Stability
from o3val.methods.interface import Result
from o3val.plots import limits, results, stability
from o3val.plots.drawing import STYLE, some_of


def _one_of(count: int, index: int | None) -> list[int]:
    """Give the entry that is asked for, or else a few of all."""
    if index is None:
        return some_of(count)
    check_number("the index", index, -count, count - 1, whole=True)
    return [index % count]


@matplotlib.style.context(STYLE)
def plot(result: Result | dict[str, Result] | Stability | Continuum | Budget, index: int | None = None) -> Figure:
    """Draw a result. The figure is not known to pyplot; save it with its `savefig`.

    Parameters
    ----------
    result : the result of a method or of several, a Stability, a Continuum or a Budget
        A method's results and a `Budget` are drawn against the energy or the distance. A `Stability` has a row of
        panels for each of up to three targets, and so has a `Continuum`, with its fits in a² β^r.
    index : int, optional
        One entry, counted from zero, to show how it came about: HLT's trade-off in λ and its kernel, its stability, the
        fits to a = 0, or the fits in ε.

    Returns
    -------
    matplotlib.figure.Figure
    """
    match result:
        case Stability():
            return stability.variations(result, _one_of(len(result.by_target), index))
        case Continuum():
            return limits.extrapolations(result.budget(), _one_of(len(result.targets), index))
        case Budget() if index is None:
            return limits.values(result)
        case ZeroWidth():
            return limits.fits_in_width(result, *_one_of(result.value.size, index))
        case Budget():
            return limits.extrapolations(result, _one_of(result.value.size, index))
        case Reconstruction() if index is not None:
            return results.trade_off(result, *_one_of(result.rho.size, index))
    several = list(result.values()) if isinstance(result, dict) and result else [result]
    for each in several:
        check_type("what is plotted", each, Result, "a result of o3val")
    if index is not None:
        raise InputError("only HLT and the limits have a figure for one entry. Leave out the index.")
    return results.densities(several)  # type: ignore[arg-type]
