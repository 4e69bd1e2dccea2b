"""Correlators in .npy, .npz and HDF5 files. Shapes are checked before reading, and nothing is unpickled."""

import io
import math
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fnmatch import fnmatchcase
from tokenize import TokenError
from typing import IO, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from o3val.data.correlator import check_size
from o3val.errors import InputError, warn
from o3val.formats.labels import ONLY_TIMES, counted_in, is_matsubara, without_counters
from o3val.formats.source import HDF5_ERRORS, is_hdf5, peek
from o3val.formats.table import Request, SeveralKeys, Shapes, Table, choose, in_full, indexed, natural_order
from o3val.types import Array
from o3val.wording import option

_TIMES, _COVARIANCES = ("times", "t"), ("covariance", "cov")
_REAL, _IMAGINARY = ("r", "re", "real"), ("i", "im", "imag")
DAMAGE = *HDF5_ERRORS, EOFError, SyntaxError, IndexError, TokenError, zipfile.BadZipFile, zlib.error


def binary_kind(file: BinaryIO) -> str | None:
    """Recognise "npy", "npz" or "HDF5" by the file's first bytes. A pickle is refused."""
    head = peek(file, 6)
    if head[:1] == b"\x80" and head[1:2] <= b"\x05":
        raise InputError("it is a pickle, and those are never loaded. Save the samples with numpy.save.")
    if head == b"\x93NUMPY":
        return "npy"
    if head[:4] == b"PK\3\4":
        return "npz"
    return "HDF5" if is_hdf5(file) else None


class Container(NamedTuple):
    shapes: Shapes
    load: Callable[[str], Array]
    only: str | None = None
    """the name of the one array, if all others are links to it"""

    @property
    def data(self) -> Shapes:
        """Without the times and covariances that stand beside the correlators."""
        return {name: s for name, s in self.shapes.items() if name.rpartition("/")[2] not in _TIMES + _COVARIANCES}

    def beside(self, name: str, candidates: tuple[str, ...]) -> Array | None:
        found = (name[: name.rfind("/") + 1] + each for each in candidates)
        return next((self.load(each) for each in found if each in self.shapes), None)


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """Return the names of the real and the imaginary field of a compound type."""
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "fiu" and not dtype[name].shape}
    real, imaginary = ([fields[name] for name in names if name in fields] for names in (_REAL, _IMAGINARY))
    return (real[0], imaginary[0]) if real and imaginary else None


