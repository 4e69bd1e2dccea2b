"""HLT repeated under the choices that should not matter, as in the paper's Figs. 2 and 3."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from o3val.data.prepared import Prepared
from o3val.errors import InputError, quietly
from o3val.methods.hlt.method import hlt
from o3val.methods.hlt.result import Reconstruction
from o3val.statistics import Estimate
from o3val.types import Array, Row, Table, as_rows, record
from o3val.wording import aligned

LAMBDA_FACTORS = (0.01, 0.1, 10, 100)  # on λ/(1 - λ)
ALPHAS = (-1, 0, 1, 1.99)  # in lattice units
LAST_SLICES = (1 / 3, 1 / 2, 3 / 4)  # as fractions of those in use
THINNINGS = (2, 3)


@record
class Stability:
    """The results of HLT under other choices, as `Reconstruction.stability` returns them.

    Attributes
    ----------
    quoted : Reconstruction
        The result that was varied.
    by_target : list of lists of dict
        The `rows` of each target.
    left_out : list of str
        Each variation that does not apply, with the reason.
    """

    quoted: Reconstruction
    by_target: list[list[Row]]
    left_out: list[str]

    def rows(self) -> list[Row]:
        """Give a dictionary for each target and each choice.

        It names the option as `varied`, and has its `value`, and the `rho`, `error` and `plateau` that `reconstruct`
        gives with it. `shift` is the `difference` from the quoted result over `difference_error`. That error holds
        the noise of the difference, whose `difference_stat` is small since the data are shared, and what the change of
        the kernel may do in the model of `sys`. A `thinning` of n takes every n-th slice.
        """
        return [row for rows in self.by_target for row in rows]

    def table(self) -> Table:
        """Give the header and the cells of a table, in which each target begins with its quoted result."""
        cells = []
        for quoted, rows in zip(self.quoted.rows(), self.by_target, strict=True):
            for row in quoted, *rows:
                choice = row.get("varied", "quoted"), row.get("value", "")
                shift = f"{row['shift']:+.1f}σ" if "shift" in row else ""
                result = Estimate(row["rho"], row["error"]), shift, "" if row["plateau"] else self.quoted.flaw
                cells.append([row["energy"], row["width"], row["kernel"], *choice, *result])
        return ["energy", "width", "kernel", "varied", "value", "rho", "shift", ""], cells

    def summary(self) -> str:
        """Write that table, and a line for each variation that was left out."""
        return "\n".join([*aligned(*self.table()), *self.left_out])

    def __repr__(self) -> str:
        return self.summary()


def _choices(quoted: Reconstruction) -> Iterator[tuple[str, Any]]:
    """Yield each option with each of its other values. λ has a value for each target."""
    times, settings = quoted.times, quoted.settings
    solution = quoted._solution
    if solution.mu.all():
        yield from (("lambda", solution.lam_of(factor * solution.mu).clip(max=1 - 1e-16)) for factor in LAMBDA_FACTORS)
    yield from (("constraint", name) for name in ("none", "area", "peak") if name != settings["constraint"])
    alphas = [alpha * settings["spacing"] for alpha in ALPHAS]
    yield from (("alpha", alpha) for alpha in alphas if alpha != settings["alpha"])
    yield from (("tmin", int(first)) for first in times[1:3])
    lasts = times[np.unique(np.multiply(LAST_SLICES, times.size - 1).astype(int))]
    yield from (("tmax", int(last)) for last in lasts)
    yield from (("thinning", step) for step in THINNINGS)


def _prepared_with(prepared: Prepared, name: str, value: Any) -> Prepared:
    if name == "thinning" and value == prepared.basis.stride:
        raise InputError("slices of one parity cannot tell the two branches apart.")
    if name == "thinning":
        return prepared.again(slices=prepared.data.times[::value])
    return prepared.again(**{name: value}) if name in ("tmin", "tmax") else prepared


def _expected_bias(quoted: Reconstruction, own: Array, other: Reconstruction) -> Array:
    """Give the difference that two kernels may make, a · √∫ (δ - δ′)², in the model of `sys` (`solution.py`)."""
    first, second = quoted._solution, other._solution
    omega, weight = first.design.reduced.grid
    change = second.h @ second.modes.functions(omega).T - first.h[own] @ first.modes.functions(omega).T
    return first.spread * np.sqrt((change * first.design.weight(omega)) ** 2 @ weight)


def _compared(quoted: Reconstruction, own: Array, name: str, value: Any) -> list[Row]:
    """Reconstruct the targets `own` with one other choice, and give their rows."""
    value = value[own] if name == "lambda" else value
    changes = {"lambda": {"lam": value}, "constraint": {name: value}, "alpha": {name: value}}.get(name, {})
    options: Any = quoted._options | changes
    prepared = _prepared_with(quoted._prepared, name, value)
    other = hlt(prepared, quoted._solution.design.targets.part(own), options)

    difference = other.rho - quoted.rho[own]
    series = other._series(np.arange(own.size)) - quoted._series(own)
    stat = prepared.data.error(series) if options["errors"] == "plain" else prepared.data.full_error(series)
    error = np.linalg.norm([stat, prepared.data.factor_error * difference, _expected_bias(quoted, own, other)], axis=0)
    columns = {
        "varied": name,
        "value": value,
        "energy": quoted.energy[own],
        "width": quoted.width[own],
        "kernel": np.array(quoted.kernel)[own],
        "rho": other.rho,
        "error": other.error,
        "plateau": other.plateau,
        "difference": difference,
        "difference_stat": stat,
        "difference_error": error,
        "shift": difference / np.maximum(error, 1e-6 * other.stat),  # rounding alone is no shift
    }
    return as_rows(columns)


def vary(quoted: Reconstruction) -> Stability:
    """Repeat each kernel's targets by themselves, since a choice may apply to one kernel and not to another."""
    by_target: list[list[Row]] = [[] for _ in quoted.rho]
    left_out = [] if quoted.lam.all() else ["lambda is left out: λ = 0 has no neighbours."]
    for name, value in _choices(quoted):
        for kernel in dict.fromkeys(quoted.kernel):
            own = np.flatnonzero(np.array(quoted.kernel) == kernel)
            try:
                with quietly():
                    rows = _compared(quoted, own, name, value)
            except InputError as error:
                choice = name if name == "lambda" else f"{name} = {value}"
                left_out.append(f"{choice} is left out for the kernel {kernel}: {str(error).partition('. ')[0]}")
                continue
            for i, row in zip(own, rows, strict=True):
                by_target[i].append(row)
    return Stability(quoted, by_target, [each.rstrip(".") + "." for each in dict.fromkeys(left_out)])
