"""The HDF5 file of an ensemble (docs/formats.md)."""

import os
from dataclasses import asdict, fields
from pathlib import Path
from typing import BinaryIO

import numpy as np

from o3val.data.correlator import check_size
from o3val.data.samples import refuse_holes
from o3val.ensemble import ChainState, Ensemble, Parameters
from o3val.errors import InputError, check_type
from o3val.formats.source import HDF5_ERRORS, naming
from o3val.formats.stored.atomic import new_hdf5
from o3val.types import Array

FORMAT_VERSION = 1


def write_ensemble(path: Path, ensemble: Ensemble, *, compress: bool = False, force: bool = False) -> None:
    """Store an ensemble atomically, with checksums on the data and the metadata."""
    with new_hdf5(path, force=force) as file:
        p = ensemble.parameters
        file.attrs.update(asdict(p), size=f"{p.L}x{p.T}", spin_distances=np.array(p.spin_distances, int))
        file.attrs.update(format_version=FORMAT_VERSION, complete=ensemble.complete)
        file.attrs.update(cpu_seconds=ensemble.cpu_seconds, version=ensemble.version)
        for name, data in (ensemble.measurements | {"replica": ensemble.replica}).items():
            packing = {"compression": "gzip", "shuffle": True} if compress and data.size else {}
            file.create_dataset(name, data=data, fletcher32=data.size > 0, **packing)
        for replica, state in ensemble.states.items():
            group = file.create_group(f"state/{replica}")
            group.attrs["step"] = state.step
            group.create_dataset("spins", data=state.spins, fletcher32=True)
            group.create_dataset("open_bin", data=state.open_bin, fletcher32=True)


def load_ensemble(source: BinaryIO, *, states: bool = False, most: float = np.inf) -> Ensemble:
    """Read an ensemble, if none of its arrays has more than the `most` numbers."""
    import h5py

    def read(dataset: h5py.Dataset) -> Array:
        check_size(dataset.shape, most)
        return dataset[()]

    try:
        with h5py.File(source, "r") as file:  # from a file object, so that HDF5 takes no lock
            attrs = dict(file.attrs)
            if attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"it has the newer format {attrs['format_version']}. Upgrade o3val.")
            values = {f.name: np.asarray(attrs[f.name]).tolist() for f in fields(Parameters)}
            values["spin_distances"] = tuple(values["spin_distances"])
            parameters = Parameters(**values)
            measurements = {name: read(file[name]).astype(float) for name in parameters.shapes}
            if parameters.estimator != "single":  # whose bins may truly be zero
                refuse_holes(measurements["correlator"])
            # A list, since h5py's iterator holds a global lock, and an error half way would never release it.
            groups = list(file["state"].items()) if states and "state" in file else []
            chains = {
                int(name): ChainState(int(group.attrs["step"]), read(group["spins"]), read(group["open_bin"]))
                for name, group in groups
            }
            origin = {"cpu_seconds": float(attrs["cpu_seconds"]), "version": str(attrs["version"])}
            return Ensemble.of(parameters, measurements, replica=read(file["replica"]), states=chains, **origin)
    except InputError:
        raise
    except (*HDF5_ERRORS, AttributeError) as error:
        raise InputError(
            "it is damaged or is not an o3val ensemble, and was left as it is. "
            "Restore it from a copy, or choose another file."
        ) from error


def read_ensemble(path: str | Path, *, states: bool = False) -> Ensemble:
    """Read a file of `o3val.simulate`.

    Parameters
    ----------
    path : path
        The HDF5 file.
    states : bool
        Whether to read the spins too, which resuming needs.
    """
    check_type("the path", path, str | os.PathLike, "the name of a file")
    path = Path(path)
    if not os.path.isfile(path):
        raise InputError(f"there is no file {path}. Check the name.")
    with naming(path), path.open("rb") as file:
        return load_ensemble(file, states=states)
