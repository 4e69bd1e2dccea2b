"""`read_correlator`: any supported file, recognised by its content."""

import gzip
import zlib
from pathlib import Path

import h5py
import numpy as np
from numpy.typing import ArrayLike

from o3val.data.correlator import Correlator
from o3val.errors import InputError, warn
from o3val.formats.binary import read_binary
from o3val.formats.cells import decode
from o3val.formats.ensemble import Ensemble, is_ensemble, read_ensemble
from o3val.formats.pyerrors_json import read_pyerrors
from o3val.formats.table import Table
from o3val.formats.text import read_text

MOST_TEXT_BYTES = 500_000_000


def file_text(path: Path) -> str:
    """The decoded content of a text file, which may be gzipped."""
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
    content = b""
    if small := path.stat().st_size <= MOST_TEXT_BYTES:
        try:
            with gzip.open(path) if packed else path.open("rb") as source:
                content = source.read(MOST_TEXT_BYTES + 1 if packed else -1)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("this gzip file is damaged or cut short. Restore it from a copy.") from None
    if not small or len(content) > MOST_TEXT_BYTES:
        raise InputError(f"text is limited to {MOST_TEXT_BYTES // 10**6} MB. Bin the samples, or save them as .npy.")
    return decode(content)


def _read_table(path: Path, key: str | None) -> Table:
    with path.open("rb") as file:
        head = file.read(6)
    if head[:1] == b"\x80" and head[1:2] <= b"\x05":
        raise InputError("it is a pickle, and those are never loaded. Save the samples with numpy.save.")
    kind = "npy" if head == b"\x93NUMPY" else "npz" if head[:4] == b"PK\3\4" else "HDF5" if h5py.is_hdf5(path) else ""
    if kind:
        return read_binary(path, kind, key)
    text = file_text(path)
    return read_pyerrors(text, key) if text[:100].lstrip().startswith("{") else read_text(text, key)


def _load(path: Path, key: str | None) -> Table:
    try:
        return _read_table(path, key)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the name.") from None
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def ensemble_correlator(ensemble: Ensemble) -> Correlator:
    """An ensemble's bins, as input for `reconstruct`."""
    if len(ensemble.correlator) < 2:
        raise InputError("the run has fewer than two bins. Let it go on, or use a smaller --bin.")
    return Correlator.from_samples(ensemble.correlator, period=ensemble.parameters.T, keep_repeats=True)


def read_correlator(
    path: str | Path,
    *,
    key: str | None = None,
    kind: str = "raw",
    times: ArrayLike | None = None,
    first_time: int | None = None,
    covariance: str | Path | None = None,
    configurations: int | None = None,
    transpose: bool = False,
    keep_repeats: bool = False,
) -> Correlator:
    """Read raw, jackknife or bootstrap samples (`kind`), or a mean with a `covariance` file.

    `key` picks a tag, a dataset or a matrix element. Columns are the times 0, 1, 2, … unless the
    file, `times` or `first_time` says otherwise. docs/formats.md lists the formats.
    """
    path = Path(path)
    if configurations is not None and configurations < 2:
        raise InputError(f"the number of configurations must be at least 2, not {configurations}.")
    if key in (None, "correlator") and is_ensemble(path):
        if kind != "raw" or transpose or any(option is not None for option in (times, first_time, covariance)):
            raise InputError(f"{path.name} is an o3val ensemble, which describes itself. Leave out the input options.")
        ensemble = read_ensemble(path)
        if not ensemble.complete:
            warn(f"{path.name} is an unfinished run; its {len(ensemble.replica)} finished bins are used.")
        return ensemble_correlator(ensemble)
    table = _load(path, key)
    values = table.values.T if transpose else table.values
    matrix = table.covariance if covariance is None else _load(Path(covariance), None).values
    if matrix is not None:
        if values.size != max(values.shape, default=0):
            raise InputError(f"{path.name} holds several rows, but with a covariance it must hold the mean alone.")
        values = values.ravel()
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            f"{path.name}: expected samples x time slices, not the shape {values.shape}. Save one channel."
        )
    if np.iscomplexobj(values):
        warn("The data are complex, and their real part is used.")
        values = values.real
    count = values.shape[-1]
    if times is None:
        known = first_time is None and table.times is not None and not transpose
        times = table.times if known else (first_time or 0) + np.arange(count)
    if matrix is not None:
        return Correlator.from_mean(values, matrix, times=times, configurations=configurations)
    if values.ndim == 2 and np.asarray(times).size == count and (missing := np.isnan(values).all(axis=0)).any():
        warn(f"Left out τ = {', '.join(map(str, np.asarray(times)[missing]))}: NaN in every sample.")
        values, times = values[:, ~missing], np.asarray(times)[~missing]
    options = {"kind": kind, "configurations": configurations, "keep_repeats": keep_repeats}
    try:
        return Correlator.from_samples(values, times=times, **options)  # type: ignore[arg-type]
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
