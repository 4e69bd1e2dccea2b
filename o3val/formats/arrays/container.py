"""The arrays in a .npy, .npz or HDF5 file. Shapes are known first, and nothing is unpickled."""

import io
import math
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tokenize import TokenError
from typing import IO, Any, BinaryIO, NamedTuple

import numpy as np
from numpy.lib import format as npy

from o3val.errors import InputError, option
from o3val.formats.source import HDF5_ERRORS, is_hdf5, peek
from o3val.formats.table import Shapes
from o3val.types import Array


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


@contextmanager
def refusing_damage(subject: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (*HDF5_ERRORS, EOFError, SyntaxError, IndexError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{subject} is damaged or cut short. Restore it from a copy.") from error


class Npy:
    """A .npy stream. A memory map would count all that was read as resident memory."""

    def __init__(self, file: IO[bytes]) -> None:
        file.seek(0)
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        self.shape, self.fortran_order, self.dtype = header(file)
        self.nbytes = math.prod(self.shape) * self.dtype.itemsize
        self._file = file
        self._start = file.tell()

    def appended(self) -> str | None:
        """Say what follows the array, as after a second `numpy.save` into its file. NumPy ignores that."""
        surplus = 0 if self.dtype.hasobject else self._file.seek(0, io.SEEK_END) - self._start - self.nbytes
        return f"{surplus} more bytes follow its first array, of the shape {self.shape}" if surplus > 0 else None

    def read(self) -> Array:
        self._file.seek(0)
        return npy.read_array(self._file, allow_pickle=False)

    def __getitem__(self, slices: tuple[slice, ...]) -> Array:
        """Read a range that is contiguous: along the first axis, or along the second within one row of the first."""
        ranges = [range(*each.indices(size)) for each, size in zip(slices, self.shape, strict=False)]
        rest = self.shape[len(ranges) :]
        entry_bytes = math.prod(rest) * self.dtype.itemsize
        first = np.ravel_multi_index([each.start for each in ranges], self.shape[: len(ranges)])
        self._file.seek(self._start + int(first) * entry_bytes)
        content = self._file.read(math.prod(map(len, ranges)) * entry_bytes)
        return np.frombuffer(content, self.dtype).reshape(*map(len, ranges), *rest)


class Container(NamedTuple):
    """`find` gives a stored array with its `shape` and its `dtype`, and `read` gives all of its numbers."""

    shapes: Shapes
    find: Callable[[str], Any]
    read: Callable[[Any], Array] = Npy.read


@contextmanager
def open_container(file: BinaryIO, kind: str, key: str | None = None) -> Iterator[Container]:
    if kind == "npy":
        if key is not None:
            raise InputError(f"a .npy file holds one array. Leave out {option('key')}.")
        yield Container({"": Npy(file).shape}, lambda _: Npy(file))
    elif kind == "npz":
        with zipfile.ZipFile(file) as archive:
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            if not names:
                raise InputError("it is a zip archive without arrays. Unpack it, or save a spreadsheet as CSV.")
            shapes = {name[:-4]: Npy(archive.open(name)).shape for name in names}
            yield Container(shapes, lambda name: Npy(archive.open(f"{name}.npy")))
    else:
        from o3val.formats.arrays import hdf5

        with hdf5.open_tree(file) as tree:
            yield Container(hdf5.shapes(tree), lambda name: hdf5.find(tree, name), hdf5.read)
