"""Tables with one value a line, in which the times repeat."""

import numpy as np

from o3val.errors import InputError, option
from o3val.formats.table import Table
from o3val.formats.text.grid import PLAIN, Grid, constant, signal, whole
from o3val.types import Array


def _distinct(column: Array) -> int:
    return np.unique(column, return_counts=True)[0].size  # with counts, NumPy sorts, which is quicker than its hashing


def _tags(grid: Grid, t: Array) -> list[int]:
    """Return the columns besides the time that have too few values to be measurements."""
    varying = np.flatnonzero(~constant(grid.values) & ~grid.empty & np.isin(grid.roles, ["_", "label"]))
    most = len(t) // _distinct(t) + 1
    return [j for j in varying.tolist() if j != grid.clock and _distinct(grid.values[:, j]) <= most]


def _configurations(grid: Grid, t: Array, tags: list[int]) -> list[int]:
    """Return the columns that tell samples apart. A tag that cannot do so alone is taken too, and then refused."""
    if "cfg" in grid.roles or grid.request.columns:
        return list(np.flatnonzero(grid.roles == "cfg"))
    unique = [j for j in tags if _distinct(t + 1j * grid.values[:, j]) == len(t)]
    counting = [j for j in unique if grid.roles[j] == "_" and whole(grid.values[:, j])]
    return counting[-1:] if unique else sorted(tags, key=lambda j: _distinct(grid.values[:, j]))[-1:]


def _one_of(grid: Grid, columns: list[int]) -> str:
    return option("key", ",".join(f"{grid.names[j]}={grid.values[0, j]:.15g}" for j in columns) or "COLUMN=VALUE")


def _sample_numbers(t: Array, lines: Array) -> Array:
    """Return the number of each row's sample.

    Without a column for it, the order must show the samples: they follow each other, or the times do.
    """
    if np.all(np.diff(t) >= 0):
        return np.arange(t.size) - np.searchsorted(t, t)
    period = np.argmax(np.roll(t, -1) == t[0]) + 1
    for wrong in np.flatnonzero(t != np.resize(t[:period], t.size)):
        raise InputError(
            f"line {lines[wrong]} has t = {t[wrong]:g}, not {t[wrong % period]:g}. Repair it, or name a column of "
            f"configurations ({option('columns')})."
        )
    return np.arange(t.size) // _distinct(t)


def _changes(column: Array, slices: list[Array]) -> bool:
    """Say whether a column's mean differs at all between the rows of some time slices."""
    means = np.array([column[rows].mean() for rows in slices])
    error = np.median([column[rows].std() / np.sqrt(rows.sum()) for rows in slices])
    return bool(np.ptp(means) > PLAIN * error)


def _value_column(grid: Grid, t: Array, times: Array, tags: list[int], counters: list[int]) -> int:
    """Find the correlator's column.

    Among several, none is the correlator that is zero within errors, or the same, at all times.
    """
    free = [j for j in grid.numbers if j not in tags and grid.roles[j] in ("_", "re")]
    early = [t == each for each in times[:20]] if len(free) > 1 else []
    alive = [j for j in free if any(signal(grid.values[rows, j]) for rows in early)]
    changing = [j for j in alive if _changes(grid.values[:, j], early)]
    return grid.correlator_column(changing or alive or free[:1], dict.fromkeys(counters, "cfg"))


def _numbered(columns: Array) -> Array:
    """Return each row's rank among the distinct rows. NumPy's own `unique` over rows is many times slower."""
    rank = np.zeros(len(columns), int)
    for column in columns.T:
        rank = np.unique(rank * len(columns) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    return rank


def _twice(grid: Grid, rows: Array, tags: list[int], counters: list[int]) -> InputError:
    """Word the refusal of two rows. If rows repeat in all tags, then no tag counts the configurations."""
    labels = np.column_stack([grid.values[:, grid.clock], grid.values[:, counters + tags]])
    repeats = _numbered(labels).max() + 1 < len(labels)
    naming = [j for j in tags if repeats or j not in counters]
    return InputError(
        f"lines {grid.lines[rows[0]]} and {grid.lines[rows[1]]} have the same time and configuration. If a further "
        f"column tells samples apart, give it the role cfg too ({option('columns')}); if correlators, pick one "
        f"({_one_of(grid, naming)})."
    )


def read_long(grid: Grid) -> Table:
    """Read samples x time slices, in the order of the configurations' numbers."""
    table, lines = grid.values, grid.lines
    t = table[:, grid.clock]
    times, slot = np.unique(t, return_inverse=True)
    tags = [] if grid.request.columns else _tags(grid, t)
    counters = _configurations(grid, t, tags)
    column = _value_column(grid, t, times, tags, counters)
    if (labels := [j for j in tags if grid.roles[j] == "label"]) and "cfg" not in grid.roles:
        name = grid.names[labels[0]]
        raise InputError(f"it holds a correlator for each {name}. Pick one, as with {_one_of(grid, labels)}.")

    sample = _numbered(table[:, counters]) if counters else _sample_numbers(t, lines)
    place = sample * times.size + slot
    order = np.argsort(place, kind="stable")
    for i in np.flatnonzero(np.diff(place[order]) == 0):
        raise _twice(grid, order[i : i + 2], tags, counters)
    if len(table) != (sample.max() + 1) * times.size:
        short = sample == np.argmin(np.bincount(sample))
        absent = np.setdiff1d(times, t[short])[0]
        raise InputError(f"the sample from line {lines[short][0]} on lacks t = {absent:g}. Is it cut short?")
    grid.name_unused(dict.fromkeys(counters, "cfg") | {grid.clock: "t", column: "re"}, of_samples=True)
    hint = _one_of(grid, counters) if counters else None
    return Table(table[order, column].reshape(-1, times.size), times, rows=order[:: times.size], one_sample=hint)
