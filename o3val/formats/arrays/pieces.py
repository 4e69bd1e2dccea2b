"""Arrays that may be too large to read at once, as those of `check-spins` are."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from o3val.errors import InputError
from o3val.formats.arrays.binary import chosen
from o3val.formats.arrays.container import Container, binary_kind, open_container, refusing_damage
from o3val.formats.source import naming
from o3val.types import Array

MOST_BYTES = 500_000_000  # of an array that can only be read whole


def _sliceable(container: Container, name: str) -> Any:
    array = container.find(name)
    if array.dtype.hasobject or not (getattr(array, "fortran_order", False) or getattr(array, "external", None)):
        return array
    if array.nbytes > MOST_BYTES:
        raise InputError("it is too large to read at once, in Fortran order or external storage. Save it plainly.")
    return container.read(array)


class Pieces:
    """An array, or a series of them as one, with a `shape` and a `dtype`. A slice is read when it is asked for."""

    def __init__(self, container: Container, names: list[str], path: Path) -> None:
        if len({container.shapes[name] for name in names}) > 1:
            raise InputError(f"the arrays from {names[0]} to {names[-1]} differ in shape. Pick those of one kind.")
        self._container, self._names, self._path = container, names, path
        self._first = _sliceable(container, names[0])
        self.shape = (len(names), *self._first.shape) if names[1:] else tuple(self._first.shape)
        self.dtype = self._first.dtype
        self.chunks = None if names[1:] else getattr(self._first, "chunks", None)

    def __getitem__(self, index: tuple[slice, ...]) -> Array:
        with refusing_damage(self._path.name):
            if not self._names[1:]:
                return self._first[index]
            within = index[1:] or (slice(None),)
            return np.array([_sliceable(self._container, name)[within] for name in self._names[index[0]]])


@contextmanager
def open_pieces(path: Path, key: str | None, *, beside: str | None = None) -> Iterator[Pieces]:
    """Open what `key` picks, as for a correlator. The array that is named `beside` does not count."""
    with ExitStack() as stack:
        with naming(path):
            file = stack.enter_context(path.open("rb"))
            if not (kind := binary_kind(file)):
                raise InputError("it is no .npy, .npz or HDF5 file. Save the array as one of these.")
            with refusing_damage(f"this {kind} file"):
                container = stack.enter_context(open_container(file, kind, key))
                container.shapes.pop(str(beside).strip("/"), None)
                if kind == "npy" and (appended := container.find("").appended()):
                    raise InputError(f"{appended}, and would not be judged. Join the arrays, and save them once.")
                pieces = Pieces(container, chosen(container, key), path)
        yield pieces
