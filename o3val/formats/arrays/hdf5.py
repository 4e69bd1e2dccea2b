"""The arrays of an HDF5 file, through links of any kind.

HDF5 fills in zeros for whatever is missing, and looks for other files in the working folder too. Both are refused here.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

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
        if not _reaches_out(tree):
            yield tree
            return
    if not hasattr(file, "name"):
        raise InputError("it links to other files, which a pipe cannot reach. Give its path.")
    with _by_name(Path(file.name)) as tree:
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


def _check_sources(dataset: h5py.Dataset) -> None:
    points = 0
    for space, file_name, name, source_space in dataset.virtual_sources():
        unlimited = space.get_select_type() == h5py.h5s.SEL_HYPERSLABS and space.is_regular_hyperslab()
        unlimited = unlimited and h5py.h5s.UNLIMITED in np.ravel(np.array(space.get_regular_hyperslab(), object))
        with _by_name(_beside(dataset, file_name)) as tree:
            item = find(tree, name) if name in tree else None
            if item is None or item.external:
                raise InputError(f"{dataset.name} is made from {name} in {file_name}, which is not there. Restore it.")
            wanted = item.size if unlimited else space.get_select_npoints()
            in_part = not unlimited and source_space.get_select_type() == h5py.h5s.SEL_HYPERSLABS
            if item.size < wanted or (in_part and np.any(np.array(source_space.get_select_bounds()[1]) >= item.shape)):
                raise InputError(f"{dataset.name} is made from {name} in {file_name}, which is short. Restore it.")
        points += wanted
    if points < dataset.size:
        raise InputError(f"a part of the virtual dataset {dataset.name} has no source. Read its sources themselves.")


def check_written(dataset: h5py.Dataset) -> None:
    chunks = dataset.chunks or dataset.shape
    grid = [math.ceil(size / max(chunk, 1)) for size, chunk in zip(dataset.shape, chunks, strict=True)]
    written = dataset.id.get_num_chunks() if dataset.chunks else bool(dataset.id.get_storage_size())
    if written < math.prod(grid):
        starts = {dataset.id.get_chunk_info(number).chunk_offset for number in range(written)}
        corners = (tuple(np.multiply(place, chunks).tolist()) for place in np.ndindex(*grid))
        first = next(corner for corner in corners if corner not in starts)
        raise InputError(
            f"{math.prod(grid) - written} of {math.prod(grid)} chunks of {dataset.name} were never written, the first "
            f"at the index {first}. Let the job finish, or save the rows that are done."
        )


def find(tree: h5py.File, name: str) -> h5py.Dataset:
    """Give a dataset, if all of it is there. A file that HDF5 found in the working folder has a relative name."""
    dataset = tree.get(name)
    if dataset is None or not (dataset.file == tree or Path(dataset.file.filename).is_absolute()):
        link = tree.get(name, getlink=True)
        target = (
            f"{link.path} in {link.filename}" if isinstance(link, h5py.ExternalLink) else getattr(link, "path", name)
        )
        raise InputError(f"{name} is a link to {target}, which is missing. Restore it, or remove the link.")
    if dataset.is_virtual:
        _check_sources(dataset)
    elif not dataset.external:
        check_written(dataset)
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
    try:
        return _stored_outside(dataset) if dataset.external else dataset[()]
    except OSError:
        properties = dataset.id.get_create_plist()
        for code, *_, name in map(properties.get_filter, range(properties.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                raise InputError(
                    f"{dataset.name} needs the compression filter {code} {name.decode(errors='replace')}. "
                    "Name its folder in HDF5_PLUGIN_PATH, or save the data without it."
                ) from None
        raise
