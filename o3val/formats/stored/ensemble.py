"""An ensemble, the parameters that define it, and its HDF5 file (docs/formats.md)."""

import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import BinaryIO

import numpy as np

from o3val.data.correlator import check_size
from o3val.errors import InputError, check_choice, check_number, check_type
from o3val.formats.source import HDF5_ERRORS, naming
from o3val.formats.stored.atomic import new_hdf5
from o3val.types import Array, record
from o3val.wording import option

FORMAT_VERSION = 1
ESTIMATORS = ("multi", "single", "standard", "pairs")
DATASETS = ("correlator", "link_energy", "spin_correlator", "replica")
# The estimator "pairs" measures on so many evenly spaced time slices, at so many distances between them, with so
# many operators of two particles. At mL = mT = 10 the slices are 0.18/m apart, and the operators reach 9 m.
MEASURED_SLICES, LAGS, OPERATORS = 56, 8, 7
PAIR_SHAPES = {
    "one_particle": (LAGS, OPERATORS + 1),
    "pair_matrix": (LAGS, OPERATORS, OPERATORS),
    "pair_current": (LAGS, OPERATORS),
}


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Everything that determines an ensemble. `steps` and `thermalize` count per replica."""

    beta: float
    L: int
    T: int
    steps: int
    bin: int = 1
    thermalize: int = 0
    replicas: int = 1
    seed: int = 1
    estimator: str = "multi"
    spin_distances: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_number("beta", self.beta, 0, 1e4)
        for name, least in dict(L=2, T=2, steps=1, bin=1, thermalize=0, replicas=1, seed=0).items():
            check_number(name, getattr(self, name), least, 2**63 - 1, whole=True)
        if self.steps % self.bin:
            better = -(-self.steps // self.bin) * self.bin
            raise InputError(
                f"steps ({self.steps}) must be a multiple of bin ({self.bin}). Try {option('steps', better)}."
            )
        check_choice("estimator", self.estimator, ESTIMATORS)
        for distance in self.spin_distances:
            check_number("each of the spin distances", distance, 0, self.L - 1, whole=True)
        if self.pair_shapes and (self.T % MEASURED_SLICES or self.L <= 2 * OPERATORS):
            raise InputError(
                f"the estimator pairs needs L above {2 * OPERATORS}, and a multiple of {MEASURED_SLICES} as T. "
                "Choose such a size."
            )

    @property
    def pair_shapes(self) -> dict[str, tuple[int, ...]]:
        """The name and the shape of what the estimator measures in each bin beyond C(τ), which is mostly nothing."""
        return dict(PAIR_SHAPES) if self.estimator == "pairs" else {}


@record
class ChainState:
    """Where a replica stands: its steps so far, thermalisation included, and its unfinished bin."""

    step: int
    spins: Array
    open_bin: Array


@record
class Ensemble:
    """The measurements of a simulation, in bins that are ordered by replica and then by Monte Carlo time.

    Attributes
    ----------
    parameters : Parameters
        The arguments of `o3val.simulate` that determine it: `beta`, `L`, `T`, `steps`, `bin`, `thermalize`, `replicas`,
        `seed`, `estimator` and `spin_distances`.
    correlator : array, shape (bins, T // 2 + 1)
        The current correlator C(τ) from τ = 0, in lattice units.
    link_energy : array, shape (bins,)
        <σ · σ> on spatial links.
    spin_correlator : array, shape (bins, distances)
        <σ · σ> at the `spin_distances` along the spatial axis.
    replica : array of int, shape (bins,)
        The replica of each bin.
    cpu_seconds : float
        The cost, summed over replicas, without compilation and thermalisation.
    version : str
        The version of o3val that wrote it.
    states : dict
        Where each replica stands, with its spins, if they were kept.
    pairs : dict
        With the estimator "pairs", the arrays `one_particle`, `pair_matrix` and `pair_current` of docs/formats.md.
    """

    parameters: Parameters
    correlator: Array
    link_energy: Array
    spin_correlator: Array
    replica: Array
    cpu_seconds: float
    version: str
    states: dict[int, ChainState] = field(default_factory=dict, repr=False)
    pairs: dict[str, Array] = field(default_factory=dict, repr=False)

    @property
    def complete(self) -> bool:
        """Whether all steps of all replicas are done."""
        return len(self.replica) * self.parameters.bin == self.parameters.steps * self.parameters.replicas


def write_ensemble(path: Path, ensemble: Ensemble, *, compress: bool = False, force: bool = False) -> None:
    """Store an ensemble atomically, with checksums on the data and the metadata."""
    with new_hdf5(path, force=force) as file:
        p = ensemble.parameters
        file.attrs.update(asdict(p), size=f"{p.L}x{p.T}", spin_distances=np.array(p.spin_distances, int))
        file.attrs.update(format_version=FORMAT_VERSION, complete=ensemble.complete)
        file.attrs.update(cpu_seconds=ensemble.cpu_seconds, version=ensemble.version)
        for name, data in ({name: getattr(ensemble, name) for name in DATASETS} | ensemble.pairs).items():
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

    from o3val.formats.arrays.hdf5 import check_written

    def read(dataset: h5py.Dataset) -> Array:
        check_size(dataset.shape, most)
        check_written(dataset)
        return dataset[()]

    try:
        with h5py.File(source, "r") as file:  # from a file object, so that HDF5 takes no lock
            attrs = dict(file.attrs)
            if attrs["format_version"] > FORMAT_VERSION:
                raise InputError(f"it has the newer format {attrs['format_version']}. Upgrade o3val.")
            values = {f.name: np.asarray(attrs[f.name]).tolist() for f in fields(Parameters)}
            values["spin_distances"] = tuple(values["spin_distances"])
            correlator, link, spin = (read(file[name]).astype(float) for name in DATASETS[:3])
            # A list, since h5py's iterator holds a global lock, and an error half way would never release it.
            groups = list(file["state"].items()) if states and "state" in file else []
            chains = {
                int(name): ChainState(int(group.attrs["step"]), read(group["spins"]), read(group["open_bin"]))
                for name, group in groups
            }
            cost, version = float(attrs["cpu_seconds"]), str(attrs["version"])
            parameters = Parameters(**values)
            pairs = {name: read(file[name]).astype(float) for name in parameters.pair_shapes}
            return Ensemble(parameters, correlator, link, spin, read(file["replica"]), cost, version, chains, pairs)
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

    Returns
    -------
    Ensemble

    Raises
    ------
    InputError
        If the file is missing, damaged or no ensemble.
    """
    check_type("the path", path, str | os.PathLike, "the name of a file")
    path = Path(path)
    if not os.path.isfile(path):
        raise InputError(f"there is no file {path}. Check the name.")
    with naming(path), path.open("rb") as file:
        return load_ensemble(file, states=states)
