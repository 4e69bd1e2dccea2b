"""The ways in which a table can hold a correlator. Each says whether it fits, and exactly one must."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from o3val.errors import InputError
from o3val.formats.table import Table
from o3val.formats.text.grid import Grid
from o3val.formats.text.long_table import read_long
from o3val.formats.text.mean_table import MOST_MEANS, read_by_time, without_summary
from o3val.formats.text.wide_table import samples_by_row
from o3val.types import Array
from o3val.wording import option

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


def _values_fit(grid: Grid) -> bool:
    return not grid.request.transpose and grid.repeats


def _slices_fit(grid: Grid) -> bool:
    if grid.request.transpose or grid.clock is None or grid.repeats:
        return False
    return _surely_times(grid) or (grid.numbers.size <= MOST_MEANS and _sizes(grid).std() > UNEQUAL)


def _samples_fit(grid: Grid) -> bool:
    return grid.request.transpose or grid.clock is None or not (grid.repeats or _surely_times(grid))


def _read_samples(grid: Grid) -> Table:
    found = samples_by_row(grid.values, grid.header, grid.request)
    if grid.errors is None:
        return without_summary(found)
    if not found.is_one_row or found.values.size != grid.errors.size:
        raise InputError(
            f"values with errors are means, not samples. Pick the row of one correlator ({option('index')})."
        )
    return Table(found.values, found.times, errors=grid.errors.ravel())


def _name_the_roles() -> str:
    return f"name the roles with {option('columns')}"


def _leave_out_the_first() -> str:
    return f"leave out the first column with {option('index', ':,1:')}"


class Layout(NamedTuple):
    what: str
    way_out: Callable[[], str]
    """by which it alone fits"""
    fits: Callable[[Grid], bool]
    read: Callable[[Grid], Table]


LAYOUTS = [
    Layout("one value", _name_the_roles, _values_fit, read_long),
    Layout("one time slice", _name_the_roles, _slices_fit, read_by_time),
    Layout("one sample", _leave_out_the_first, _samples_fit, _read_samples),
]


def read_grid(grid: Grid) -> Table:
    if grid.request.transpose and (grid.request.columns or grid.request.key):
        raise InputError(
            f"{option('transpose')} makes each column a sample. Leave it out, or else {option('columns')} and "
            f"{option('key')}."
        )
    [layout, *others] = fitting = [each for each in LAYOUTS if each.fits(grid)]
    if others:
        raise InputError("; ".join(f"if a line holds {each.what}, {each.way_out()}" for each in fitting) + ".")
    if grid.request.key is not None and grid.clock is None:
        raise InputError(f"{grid.request.key!r} names no tag or block of it. Leave out {option('key')}.")
    return layout.read(grid)
