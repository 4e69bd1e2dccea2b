"""`read_correlator`: any supported file, recognised by its content."""

from __future__ import annotations

import glob
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from os.path import exists
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from o3val.data.correlator import MOST_VALUES, SAMPLE_KINDS, Correlator, check_size
from o3val.data.foreign import ensemble_correlator
from o3val.errors import InputError, check_choice, check_number, check_type, keeping_warnings, option, warn
from o3val.formats.arrays import binary, pyerrors_json
from o3val.formats.arrays.container import binary_kind
from o3val.formats.completion import refuse_channels, to_correlator, with_covariance, with_times
from o3val.formats.source import naming, open_source, read_text
from o3val.formats.stored.ensemble import load_ensemble
from o3val.formats.stored.ownership import COPY, RUN, identify
from o3val.formats.table import Request, Shapes, Table, natural_order
from o3val.formats.text import reader as text
from o3val.formats.text.grid import Grid
from o3val.formats.text.layouts import read_grid
from o3val.formats.text.wide_table import samples_by_row
from o3val.types import Array, as_numbers

Paths = str | PathLike[str] | Sequence[str | PathLike[str]]


def _text_of(file: BinaryIO) -> str:
    content = read_text(file)
    if re.match(r"\s*<(?:[?!]|([\w:.-]+)[^>]*>.*</\1>)", content[:10_000] + content[-1000:], re.DOTALL):
        raise InputError("it is XML, which is not a supported format. Convert it to a table, .npy or HDF5.")
    return content


def _is_json(content: str) -> bool:
    return content[:100].lstrip().startswith("{")


def _laid_out(table: Table, request: Request) -> Table:
    """Lay out an array, under the rules for a text's columns unless it brings its times."""
    values = table.values
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            f"expected samples x time slices, not the shape {values.shape}. Pick two axes with {option('index')}."
        )
    if np.iscomplexobj(values):
        if values.imag.any():
            warn("The data are complex, and their real part is used.")
        values = values.real
    if values.ndim == 2 and table.times is None:
        rows = 1 + np.arange(len(values))
        return read_grid(Grid(values.astype(float, copy=False), [], rows, replace(request, key=None)))
    if request.columns or (request.transpose and values.ndim == 1):
        raise InputError(
            f"the array is one row, or brings its times. Leave out {option('columns')} and {option('transpose')}."
        )
    return replace(table, values=values.T if request.transpose else values)


def _read_table(file: BinaryIO, request: Request) -> Table:
    if kind := binary_kind(file):
        return _laid_out(binary.read_binary(file, kind, request), request)
    content = _text_of(file)
    if not _is_json(content):
        return text.read_table(content, request)
    if request.index or request.columns or request.transpose:
        raise InputError(
            f"a pyerrors file describes itself. Leave out {option('index')}, {option('columns')} and "
            f"{option('transpose')}."
        )
    return pyerrors_json.read_pyerrors(content, request.key)


def _one_each(paths: list[Path], request: Request) -> Table:
    """Read several files, as a configuration each."""
    tables = []
    for path in paths:
        with naming(path), open_source(path) as file:
            table = _read_table(file, request)
            tables.append(table)
            first = tables[0]
            if not table.is_one_row:
                raise InputError(
                    f"one of several files must be one configuration, not of the shape {table.values.shape}. "
                    f"Pick one with {table.one_sample or option('index')}, or join the files."
                )
            if table.values.size != first.values.size or not np.array_equal(table.times, first.times):  # type: ignore[arg-type]
                raise InputError(f"its time slices differ from those of {paths[0].name}. Give files of one kind.")
            check_size((len(paths), table.values.size))
    values = np.array([table.values.ravel() for table in tables])
    times = first.times
    with naming(paths[0]):
        return samples_by_row(values, [], replace(request, transpose=False)) if times is None else Table(values, times)


def _covariance(path: Path) -> Array:
    with naming(path), open_source(path) as file:
        kind = binary_kind(file)
        return binary.read_binary(file, kind, Request()).values if kind else text.read_matrix(_text_of(file))


def expand(paths: Paths) -> list[Path]:
    """Return the files in numerical order. A name with * or ? that no file has is a pattern."""
    names = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    for name in names:
        check_type("a file", name, str | PathLike, "given by its name")
    found = [Path(each) for name in names for each in (not exists(name) and glob.glob(str(name))) or [str(name)]]
    if not found:
        raise InputError("name at least one file.")
    return natural_order(found)