def _load(shape: tuple[int, ...], dtype: np.dtype, read: Callable[[], Array]) -> Array:
    if dtype.base.kind not in "fiuc" and not _parts(dtype):
        what = "pickled Python objects, which are never loaded" if dtype.kind == "O" else f"entries of type {dtype}"
        raise InputError(f"it holds {what}. Save a plain array of floats.")
    check_size((*shape, -(-dtype.itemsize // 16)))
    values = read()
    parts = _parts(dtype)
    return values[parts[0]] + 1j * values[parts[1]] if parts else values


def npy_header(file: IO) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Read the shape, whether the order is Fortran's, and the type. The file is left at the start of the numbers."""
    header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    return header(file)


def _shape_and_type(file: IO) -> tuple[tuple[int, ...], np.dtype]:
    shape, _, dtype = npy_header(file)
    file.seek(0)
    return shape, dtype


def appended_to(file: IO) -> str | None:
    """Say what follows the array of a .npy file, as after a second `numpy.save` into it. NumPy ignores that."""
    file.seek(0)
    shape, _, dtype = npy_header(file)
    end = file.tell() + math.prod(shape) * dtype.itemsize
    surplus = 0 if dtype.hasobject else file.seek(0, io.SEEK_END) - end
    file.seek(0)
    return f"{surplus} more bytes follow its first array, of the shape {shape}" if surplus > 0 else None


def _read_npy(file: IO) -> Array:
    return _load(*_shape_and_type(file), lambda: npy.read_array(file, allow_pickle=False))


@contextmanager
def _open(file: BinaryIO, kind: str) -> Iterator[Container]:
    try:
        if kind == "npy":
            yield Container({"": _shape_and_type(file)[0]}, lambda _: _read_npy(file))
        elif kind == "npz":
            with zipfile.ZipFile(file) as archive:
                names = [name for name in archive.namelist() if name.endswith(".npy")]
                if not names:
                    raise InputError("it is a zip archive without arrays. Unpack it, or save a spreadsheet as CSV.")
                shapes = {name[:-4]: _shape_and_type(archive.open(name))[0] for name in names}
                yield Container(shapes, lambda name: _read_npy(archive.open(f"{name}.npy")))
        else:
            from o3val.formats.arrays import hdf5

            def load(name: str) -> Array:
                dataset = hdf5.find(tree, name)
                return _load(dataset.shape, dataset.dtype, lambda: hdf5.read(dataset))

            with hdf5.open_tree(file) as tree:
                shapes = hdf5.shapes(tree)
                aliases = len(shapes) < 50 and len({tree.get(name) for name in shapes}) == 1
                yield Container(shapes, load, min(shapes) if aliases and min(map(sum, shapes.values())) else None)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"this {kind} file is damaged or cut short. Restore it from a copy.") from error


def _series(names: Shapes, key: str) -> list[str]:
    """Return the arrays that a pattern matches, or those of a group whose names differ only in a counter."""
    if "*" in key or "?" in key:
        return natural_order(name for name in names if fnmatchcase(name, key))
    members = natural_order(name for name in names if name.startswith(f"{key}/") or not key)
    if len(members) > 1:
        choose(dict.fromkeys(without_counters(members)), None, "array")
    return members


def _keys(container: Container) -> Shapes:
    """Return what --key can name. Rows that differ only in a counter are listed as one pattern."""
    shapes = container.data or container.shapes
    keys = {}
    names = natural_order(shapes)
    patterns = without_counters(names)
    sizes = Counter(patterns)
    for name, pattern in zip(names, patterns, strict=True):
        series = len(shapes[name]) == 1 and sizes[pattern] > 5
        keys[pattern if series else name] = (sizes[pattern], *shapes[name]) if series else shapes[name]
    return keys


def contents(file: BinaryIO, kind: str) -> Shapes:
    with _open(file, kind) as container:
        return container.shapes | _keys(container) if len(container.shapes) < 50 else _keys(container)


def _squeezed(values: Array, index: str | None) -> Array:
    values = np.asarray(indexed(values, index))
    return values.squeeze() if values.ndim > 2 else values


def _joined(rows: list[Array], key: str) -> Array:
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
    if kind == "npy" and request.key is not None:
        raise InputError(f"a .npy file holds one array. Leave out {option('key')}.")
    with _open(file, kind) as container:
        if kind == "npy" and (appended := appended_to(file)):
            warn(f"In the .npy file, {appended}, and are left out. To use them, join the arrays and save them once.")
        keys = _keys(container)
        key = container.only or choose(keys, None, "array") if request.key is None else request.key.strip("/")
        key = in_full(keys, key)
        if request.key is None and key not in container.shapes:
            raise SeveralKeys(
                f"it holds a series of arrays. If each is one configuration, give {option('key', repr(key))}."
            )
        names = [key] if key in container.shapes else _series(container.data, key) or [choose(keys, key, "array")]
        check_size((len(names), *container.shapes[names[0]]))
        values = _joined([_squeezed(container.load(name), request.index) for name in names], key)
        covariance = container.beside(names[0], _COVARIANCES) if values.ndim == 1 else None
        times = container.beside(names[0], _TIMES)
        if times is None and request.transpose and len(names) > 1 and not request.timed:
            times = _times_in(names)
        folder = names[0].rpartition("/")[0]
        for name in container.shapes if times is None else ():
            if name.rpartition("/")[0] == folder and is_matsubara(name.rpartition("/")[2]):
                raise InputError(f"it holds {name[:60]!r}, as for Matsubara frequencies, {ONLY_TIMES}.")
        return Table(values, times, covariance)
