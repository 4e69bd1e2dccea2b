"""The ways in which a table can hold a correlator. One that fits two of them is refused."""

import numpy as np

from o3val.errors import InputError, option
from o3val.formats.table import Table
from o3val.formats.text.grid import Grid
from o3val.formats.text.long_table import read_long
from o3val.formats.text.mean_table import MOST_MEANS, read_by_time, without_summary
from o3val.formats.text.wide_table import samples_by_row
from o3val.types import Array

UNEQUAL = 0.3  # the spread of ln(size) from which on rows are unlike samples, which have one size


def _sizes(grid: Grid) -> Array:
    return np.log(np.abs(grid.values[:, grid.numbers]).mean(axis=1) + 1e-300)


def _surely_times(grid: Grid) -> bool:
    """Say whether the first column surely holds times.

    A first column that rises may also count samples; but those jump about, and have more than two slices.
    """
    if "t" in grid.roles or grid.errors is not None or grid.numbers.size <= 2:
        return True
    size = _sizes(grid)
    steps, bends = (np.median(np.abs(np.diff(size, order))) for order in (1, 2))
    return (np.ptp(size) > 1 and steps < size.std() / 2) or (size.size > 7 and bends < size.std() / 20)


def _read_samples(grid: Grid) -> Table:
    found = samples_by_row(grid.values, grid.header, grid.request)
    if grid.errors is None:
        return without_summary(found)
    if not found.is_one_row or found.values.size != grid.errors.size:
        raise InputError(
            f"values with errors are means, not samples. Pick the row of one correlator ({option('index')})."
        )
    return Table(found.values, found.times, errors=grid.errors.ravel())


def read_grid(grid: Grid) -> Table:
    """Read a table whose lines hold one sample, one value or one time slice each."""
    request = grid.request
    if request.transpose and (request.columns or request.key):
        raise InputError(
            f"{option('transpose')} makes each column a sample. Leave it out, or else {option('columns')} and "
            f"{option('key')}."
        )
    if request.key is not None and grid.clock is None:
        raise InputError(f"{request.key!r} names no tag or block of it. Leave out {option('key')}.")
    if request.transpose or grid.clock is None:
        return _read_samples(grid)
    if grid.repeats:
        return read_long(grid)
    if _surely_times(grid):
        return read_by_time(grid)
    if grid.numbers.size <= MOST_MEANS and _sizes(grid).std() > UNEQUAL:
        raise InputError(
            f"if a line holds one time slice, name the roles with {option('columns')}; "
            f"if a line holds one sample, leave out the first column with {option('index', ':,1:')}."
        )
    return _read_samples(grid)
