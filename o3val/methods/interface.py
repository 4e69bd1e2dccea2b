"""What a method is, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import ClassVar, Generic, TypeVar

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import collecting
from o3val.kernels import Targets
from o3val.statistics import Estimate, sigmas_at
from o3val.threads import single_threaded
from o3val.types import Array, Row, as_rows, record

Options = TypeVar("Options")
_empty = partial(np.empty, 0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Smeared densities, with an entry for each target. A method gives `rho`, `error` and its own `settings`."""

    rho: Array
    error: Array
    settings: Row = field(default_factory=dict)
    method: str = ""
    energy: Array = field(default_factory=_empty)
    width: Array = field(default_factory=_empty)
    kernel: list[str] = field(default_factory=list)
    times: Array = field(default_factory=_empty)
    """the slices used"""
    warnings: list[str] = field(default_factory=list)

    columns: ClassVar[tuple[str, ...]] = ()
    """a subclass's own fields in `rows`"""

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Lower and upper ends that hold each true value with the probability `level`."""
        half = sigmas_at(level) * self.error
        return self.rho - half, self.rho + half

    @property
    def answer(self) -> tuple:
        """What it claims, as the scoring harness takes it."""
        return self.rho, self.error

    @property
    def usable(self) -> Array:
        """For each target, whether the method stands by its result."""
        return np.ones(self.rho.size, bool)

    @property
    def texts(self) -> list[str]:
        return [str(each) for each in map(Estimate, self.rho, self.error)]

    @property
    def remarks(self) -> list[str]:
        """For each target, what to know before quoting it, or nothing."""
        return [""] * self.rho.size

    def split_covariance(self) -> tuple[Array, Array]:
        """The errors' covariance in two parts: the data's noise, and what is left to the method's assumptions.

        If nothing else is known, all is noise and fully correlated.
        """
        return np.outer(self.error, self.error), np.zeros(2 * self.rho.shape)

    @staticmethod
    def combined(results: Sequence["Result"], weights: Array) -> tuple[Array, Array]:
        """Those two parts for Σ weight · result, over independent data. `weights` is results x targets.

        All lattices resolve about the same detail and so share their bias: it averages, but does not shrink.
        """
        noises, biases = zip(*(result.split_covariance() for result in results), strict=True)
        shares = np.sqrt(np.abs(weights) / np.abs(weights).sum(axis=0))
        weighted = partial(np.einsum, "ri,rij,rj->ij")
        return weighted(weights, noises, weights), weighted(shares, biases, shares)

    def arrays(self, *, seed: int = 0) -> dict[str, Array]:
        """What a result file holds beside the rows."""
        return {}

    def rows(self) -> list[Row]:
        names = ["energy", "width", "kernel", "rho", *self.columns, "error", "method"]
        return as_rows({"lambda" if name == "lam" else name: getattr(self, name) for name in names})

    def summary(self) -> str:
        lines = []
        for i, (text, remark) in enumerate(zip(self.texts, self.remarks, strict=True)):
            line = f"E = {self.energy[i]:g}, width = {self.width[i]:g}, {self.kernel[i]}: {text}"
            lines.append(f"{line} ({remark})" if remark else line)
        lines += [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return self.summary()


@record
class NoOptions:
    pass


@record
class Method(Generic[Options]):
    """`options` is a frozen dataclass that checks its values, and `function` works in lattice units."""

    name: str
    options: type[Options]
    function: Callable[[Prepared, Targets, Options], Result]
    positive: bool = False
    """whether it assumes a positive density; it then has the option `partner_sign`"""

    @property
    def option_names(self) -> set[str]:
        return {each.name for each in fields(self.options)}  # type: ignore[arg-type]

    @single_threaded()
    def __call__(self, prepared: Prepared, targets: Targets, options: Options) -> Result:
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
