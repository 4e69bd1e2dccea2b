"""Our own figures, of simulations in small boxes. A function's docstring is its caption."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from o3val.analysis.levels import NUMBERS
from o3val.exact.finite_volume import phase_shift
from o3val.plots.drawing import new_figure, points
from o3val.types import Array, Row
from o3val.validation.paper.boxes import Box
from o3val.validation.paper.levels import COARSE, VOLUME, weights_without_slope
from o3val.validation.paper.study import Study

BLACK = 6  # among the styles
LOOKS: dict[str, Row] = {COARSE: {"mfc": "white"}, "continuum": {"fmt": "*", "ms": 8}}


def boxes(study: Study) -> Figure:
    """Simulations in small boxes, against Lüscher's levels with Lellouch-Lüscher weights (bands, with the theory
    error) and against free particles (dashed). Left: the three smallest at β = 1.63. Right: all at mt = 1."""
    figure, (left, right) = new_figure(2, height=3.8)
    for style, name in enumerate(("C1", "C2", "C3")):
        box = study.boxes[name]
        _against_theory(left, box.mt, _columns(box), style)
        left.annotate(f"mL = {box.mL:.1f}", (2.06, -box.shift[-1]), color=f"C{style}", va="center")
    found = sorted(study.boxes.values(), key=lambda box: box.mL)
    mL = np.array([box.mL for box in found])
    _against_theory(right, mL, np.transpose([_columns(box)[:, 1] for box in found]), BLACK)
    right.plot(mL, -found[0].shift[1] * (mL[0] / mL) ** 3, "C3:", label="$1/L^3$")
    left.set(xlabel="$mt$", ylabel=r"$1 - C_{\rm box}/C_{\rm large}$", xlim=(0.4, 2.5))
    right.set(xlabel="$mL$", yscale="log", ylim=(2e-4, 0.3))
    right.legend()
    return figure


def _columns(box: Box) -> Array:
    return np.array([box.shift, box.error, box.predicted, box.theory_error, box.free])


def _against_theory(axes: Axes, x: Array, columns: Array, style: int) -> None:
    shift, error, predicted, spread, free = columns
    points(axes, x, -shift, error, style, label="Monte Carlo")
    axes.fill_between(x, -predicted - spread, spread - predicted, color=f"C{style}", alpha=0.25, label="theory")
    axes.plot(x, -free, f"C{style}--", label="free particles")


def levels(study: Study) -> Figure:
    """The first three levels at mL = 10, on each lattice and in the continuum limit, with total errors. Left: their
    phase shifts, against Eq. (C6). Free particles have δ = 0. Right: their weights over those of Eq. (C4), with the
    lattices side by side. The coarsest (open symbols) is not in the fit."""
    figure, (left, right) = new_figure(2, height=4.2)
    grid = np.linspace(2, 4.5, 400)
    left.plot(grid, phase_shift(grid), "k", label="exact")
    right.axhline(1, color="k", label="exact")
    for place, (name, found) in enumerate(study.levels.items()):
        energy, delta, weight = found.values
        _, delta_error, weight_error = found.error
        exact_weight = found.exact.weight
        style = BLACK if name == "continuum" else place
        look = LOOKS.get(name, {})
        label = f"am = {found.mass.value:.3f}" if found.mass.value else "a = 0"
        points(left, energy, delta, delta_error, style, label=label, **look)
        points(right, NUMBERS + 0.1 * (place - 2.5), weight / exact_weight, weight_error / exact_weight, style, **look)
    exact_energy, _, exact_weight = study.levels["continuum"].exact
    other = weights_without_slope(exact_energy, VOLUME) / exact_weight
    right.hlines(other, NUMBERS - 0.35, NUMBERS + 0.35, color="0.4", ls="--", label="without dδ/dk")
    left.set(xlabel="$E/m$", ylabel=r"$\delta$", xlim=(2, 4.5), ylim=(0, 0.38))
    right.set(xlabel="level $n$", ylabel=r"$c_n$ / exact", xticks=NUMBERS)
    left.legend(loc="lower right")
    right.legend(loc="upper right")
    return figure
