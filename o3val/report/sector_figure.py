"""The figure of what lies beyond the paper's range. The function's docstring is its caption."""

import numpy as np
from matplotlib.figure import Figure

from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.plots.drawing import SMEARED, points
from o3val.validation.paper.analyses import UP_TO_160
from o3val.validation.paper.sectors import DISTANCES, exact_part
from o3val.validation.paper.study import Study


def sectors(study: Study) -> Figure:
    """Left: the continuum limit of t C(t) over its two-particle part, and below it the excess over the sum up to four
    particles. Right: the Gaussian-smeared density up to 160 m, at ε = (E - 2m)/2. All errors are total errors, and
    neighbouring points are strongly correlated."""
    figure = Figure((10.5, 4.8))
    panels = figure.subplot_mosaic([["ratio", "density"], ["excess", "density"]], height_ratios=[3, 2])
    grid = np.geomspace(0.012, 2.2, 80)
    two, up_to_four, up_to_six = np.cumsum([exact_part(n, grid) for n in (2, 4, 6)], axis=0)
    at_points = np.cumsum([exact_part(n, DISTANCES) for n in (2, 4)], axis=0)
    limit = study.short_distances

    for name, unit, on_grid, offset, factor in (
        ("ratio", at_points[0], two, 0, 1),
        ("excess", at_points[1], up_to_four, 1, 100),
    ):
        axes = panels[name]
        axes.plot(grid, factor * (up_to_six / on_grid - offset), "k", label="exact, up to 6 particles")
        axes.plot(grid, factor * (up_to_four / on_grid - offset), "C1--", label="exact, up to 4 particles")
        points(axes, DISTANCES, factor * (limit.value / unit - offset), factor * limit.error / unit, label="lattice")
        axes.set(xscale="log", xlim=(grid[0], grid[-1]))
    panels["ratio"].set(ylabel="$C(t)$ over that of 2 particles", xticklabels=[])
    panels["ratio"].legend()
    panels["excess"].set(xlabel="$mt$", ylabel="excess, in %", ylim=(-0.8, 1.5))

    axes, budget, energies = panels["density"], study.budget(UP_TO_160), np.linspace(15, 165, 31)
    axes.plot(energies, UP_TO_160.truth(O3, energies), "k", label="exact, up to 6 particles")
    axes.plot(energies, UP_TO_160.truth(TWO_PARTICLES, energies), ":", color="0.4", label="exact, 2 particles alone")
    points(axes, UP_TO_160.energies, budget.value, budget.error, label="lattice")
    axes.set(xlabel="$E/m$", ylabel=SMEARED, ylim=(0.05, 0.26))
    axes.legend()
    return figure
