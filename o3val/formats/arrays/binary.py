"""Correlators in .npy, .npz and HDF5 files: picking their arrays, and the times and the covariance beside them."""

from collections import Counter
from fnmatch import fnmatchcase
from typing import BinaryIO

import numpy as np

from o3val.data.correlator import check_size
from o3val.errors import InputError, option, warn
from o3val.formats.arrays.container import Container, open_container, refusing_damage
from o3val.formats.labels import ONLY_TIMES, counted_in, is_matsubara, without_counters
from o3val.formats.table import Request, SeveralKeys, Shapes, Table, choose, in_full, indexed, listing, natural_order
from o3val.types import Array

_TIMES, _COVARIANCES = ("times", "t"), ("covariance", "cov")
_REAL, _IMAGINARY = ("r", "re", "real"), ("i", "im", "imag")


def _data(container: Container) -> Shapes:
    """List the arrays other than the times and covariances that stand beside the correlators."""
    return {name: s for name, s in container.shapes.items() if name.rpartition("/")[2] not in _TIMES + _COVARIANCES}


def _beside(container: Container, name: str, candidates: tuple[str, ...]) -> Array | None:
    found = (name[: name.rfind("/") + 1] + each for each in candidates)
    return next((_load(container, each) for each in found if each in container.shapes), None)


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """Return the names of the real and the imaginary field of a compound type."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu" and not dtype[name].shape}
    real, imaginary = ([fields[name] for name in names if name in fields] for names in (_REAL, _IMAGINARY))
    return (real[0], imaginary[0]) if real and imaginary else None


def _load(container: Container, name: str) -> Array:
    stored = container.find(name)
    dtype = stored.dtype
    if dtype.base.kind not in "fiuc" and not _parts(dtype):
        what = "pickled Python objects, which are never loaded" if dtype.kind == "O" else f"entries of type {dtype}"
        raise InputError(f"it holds {what}. Save a plain array of floats.")
    check_size((*stored.shape, -(-dtype.itemsize // 16)))
    values = container.read(stored)
    parts = _parts(dtype)
    return values[parts[0]] + 1j * values[parts[1]] if parts else values


def _series(names: Shapes, key: str) -> list[str]:
    """Return the arrays that a pattern matches, or those of a group whose names differ only in a counter."""
    if "*" in key or "?" in key:
        starts = [key[:end] for end in range(1, len(key)) if key[end] == "/" or key[end - 1] == "*"]
        lost = [name for name in names if names[name] == (0,) and any(fnmatchcase(name, each) for each in starts)]
        return natural_order({*lost, *(name for name in names if fnmatchcase(name, key))})
    members = natural_order(name for name in names if name.startswith(f"{key}/") or not key)
    if len(members) > 1:
        choose(dict.fromkeys(without_counters(members)), None, "array")
    return members


def _keys(container: Container) -> Shapes:
    """Return what --key can name. Rows that differ only in a counter are listed as one pattern."""
    shapes = _data(container) or container.shapes
    keys = {}
    names = natural_order(shapes)
    patterns = without_counters(names)
    sizes = Counter(patterns)
    for name, pattern in zip(names, patterns, strict=True):
        series = len(shapes[name]) == 1 and sizes[pattern] > 5
        keys[pattern if series else name] = (sizes[pattern], *shapes[name]) if series else shapes[name]
    return keys


def chosen(container: Container, key: str | None) -> list[str]:
    """Name the array that `key` picks, or the series of arrays, which hold a configuration each."""
    keys = _keys(container)
    name = in_full(keys, choose(keys, None, "array") if key is None else key.strip("/"))
    if name in container.shapes:
        return [name]
    if key is None:
        raise SeveralKeys(f"it holds a series of arrays. If each is a configuration, give {option('key', repr(name))}.")
    names = _series(_data(container), name) or [choose(keys, name, "array")]
    if lost := [each for each in names if container.shapes[each] == (0,)]:
        raise InputError(f"{len(lost)} of its entries are empty, or link to nothing: {listing(lost)}. Restore them.")
    return names


def contents(file: BinaryIO, kind: str) -> Shapes:
    with refusing_damage(f"this {kind} file"), open_container(file, kind) as container:
        return container.shapes | _keys(container) if len(container.shapes) < 50 else _keys(container)


def _squeezed(values: Array, index: str | None) -> Array:
    values = np.asarray(indexed(values, index))
    return values.squeeze() if values.ndim > 2 else values


def _joined(rows: list[Array], key: str | None) -> Array:
    if len(rows) == 1:
        return rows[0]
    if any(row.squeeze().shape != (rows[0].size,) for row in rows):
        raise InputError(
            f"the arrays under {key!r} must be rows of one length, and the first has the shape {rows[0].shape}. Pick "
            f"one with {option('key')}, or a row of each with {option('index')}."
        )
    return np.reshape(rows, (len(rows), -1))


def _times_in(names: list[str]) -> Array:
    """Read the times from the names of arrays that are one time slice each."""
    found = counted_in(names) if len(set(without_counters(names))) == 1 else []
    if len(found) != 1:
        raise InputError(
            f"its arrays are time slices, but their names show no times. Give {option('first-time')} or "
            f"{option('times')}."
        )
    warn(
        f"The names give the times, from t = {found[0].min():g} to {found[0].max():g} ({option('times')} overrides it)."
    )
    return found[0]


def read_binary(file: BinaryIO, kind: str, request: Request) -> Table:
    """Read one array, or a series as a sample each, with the times and, for a mean, the covariance beside it."""
    with refusing_damage(f"this {kind} file"), open_container(file, kind, request.key) as container:
        if kind == "npy" and (appended := container.find("").appended()):
            warn(f"In the .npy file, {appended}, and are left out. To use them, join the arrays and save them once.")
        names = chosen(container, request.key)
        check_size((len(names), *container.shapes[names[0]]))
        values = _joined([_squeezed(_load(container, name), request.index) for name in names], request.key)
        covariance = _beside(container, names[0], _COVARIANCES) if values.ndim == 1 else None
        times = _beside(container, names[0], _TIMES)
        if times is None and request.transpose and len(names) > 1 and not request.timed:
            times = _times_in(names)
        folder = names[0].rpartition("/")[0]
        for name in container.shapes if times is None else ():
            if name.rpartition("/")[0] == folder and is_matsubara(name.rpartition("/")[2]):
                raise InputError(f"it holds {name[:60]!r}, as for Matsubara frequencies, {ONLY_TIMES}.")
        return Table(values, times, covariance, rows=np.arange(len(names)) if len(names) > 1 else None)
