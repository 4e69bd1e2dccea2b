"""The arrays of an HDF5 file, through links of any kind.

HDF5 looks for other files in the working folder too, so a file that is missing from its place is refused here. HDF5
also fills in zeros for whatever was never written, which `refuse_holes` sees in the samples.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from o3val.errors import InputError
from o3val.formats.table import Shapes
from o3val.types import Array

SPARE_FILES = 100  # that the process may have open besides


def shapes(group: h5py.Group, prefix: str = "", above: tuple[object, ...] = ()) -> Shapes:
    """Return the shapes of all arrays in the group.

    A link without a target counts as an empty row, so that it is not passed over.
    """
    found: Shapes = {}
    for name in list(group):
        item = group.get(name)
        if isinstance(item, h5py.Group) and item not in (group, *above):
            found |= shapes(item, f"{prefix}{name}/", (group, *above))
        elif item is None or getattr(item, "shape", None):
            found[f"{prefix}{name}"] = (0,) if item is None else item.shape
    return found


def _other_files(dataset: h5py.Dataset) -> set[str]:
    sources = [source.file_name for source in dataset.virtual_sources()] if dataset.is_virtual else []
    return {*sources, *(name for name, _, _ in dataset.external or ())}


def _first_other_file(tree: h5py.File) -> str | None:
    def named_by(name: str, link: object) -> str | None:
        item = tree.get(name) if isinstance(link, h5py.HardLink) else None
        if isinstance(item, h5py.Dataset):
            return min(_other_files(item), default=None)
        return link.filename if isinstance(link, h5py.ExternalLink) else None

    return tree.visititems_links(named_by)


def _by_name(path: Path) -> h5py.File:
    """Open with the usual lock, as the same Python may have done already; or without, if another process holds it."""
    try:
        return h5py.File(path.absolute(), "r")
    except OSError:
        return h5py.File(path.absolute(), "r", locking=False)


@contextmanager
def open_tree(file: BinaryIO) -> Iterator[h5py.File]:
    """Open from the file object, so that HDF5 takes no lock. Other files can be found only from its path."""
    with h5py.File(file, "r") as tree:
        if not (other := _first_other_file(tree)):
            yield tree
            return
    if not hasattr(file, "name"):
        raise InputError("it links to other files, which a pipe cannot reach. Give its path.")
    path = Path(file.name)  # if it is a symbolic link, the other files may lie beside its target
    with _by_name(path if (path.parent / other).is_file() else path.resolve()) as tree:
        yield tree


def _beside(dataset: h5py.Dataset, name: str) -> Path:
    """Find a file that the dataset names. One with an absolute name may have moved along with it."""
    here = Path(dataset.file.filename)
    path = here if name == "." else here.parent / name
    if Path(name).is_absolute() and not path.is_file():
        path = here.with_name(path.name)
    if not path.is_file():
        raise InputError(f"{dataset.name} is made from {name}, which is missing. Restore it.")
    return path


def find(tree: h5py.File, name: str) -> h5py.Dataset:
    """Give a dataset, if its files are there. A file that HDF5 found in the working folder has a relative name."""
    dataset = tree.get(name)
    if dataset is None or not (dataset.file == tree or Path(dataset.file.filename).is_absolute()):
        link = tree.get(name, getlink=True)
        target = (
            f"{link.path} in {link.filename}" if isinstance(link, h5py.ExternalLink) else getattr(link, "path", name)
        )
        raise InputError(f"{name} is a link to {target}, which is missing. Restore it.")
    files = [_beside(dataset, other) for other in _other_files(dataset)]
    if hasattr(os, "sysconf") and len(files) + SPARE_FILES > os.sysconf("SC_OPEN_MAX") > 0:
        raise InputError(
            f"{name} is made from {len(files)} files, and HDF5 may not open so many at once. Raise that limit: "
            f"ulimit -n {2 * (len(files) + SPARE_FILES)}"
        )
    return dataset


def _stored_outside(dataset: h5py.Dataset) -> Array:
    content = b""
    for name, offset, size in dataset.external:
        if wanted := min(size, dataset.nbytes - len(content)):
            with _beside(dataset, name).open("rb") as file:
                file.seek(offset)
                content += (part := file.read(wanted))
            if len(part) < wanted:
                raise InputError(f"{dataset.name} is made from {name}, which is short. Restore it.")
    return np.frombuffer(content, dataset.dtype).reshape(dataset.shape)


def read(dataset: h5py.Dataset) -> Array:
    """Give all numbers. Those that equal a fill value other than zero were never written, and become NaN."""
    try:
        values = _stored_outside(dataset) if dataset.external else dataset[()]
    except OSError:
        properties = dataset.id.get_create_plist()
        for code, *_, name in map(properties.get_filter, range(properties.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{dataset.name} needs the compression filter {code} {name.decode(errors='replace')}. "
                    "Name its folder in HDF5_PLUGIN_PATH, or save the data without it."
                ) from None
        if dataset.is_virtual:
            raise InputError(f"a source of {dataset.name} is short or damaged. Restore it.") from None
        raise
    if values.dtype.kind == "f" and dataset.fillvalue:
        return np.where(values == dataset.fillvalue, np.nan, values)
    return values
