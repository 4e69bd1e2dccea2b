"""Tables with one value a line, in which the times repeat."""

import numpy as np

from o3val.errors import InputError, warn
from o3val.formats.grid import Grid, constant, signal, whole
from o3val.formats.table import Table
from o3val.types import Array


def _distinct(*columns: Array) -> int:
    return np.unique(columns[0] + 1j * columns[-1] if len(columns) > 1 else columns[0]).size


def _tags(grid: Grid, t: Array) -> list[int]:
    """The columns besides the time that have too few values to be measurements."""
    varying = np.flatnonzero(~constant(grid.values) & ~grid.empty & np.isin(grid.roles, ["_", "label"]))
    most = len(t) // _distinct(t) + 1
    return [j for j in varying.tolist() if j != grid.clock and _distinct(grid.values[:, j]) <= most]


def _configurations(grid: Grid, t: Array, tags: list[int]) -> list[int]:
    """The columns that tell samples apart. A tag that cannot do so alone is taken too, and then refused."""
    if "cfg" in grid.roles or grid.request.columns:
        return list(np.flatnonzero(grid.roles == "cfg"))
    unique = [j for j in tags if _distinct(t, grid.values[:, j]) == len(t)]
    counting = [j for j in unique if grid.roles[j] == "_" and whole(grid.values[:, j])]
    return counting[-1:] if unique else sorted(tags, key=lambda j: _distinct(grid.values[:, j]))[-1:]


def _one_of(grid: Grid, column: int) -> str:
    return f"--key {grid.names[column]}={grid.values[0, column]:.15g}"


def _sample_numbers(t: Array, lines: Array) -> Array:
    """Without a column for it, the order must show the samples: they follow each other, or the times do."""
    count = np.unique(t).size
    if np.all(np.diff(t) >= 0):
        return np.arange(t.size) - np.searchsorted(t, t)
    period = int(np.argmax(np.append(t[1:], t[0]) == t[0])) + 1
    for wrong in np.flatnonzero(t != np.resize(t[:period], t.size))[:1]:
        raise InputError(
            f"line {lines[wrong]} has t = {t[wrong]:g}, not {t[wrong % period]:g}. Repair it, or name a column of "
            "configurations (--columns)."
        )
    return np.arange(t.size) // count


def read_long(grid: Grid) -> Table:
    """Samples x time slices, in the order of the configurations' numbers."""
    table, lines = grid.values, grid.lines
    times, slot = np.unique(t := table[:, grid.clock], return_inverse=True)
    tags = [] if grid.request.columns else _tags(grid, t)
    counters = _configurations(grid, t, tags)
    free = [j for j in grid.numbers if j not in tags and grid.roles[j] in ("_", "re")]
    alive = (j for j in free if len(free) == 1 or any(signal(table[t == each, j]) for each in times[:20]))
    column = grid.correlator_column(list(alive) or free[:1], cfg=next(iter(counters), None))
    labels = [j for j in tags if grid.roles[j] == "label"]
    for j in labels if "cfg" not in grid.roles else ():
        raise InputError(f"it holds a correlator for each {grid.names[j]}. Pick one, as with {_one_of(grid, j)}.")

    sample = np.zeros(len(table), int) if counters else _sample_numbers(t, lines)
    for j in counters:
        sample = np.unique(sample * len(table) + np.unique(table[:, j], return_inverse=True)[1], return_inverse=True)[1]
    place = sample * times.size + slot
    order = np.argsort(place, kind="stable")
    for i in np.flatnonzero(np.diff(place[order]) == 0)[:1]:
        other = [j for j in tags if table[order[i], j] != table[order[i + 1], j]] or [j for j in counters if j in tags]
        raise InputError(
            f"lines {lines[order[i]]} and {lines[order[i + 1]]} have the same time and configuration. If a further "
            "column tells samples apart, give it the role cfg too (--columns); "
            f"if correlators, pick one ({_one_of(grid, other[0]) if other else '--key COLUMN=VALUE'})."
        )
    if len(table) != (sample.max() + 1) * times.size:
        short = int(np.argmin(np.bincount(sample)))
        absent = np.setdiff1d(times, times[slot[sample == short]])[0]
        raise InputError(f"the sample from line {lines[sample == short][0]} on lacks t = {absent:g}. Is it cut short?")
    if "error" in grid.roles:
        warn("The errors of single samples are not used.")
    hint = next((_one_of(grid, j) for j in counters), None)
    return Table(table[order, column].reshape(-1, times.size), times, rows=order[:: times.size], one_sample=hint)
