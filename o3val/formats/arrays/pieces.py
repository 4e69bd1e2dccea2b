"""An array in a .npy, .npz or HDF5 file, read piece by piece along its first axes."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from o3val.errors import InputError
from o3val.formats.arrays.binary import DAMAGE, appended_to, binary_kind, contents, npy_header
from o3val.formats.source import naming
from o3val.formats.table import choose
from o3val.types import Array
from o3val.wording import option

MOST_FORTRAN_BYTES = 500_000_000


class _NpyStream:
    """Slices of a .npy stream. A memory map would count all that was read as resident memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self.shape, self.fortran_order, self.dtype = npy_header(file)
        self._file = file
        self._start = file.tell()

    def __getitem__(self, index: slice | tuple[slice, ...]) -> Array:
        """Read a range that is contiguous: along the first axis, or along the second within one row of the first."""
        slices = index if isinstance(index, tuple) else (index,)
        ranges = [range(*each.indices(size)) for each, size in zip(slices, self.shape, strict=False)]
        rest = self.shape[len(ranges) :]
        entry_bytes = math.prod(rest) * self.dtype.itemsize
        first = np.ravel_multi_index([each.start for each in ranges], self.shape[: len(ranges)])
        self._file.seek(self._start + int(first) * entry_bytes)
        content = self._file.read(math.prod(map(len, ranges)) * entry_bytes)
        return np.frombuffer(content, self.dtype).reshape(*map(len, ranges), *rest)


def _from_npy(file: IO[bytes]) -> Any:
    stream = _NpyStream(file)
    if not stream.fortran_order or stream.dtype.hasobject:
        return stream
    if math.prod(stream.shape) * stream.dtype.itemsize > MOST_FORTRAN_BYTES:
        raise InputError("it is in Fortran order, and too large to read at once. Save numpy.ascontiguousarray of it.")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


class Pieces:
    """A stored array, with its `shape`, its `dtype` and perhaps its `chunks`. A slice is read when it is asked for."""

    def __init__(self, array: Any, path: Path) -> None:
        self.shape = tuple(array.shape)
        self.dtype = array.dtype
        self.chunks = getattr(array, "chunks", None)
        self._array = array
        self._path = path

    def __getitem__(self, index: slice | tuple[slice, ...]) -> Array:
        try:
            return self._array[index]
        except DAMAGE:
            raise InputError(f"{self._path.name} is damaged or cut short. Restore it from a copy.") from None


@contextmanager
def open_pieces(path: Path, key: str | None, *, beside: str | None = None) -> Iterator[Pieces]:
    """Open the array `key`, or the only one other than that named `beside`."""
    with ExitStack() as stack:
        with naming(path):
            file = stack.enter_context(path.open("rb"))
            kind = binary_kind(file)
            if kind is None:
                raise InputError("it is no .npy, .npz or HDF5 file. Save the array as one of these.")
            if kind == "npy" and key is not None:
                raise InputError(f"a .npy file holds one array. Leave out {option('key')}.")
            names = [name for name in contents(file, kind) if name != beside]
            if kind == "npy" and (appended := appended_to(file)):
                raise InputError(f"{appended}, and would not be judged. Join the arrays, and save them once.")
            name = choose(names, key and key.strip("/"), "array")
            file.seek(0)
            if kind == "npy":
                array = _from_npy(file)
            elif kind == "npz":
                array = _from_npy(stack.enter_context(zipfile.ZipFile(file)).open(f"{name}.npy"))
            else:
                from o3val.formats.arrays import hdf5

                array = hdf5.find(stack.enter_context(hdf5.open_tree(file)), name)
        yield Pieces(array, path)
