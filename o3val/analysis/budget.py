"""The results of a limit, with their errors source by source."""

from dataclasses import KW_ONLY

import numpy as np

from o3val.analysis.lattices import Lattice
from o3val.statistics import Estimate
from o3val.types import Array, Row, as_rows, record

SOURCES = "statistical", "reconstruction", "continuum", "finite_L", "finite_T", "zero_width", "scale", "interpolation"
SYMBOLS = {"energy": "E", "width": "width", "distance": "t"}


@record
class Points:
    """What a fit to a = 0 was given. Each array is lattices x results, and a weight of zero leaves a point out."""

    lattices: list[Lattice]
    values: Array
    errors: Array
    weights: Array


@record
class Budget:
    """Values, and their errors source by source. Each array has an entry for each value, in units of the scale.

    Attributes
    ----------
    value : array
        The results.
    statistical : array
        The error from the noise of the correlators.
    reconstruction : array
        What the method's assumptions leave open.
    continuum : array
        The spread of the fits in a² β^r, over r = 0, 3 and 6.
    finite_L, finite_T : array
        The effects of the finite length and of the finite time extent.
    zero_width : array
        The spread of the fits in ε, if the limit ε → 0 was taken.
    scale : array or None
        The error from the lattices' scales, or None if it was left out.
    interpolation : array or None
        For t C(t), the error of the interpolation between time slices.
    energy, width, kernel : array or None
        The energy of each density, and its width and the name of its kernel if it is smeared.
    distance : array or None
        The time t of each t C(t).
    plateau : array of bool, or None
        False where a reconstruction that enters the result has no plateau, or is unusable for another reason.
    points : Points or None
        The `values`, `errors` and `weights` of the `lattices` in the fit to a = 0, each as lattices x results.
    """

    value: Array
    statistical: Array
    reconstruction: Array
    continuum: Array
    finite_L: Array
    finite_T: Array
    zero_width: Array
    scale: Array | None = None
    _: KW_ONLY
    interpolation: Array | None = None
    energy: Array | None = None
    width: Array | None = None
    kernel: Array | None = None
    distance: Array | None = None
    plateau: Array | None = None
    points: Points | None = None

    @property
    def lattice(self) -> Array:
        """The errors of the continuum limit and of the volume, added linearly as in the paper."""
        return self.continuum + self.finite_L + self.finite_T

    @property
    def error(self) -> Array:
        """The total error: `lattice` and all other sources, added in quadrature."""
        others = self._given("statistical", "reconstruction", "zero_width", "scale", "interpolation")
        return np.linalg.norm([self.lattice, *others.values()], axis=0)

    def _given(self, *names: str) -> dict[str, Array]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def sources(self) -> dict[str, Array]:
        """Give each source of error that was estimated, under the name of its attribute."""
        return self._given(*SOURCES)

    def rows(self) -> list[Row]:
        """Give a dictionary of plain values for each result, with its place, its error and the sources of that."""
        return as_rows(self._given("energy", "width", "kernel", "distance", "value", "error", *SOURCES, "plateau"))

    def summary(self) -> str:
        """Write a line for each result."""
        lines = []
        for row in self.rows():
            place = [f"{symbol} = {row[name]:g}" for name, symbol in SYMBOLS.items() if name in row]
            kernel = [row["kernel"]] if "kernel" in row else []
            remark = "" if row.get("plateau", True) else " (some inputs have no plateau)"
            lines.append(f"{', '.join(place + kernel)}: {Estimate(row['value'], row['error'])}{remark}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()
