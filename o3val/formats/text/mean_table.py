"""Tables with one time slice a line: a mean with its errors or its covariance, or a column for each sample."""

from dataclasses import replace

import numpy as np

from o3val.data.correlator import SAMPLE_KINDS
from o3val.errors import InputError, option, warn
from o3val.formats.table import Table
from o3val.formats.text.grid import Grid, constant, whole
from o3val.types import Array

SMALL = 0.3  # of the mean: the most that a column without a name may be, as its error or its imaginary part
MOST_MEANS = 5  # more columns of values than this are samples


def without_summary(table: Table) -> Table:
    """Leave out a mean and an error that stand before or after the samples. The error shows what kind these are."""
    rows = table.values
    if rows.ndim != 2 or len(rows) < 8:
        return table
    varies = rows[2:-2, :50].std(axis=0) > 0
    complete = np.isfinite(rows[:, :50]).all(axis=0)
    shown = np.flatnonzero(varies & complete)
    if not shown.size:
        return table
    for (mean, error), rest in (rows[:2], rows[2:]), (rows[-2:], rows[:-2]):
        centre = rest[:, shown].mean(axis=0)
        spread = rest[:, shown].std(axis=0, ddof=1)
        root = len(rest) ** 0.5
        mean_pull, error_pull = (np.median(np.abs(each[shown] - centre) / spread) for each in (mean, error))
        misfit = abs(np.log(np.median(error[shown] / spread) / [1 / root, root, 1]))  # for each of the kinds
        if mean_pull < 1 and error_pull > 3 and np.nanmin(error) >= 0 and misfit.min() < np.log(2):
            kind = SAMPLE_KINDS[misfit.argmin()]
            warn(f"A mean and its error stand beside the samples. They are left out, and show those to be {kind}.")
            return replace(table, values=rest, kind=kind, rows=None)
    return table


def _is_small(values: Array, mean: Array) -> bool:
    """Say whether the values are small on the first slices or on the whole, since a mean may pass through zero."""
    return abs(values).max() < SMALL * abs(mean).max() or np.median(abs(values / mean)[:3]).item() < SMALL


def _unnamed_errors(grid: Grid, mean: int, end: int) -> list[int]:
    """Return the columns between the two that are positive and small. One that varies is preferred."""
    table = grid.values
    after = [j for j in range(mean + 1, end) if grid.roles[j] == "_" and j != grid.clock and not whole(table[:, j])]
    found = [j for j in after if all(table[:, j] >= 0) and _is_small(table[:, j], table[:, mean])]
    return [j for j in found if not constant(table[:, j])] or found


def _error_column(grid: Grid, mean: int, end: int) -> int | None:
    """Find the error among the columns from the mean up to `end`, where the next mean is."""
    named = np.flatnonzero(grid.roles == "error").tolist()
    for j in named:
        if j < end and (j > mean or len(named) == 1):
            return j
    found = [] if grid.request.columns else _unnamed_errors(grid, mean, end)
    if len(found) > 1:
        example = grid.example({mean: "re", found[0]: "error"})
        raise InputError(f"several columns could be the error. Name the roles, as in {example}.")
    return min(found, default=None)


def _mean_columns(grid: Grid) -> list[int]:
    """Return the columns that are not the error or the imaginary part of the mean before them."""
    means: list[int] = []
    for j in grid.numbers[np.isin(grid.roles[grid.numbers], ["_", "re"])]:
        column = grid.values[:, j]
        imaginary = j == grid.width - 1 and column.min() < 0 < column.max()
        beside = means and grid.roles[j] == "_" and (imaginary or _is_small(column, grid.values[:, means[-1]]))
        if not beside or all(column < 0) or "error" in grid.roles[j + 1 : j + 2]:
            means.append(j)
    return means


def _mean(grid: Grid, times: Array) -> Table:
    table = grid.values
    means = _mean_columns(grid)
    advice = _error_column(grid, *means[:2]) if len(means) > 1 and "t" not in grid.roles else None
    mean = grid.correlator_column(means, {advice: "error"})
    if grid.errors is not None and np.any(grid.errors[:, mean] != table[:, mean]):
        grid.name_unused({grid.clock: "t", mean: "re"}, of_samples=False)
        return Table(table[None, :, mean], times, errors=grid.errors[:, mean])
    later = [j for j in means if j > mean and not grid.request.columns]
    error = _error_column(grid, mean, min(later, default=grid.width))
    if error is None and later and grid.request.key is None:
        example = grid.example({mean: "re", later[0]: "error"})
        raise InputError(f"{grid.describe(later[0])} may be the error. If so, give {example}.")
    grid.name_unused({grid.clock: "t", mean: "re", error: "error"}, of_samples=False)
    return Table(table[None, :, mean], times, errors=None if error is None else table[:, error])


def read_by_time(grid: Grid) -> Table:
    order = np.argsort(grid.values[:, grid.clock or 0])
    grid = replace(grid, values=grid.values[order], errors=None if grid.errors is None else grid.errors[order])
    table = grid.values
    times = grid.values[:, grid.clock]
    matrix = table[:, 2:]
    if matrix.shape[0] == matrix.shape[1] > 2 and np.allclose(matrix, matrix.T, 1e-5, 0):
        return Table(table[:, 1], times, matrix)
    if grid.numbers.size <= MOST_MEANS or grid.request.columns or grid.request.key or grid.errors is not None:
        return _mean(grid, times)
    found = without_summary(Table(table[:, grid.numbers].T, times))
    if found.kind:
        grid.name_unused(dict.fromkeys([grid.clock, *grid.numbers], "_"), of_samples=False)
        return found
    if "re" in grid.roles or "error" in grid.roles:
        return _mean(grid, times)
    raise InputError(
        f"its rows are time slices. If each column is a sample, give {option('transpose')}; if a correlator, name it "
        f"({option('columns')})."
    )
