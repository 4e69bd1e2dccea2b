"""What a method is, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from inspect import getdoc
from typing import Any, ClassVar

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import collecting
from o3val.kernels import Targets
from o3val.statistics import Estimate, sigmas_at
from o3val.threads import single_threaded
from o3val.types import Array, Row, as_rows, record

_empty = partial(np.empty, 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Smeared densities, with an entry for each target. A method gives `rho`, `error` and its own `settings`.

    Attributes
    ----------
    rho : array, shape (targets,)
        The smeared density.
    error : array, shape (targets,)
        Its total error.
    energy, width : array, shape (targets,)
        The targets, in the units of the data's times.
    kernel : list of str
        The name of each target's kernel.
    method : str
        The name of the method.
    times : array of int
        The time slices that were used, counted from the source.
    settings : dict
        Every option as it was applied, and under "reading" a line on what was read.
    warnings : list of str
        All that was said about the data and the result, whatever Python's filters showed.
    """

    rho: Array
    error: Array
    settings: Row = field(default_factory=dict)
    method: str = ""
    energy: Array = field(default_factory=_empty)
    width: Array = field(default_factory=_empty)
    kernel: list[str] = field(default_factory=list)
    times: Array = field(default_factory=_empty)
    warnings: list[str] = field(default_factory=list)

    columns: ClassVar[tuple[str, ...]] = ()
    flaw: ClassVar[str] = ""  # the remark on a result that is not usable

    def __init_subclass__(cls) -> None:
        """Add the fields above to those that the docstring of a method's own result ends with."""
        _, _, shared = str(getdoc(Result)).partition("----------")
        cls.__doc__ = f"{getdoc(cls)}{shared}"

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Give the lower and upper ends that hold each true value with the probability `level`, for normal errors."""
        half = sigmas_at(level) * self.error
        return self.rho - half, self.rho + half

    @property
    def answer(self) -> tuple:
        """What the result claims, in the form that `o3val.score` takes."""
        return self.rho, self.error

    @property
    def usable(self) -> Array:
        """For each target, whether the result may be quoted."""
        return np.ones(self.rho.size, bool)

    @property
    def texts(self) -> list[str]:
        """Each result with its error, as text such as 0.0961(17)."""
        return [str(each) for each in map(Estimate, self.rho, self.error)]

    @property
    def remarks(self) -> list[str]:
        """For each target, what to know before quoting it, or nothing."""
        return ["" if usable else self.flaw for usable in self.usable]

    def split_covariance(self) -> tuple[Array, Array]:
        """Give two covariances, as targets x targets: that from the data's noise, and that from the assumptions."""
        return np.outer(self.error, self.error), np.zeros(2 * self.rho.shape)  # if nothing else is known

    @staticmethod
    def combined(results: Sequence["Result"], weights: Array) -> tuple[Array, Array]:
        """Give the `split_covariance` of a sum of independent `results`, with `weights` as results x targets.

        All lattices resolve about the same detail, and so share their bias. It averages, but does not shrink.
        """
        noises, biases = zip(*(result.split_covariance() for result in results), strict=True)
        shares = np.sqrt(np.abs(weights) / np.abs(weights).sum(axis=0))
        weighted = partial(np.einsum, "ri,rij,rj->ij")
        return weighted(weights, noises, weights), weighted(shares, biases, shares)

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        """Collect what a result file holds beside the rows. `seed` draws the bootstrap samples, if there are any."""
        return {}

    def rows(self) -> list[Row]:
        """Give a dictionary of plain values for each target, as `o3val reconstruct --json` prints them."""
        names = ["energy", "width", "kernel", "rho", *self.columns, "error", "method"]
        return as_rows({"lambda" if name == "lam" else name: getattr(self, name) for name in names})

    def summary(self) -> str:
        """Write a line for each result, and one for each warning."""
        lines = []
        for i, (text, remark) in enumerate(zip(self.texts, self.remarks, strict=True)):
            line = f"E = {self.energy[i]:g}, width = {self.width[i]:g}, {self.kernel[i]}: {text}"
            lines.append(f"{line} ({remark})" if remark else line)
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


@record
class Method:
    """`options` is a group of `options.py`, and `function` works in lattice units."""

    name: str
    options: type
    function: Callable[[Prepared, Targets, Any], Result]
    positive: bool = False
    """whether it assumes a positive density; it then has the option `partner_sign`"""

    @single_threaded()
    def __call__(self, prepared: Prepared, targets: Targets, options: Row) -> Result:
        with collecting() as warnings:
            result = self.function(prepared, prepared.in_lattice_units(targets), options)
        return replace(
            result,
            method=self.name,
            energy=targets.energy,
            width=targets.width,
            kernel=targets.names,
            times=prepared.data.times,
            settings=prepared.settings() | result.settings,
            warnings=list(dict.fromkeys([*prepared.warnings, *warnings])),
        )