def contents(path: Path) -> Shapes:
    """Return the keys of a file, with their shapes."""
    with naming(path), open_source(path) as file:
        if kind := binary_kind(file):
            return binary.contents(file, kind)
        content = _text_of(file)
        return pyerrors_json.contents(content) if _is_json(content) else text.contents(content)


@keeping_warnings
def read_correlator(
    path: Paths,
    *,
    key: str | None = None,
    kind: str = "raw",
    times: ArrayLike | None = None,
    first_time: int | None = None,
    covariance: str | Path | None = None,
    configurations: int | None = None,
    transpose: bool = False,
    keep_repeats: bool = False,
    columns: str | Sequence[str] | None = None,
    index: str | None = None,
    source: int | None = None,
    error: float | None = None,
) -> Correlator:
    """Read a correlator from a file, whose format is recognised by its content. docs/formats.md lists the formats.

    Parameters
    ----------
    path : path, or list of paths
        Text, .npy, .npz, HDF5, pyerrors JSON or an o3val ensemble. Several files are a configuration each, and "-"
        is standard input.
    key : str, optional
        The tag, block, column, dataset, group or matrix element, if the file holds several correlators.
    kind : str
        Whether the rows are "raw", "jackknife" or "bootstrap" samples.
    times : array_like, optional
        The time of every slice. By default it is the file's, or else 0, 1, 2, …
    first_time : int, optional
        The number of the first slice, in place of `times`.
    covariance : path, optional
        A file with the covariance of the mean, if `path` holds a mean.
    configurations : int, optional
        The number of configurations behind bootstrap samples or a covariance.
    transpose : bool
        Whether the rows are time slices.
    keep_repeats : bool
        Whether to accept rows that repeat, or that are of very different sizes.
    columns : str or list of str, optional
        The role of each column of a table, from "cfg", "t", "re", "im", "error" and "_".
    index : str, optional
        A part of the array, as NumPy writes it: ":,0,:".
    source : int, optional
        The number of the source's slice. It counts slices, whatever the unit of the file's times.
    error : float, optional
        One error for every slice, in the units of C, if the file holds a mean without errors. Zero says that the mean
        is exact but for its rounding.

    Examples
    --------
    >>> import numpy as np, o3val
    >>> noise = np.random.default_rng(1).normal(1, 0.01, (100, 16))
    >>> np.savetxt("pion.txt", np.exp(-0.3 * np.arange(16)) * noise)
    >>> o3val.read_correlator("pion.txt").describe()
    '100 raw samples of t = 0 to 15'
    """
    check_number("the error", 0 if error is None else error, 0)
    check_type("key", key, str | None, "text")
    check_type("index", index, str | None, "text")
    check_choice("kind of samples", kind, SAMPLE_KINDS)
    check_type("the covariance", covariance, str | PathLike | None, "the name of a file")
    check_number("the first time", 0 if first_time is None else first_time, 0, 1e6)
    if times is not None and first_time is not None:
        raise InputError(f"{option('times')} gives the first time too. Leave out {option('first-time')}.")
    times = None if times is None else as_numbers(times, "times")
    [path, *others] = paths = expand(path)
    listed = ",".join(map(str, np.array(columns, object).flat)).lower().replace(" ", "")
    roles = None if columns is None else tuple(listed.split(","))
    slices = 0 if times is None else times.size
    request = Request(key, index, roles, transpose, slices, timed=slices > 0 or first_time is not None)
    if others:
        table = _one_each(paths, request)
    else:
        with naming(path), open_source(path) as file:
            if key in (None, "correlator") and identify(file)[0] in (RUN, COPY):
                others_given = kind != "raw" or covariance or source or configurations or error is not None
                if others_given or replace(request, key=None) != Request():
                    raise InputError("it is an o3val ensemble, which describes itself. Leave out the input options.")
                return ensemble_correlator(load_ensemble(file, most=MOST_VALUES))
            table = _read_table(file, request)
    matrix = None if covariance is None else _covariance(Path(covariance))
    labelled = request.timed or table.times is not None
    with naming(path):
        table = with_times(with_covariance(table, matrix), times, first_time)
        if not (keep_repeats or key == "*" or "cfg" in (roles or ())):  # by each, the user vouches for the rows
            refuse_channels(table, indexable=table.rows is None and not (others or index or transpose))
        data = to_correlator(table, kind, configurations, keep_repeats, error)
    return replace(data, source=source, factor_error=table.factor_error, labelled=labelled)
