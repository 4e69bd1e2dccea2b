"""`python -m studies.picture`: the README's picture, docs/overview.png."""

from pathlib import Path

import numpy as np

from o3val.exact.densities import O3, TWO_PARTICLES
from o3val.plots.drawing import new_figure, points
from o3val.report.plotting import save
from o3val.validation.paper.analyses import MODELLED
from o3val.validation.paper.study import Study

if __name__ == "__main__":
    figure, axes = new_figure(1, width=7, height=3.6)
    grid, budget = np.geomspace(2, 41, 600), Study().budget(MODELLED)
    axes.plot(grid, O3.density(grid), "k", label="exact")
    axes.plot(grid, TWO_PARTICLES.density(grid), "--", color="0.55", label="its part from two particles")
    points(axes, MODELLED.energies, budget.value, budget.error, 1, label="reconstructed from our simulations")
    axes.set(xlim=(0, 41.5), ylim=(0, 0.46), xlabel="energy E, in units of the mass", ylabel="spectral density ρ(E)")
    axes.legend(fontsize=10)
    save(figure, Path(__file__).parents[1] / "docs" / "overview.png", force=True)
