"""The arrays of an HDF5 file, through links of any kind. HDF5 itself is silent about much that is missing."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py

from o3val.errors import InputError
from o3val.formats.table import Shapes
from o3val.types import Array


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


def _reaches_out(tree: h5py.File) -> bool:
    def outside(name: str, link: object) -> bool | None:
        item = tree[name] if isinstance(link, h5py.HardLink) else None
        stored_elsewhere = isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)
        return bool(stored_elsewhere or isinstance(link, h5py.ExternalLink)) or None

    return bool(tree.visititems_links(outside))


@contextmanager
def open_tree(file: BinaryIO) -> Iterator[h5py.File]:
    """Open from the file object, so that HDF5 takes no lock. Other files can be found only from its path."""
    with h5py.File(file, "r") as tree:
        if not _reaches_out(tree):
            yield tree
            return
    if not hasattr(file, "name"):
        raise InputError("it links to other files, which a pipe cannot reach. Give its path.")
    with h5py.File(file.name, "r", locking=False) as tree:
        yield tree


def _check_sources(dataset: h5py.Dataset) -> None:
    """Refuse a virtual dataset with a missing source, which it would read as zeros."""
    here = Path(dataset.file.filename)
    sources = dataset.virtual_sources()
    for source in sources:
        name = Path(here.name if source.file_name == "." else source.file_name)
        path = next((each for each in (here.parent / name, here.parent / name.name, name) if each.is_file()), None)
        with h5py.File(path or here, "r", locking=False) as tree:
            item = path and tree.get(source.dset_name)
            if not isinstance(item, h5py.Dataset) or item.size < source.vspace.get_select_npoints():
                raise InputError(
                    f"{dataset.name} is made from {source.dset_name} in {name}, which is missing or short. Restore it."
                )
            if item.is_virtual:
                _check_sources(item)
    if sum(source.vspace.get_select_npoints() for source in sources) < dataset.size:
        raise InputError(f"a part of the virtual dataset {dataset.name} has no source. Read its sources themselves.")


def find(tree: h5py.File, name: str) -> h5py.Dataset:
    dataset = tree.get(name)
    if dataset is None:
        link = tree.get(name, getlink=True)
        target = f"{link.path} in {link.filename}" if isinstance(link, h5py.ExternalLink) else link.path
        raise InputError(f"{name} is a link to {target}, which is missing. Restore it, or remove the link.")
    if dataset.is_virtual:
        _check_sources(dataset)
    return dataset


def read(dataset: h5py.Dataset) -> Array:
    try:
        return dataset[()]
    except OSError:
        properties = dataset.id.get_create_plist()
        for code, *_, name in map(properties.get_filter, range(properties.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{dataset.name} needs the compression filter {code} {name.decode(errors='replace')}. "
                    "Name its folder in HDF5_PLUGIN_PATH, or save the data without it."
                ) from None
        raise
