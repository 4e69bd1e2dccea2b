"""Correlators in .npy, .npz and HDF5 files. Shapes are checked before reading, and nothing is unpickled."""

import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from tokenize import TokenError
from typing import IO

import numpy as np
from numpy.lib import format as npy

from o3val.data.correlator import check_size
from o3val.errors import InputError
from o3val.formats.table import Table, choose
from o3val.types import Array

_TIMES, _COVARIANCES = ("times", "t"), ("covariance", "cov")
_DAMAGE = (OSError, ValueError, EOFError, KeyError, RuntimeError, TokenError, zipfile.BadZipFile, zlib.error)


def _check(shape: tuple[int, ...] | None, dtype: np.dtype) -> None:
    if dtype.kind not in "fiuc" or shape is None:
        what = "pickled Python objects, which are never loaded" if dtype.kind == "O" else f"entries of type {dtype}"
        raise InputError(f"it holds {what}. Save a plain array of floats.")
    check_size(shape)


def _read_npy(file: IO[bytes]) -> Array:
    header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = header(file)
    _check(shape, dtype)
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _from_container(names: list[str], load: Callable[[str], Array], key: str | None) -> Table:
    """One array, with the times and, for a mean, the covariance that stand beside it."""
    main = [name for name in names if name.rpartition("/")[2] not in _TIMES + _COVARIANCES]
    name = choose(names if key else main or names, key and key.strip("/"), "array")
    group, values = name[: name.rfind("/") + 1], load(name)

    def beside(candidates: tuple[str, ...]) -> Array | None:
        return next((load(group + each) for each in candidates if group + each in names), None)

    return Table(values, beside(_TIMES), beside(_COVARIANCES) if values.ndim == 1 else None)


def _npy(path: Path, key: str | None) -> Table:
    if key is not None:
        raise InputError("a .npy file holds one array. Leave out --key.")
    with path.open("rb") as file:
        return Table(_read_npy(file))


def _npz(path: Path, key: str | None) -> Table:
    with zipfile.ZipFile(path) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
        if not names:
            raise InputError("it is a zip archive without arrays. Unpack it, or save a spreadsheet as CSV.")
        return _from_container(names, lambda name: _read_npy(archive.open(f"{name}.npy")), key)


def _hdf5(path: Path, key: str | None) -> Table:
    import h5py

    with h5py.File(path, "r") as file:
        names: list[str] = []
        file.visititems(lambda name, item: names.append(name) if isinstance(item, h5py.Dataset) and item.ndim else None)

        def load(name: str) -> Array:
            _check(file[name].shape, file[name].dtype)
            return file[name][()]

        return _from_container(names, load, key)


def read_binary(path: Path, kind: str, key: str | None) -> Table:
    try:
        return {"npy": _npy, "npz": _npz, "HDF5": _hdf5}[kind](path, key)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"this {kind} file is damaged or cut short. Restore it from a copy.") from error
