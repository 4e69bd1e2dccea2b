"""A method's answers as curves beside the exact ones: in the continuum limit, and in the box."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from o3val.analysis.continuum import fit_results
from o3val.analysis.lattices import Lattice
from o3val.kernels import Targets
from o3val.methods.interface import Result
from o3val.runner.problem import Answer
from o3val.spectrum import Spectrum
from o3val.types import Array, Row, as_rows, record
from o3val.validation.method.questions import BOX_ENERGIES, BOX_WIDTH, GRID
from o3val.validation.paper.published import SPACINGS

TOLERANCE = 4.0  # in errors; the worst of some thirty results must pass
FIT_FORM = 0.02  # of the truth: more than the form of the fit can do to right results
BOX_CUTOFF = 0.01  # of the highest value: there is no continuum limit in the box


@record
class Curve:
    """Gaussian-smeared densities in units of m⋆. Each array has an entry for each target."""

    energy: Array
    width: Array
    rho: Array
    error: Array
    exact: Array
    on_lattices: Array | None = None
    """the method's own values and errors behind a continuum limit, as lattices x 2 x targets"""
    weights: Array | None = None
    """of each lattice in the limit, as lattices x targets; zero where it is too coarse"""

    @property
    def pulls(self) -> Array:
        return (self.rho - self.exact) / self.error

    def at(self, widths: Sequence[float]) -> "Curve":
        """Keep the targets of these widths."""
        keep = np.isin(self.width, widths)
        return replace(self, **{name: values[..., keep] for name, values in vars(self).items() if values is not None})

    def rows(self) -> list[Row]:
        rows = as_rows({name: getattr(self, name) for name in ("energy", "width", "rho", "error", "exact")})
        if self.on_lattices is not None and self.weights is not None:
            for i, row in enumerate(rows):
                rho, error = self.on_lattices[:, :, i].T
                columns = {"ensemble": SPACINGS, "rho": rho, "error": error, "in_fit": self.weights[:, i] != 0}
                row["lattices"] = as_rows(columns)
        return rows


def continuum_curve(lattices: list[Lattice], answers: dict[float, list[Answer]], truth: Spectrum) -> Curve:
    """Extrapolate a method's results on A1 to A4 to a = 0, at each width that it did not decline.

    The lattices may share their errors, so the error of the limit is at least their mean. Cutoff effects at high ω
    are not linear in a². So a lattice must be fine enough for two widths above E, and the limit is trusted only up
    to the effect that free particles have on the finest lattice, which is (aω)²/16. The error of the fit's form grows
    with the scatter of the lattices, so it is capped: results that contradict each other must not excuse themselves.
    """
    energy = np.concatenate([GRID[width] for width in answers])
    width = np.concatenate([np.full(GRID[width].size, width) for width in answers])
    by_width = [[(answer.values, answer.errors) for answer in on_lattices] for on_lattices in answers.values()]
    found: Array = np.concatenate(by_width, axis=2)  # lattices x (value, error) x targets

    results = [Result(rho=rho, error=np.maximum(error, 1e-12)) for rho, error in found]
    continuum = fit_results(lattices, Targets.broadcast(energy + 2 * width, width), results)
    budget = continuum.budget()
    mean_error = np.average(found[:, 1], axis=0, weights=np.abs(continuum.weights))
    exact = truth.smeared(energy, width)
    cutoff = exact * lattices[-1].mass.value ** 2 * (energy**2 + width**2) / 16
    own_error = np.hypot(budget.statistical, budget.reconstruction)
    fit_form = np.minimum(budget.continuum, np.maximum(own_error, FIT_FORM * exact))
    error = np.hypot(np.maximum(replace(budget, continuum=fit_form).error, mean_error), cutoff)
    return Curve(energy, width, budget.value, error, exact, on_lattices=found, weights=continuum.weights)


def box_curve(answer: Answer, exact: Array) -> Curve:
    error = np.hypot(answer.errors, BOX_CUTOFF * exact.max())
    return Curve(BOX_ENERGIES, np.full(exact.size, BOX_WIDTH), answer.values, error, exact)
