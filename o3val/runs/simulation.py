"""`simulate`: defaults, refusals, and resuming from a file."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import psutil

from o3val.ensemble import Ensemble, Parameters
from o3val.errors import InputError, check_number, check_type, option, warn
from o3val.formats.stored.atomic import sole_writer
from o3val.formats.stored.ensemble import read_ensemble
from o3val.formats.stored.ownership import added_to_an_ensemble, other_parameter
from o3val.lattice.diagnostics import diagnose
from o3val.threads import cores
from o3val.types import Progress, Row, as_numbers

THERMALIZE = 400  # multi-cluster steps; over twenty autocorrelation times up to β = 1.85
MOST_SITES, MOST_REPLICAS = 2**30, 100_000  # labels are 32-bit


def _defaults(p: Parameters) -> Row:
    sweep = 1.0
    volume = min(p.L * p.T, MOST_SITES)
    steps = p.steps
    if p.estimator == "single":
        cluster = math.exp(7.5 * min(p.beta - 0.8, 5))  # roughly the mean size: 457 at β = 1.63
        sweep = volume / max(1, min(cluster, volume / 2))
    most = 20 * 10 ** int(math.log10(max(sweep, 1)))
    bin = next((size for size in range(min(most, steps), 0, -1) if steps % size == 0), 1)
    return {"bin": bin, "thermalize": math.ceil(THERMALIZE * sweep), "replicas": cores(), "seed": 1}


def _check_memory(p: Parameters, local_workers: int) -> None:
    volume = p.L * p.T
    bins = p.replicas * (p.steps // p.bin)
    numbers = sum(map(math.prod, p.shapes.values()))  # in a bin
    need = volume * (36 * p.replicas + 64 * min(local_workers, p.replicas)) + 24 * bins * numbers
    have = psutil.virtual_memory().total
    if need > have:
        raise InputError(
            f"{p.replicas} replicas of {p.L}x{p.T} with {bins} bins need about {need / 1e9:.3g} GB of memory, "
            f"and this machine has {have / 1e9:.3g} GB. Use a smaller lattice, fewer replicas or a larger bin."
        )
    if volume > MOST_SITES or p.replicas > MOST_REPLICAS:
        raise InputError(f"the limits are 2^30 sites and {MOST_REPLICAS} replicas. Ask for less.")


def _new_parameters(given: Row) -> Parameters:
    """Complete what the user gave with the defaults."""
    for name, needed in {"beta": "beta", "L": "size", "steps": "steps"}.items():
        if name not in given:
            raise InputError(f"there is no run to resume, and a new one needs {option(needed)}. Add it.")
    essentials = Parameters(**{name: given[name] for name in ("beta", "L", "T", "steps", "estimator") if name in given})
    return replace(essentials, **(_defaults(essentials) | given))


def _resumed_parameters(given: Row, stored: Parameters, name: str) -> Parameters:
    """Complete what the user gave with the parameters of a stored run, which it must continue."""
    parameters = replace(stored, **given)
    if difference := other_parameter(asdict(stored), asdict(parameters)):
        raise InputError(
            f"{name} holds a run with {difference}, and was left as it is. "
            "Repeat its parameters (steps and replicas may grow), or choose another file."
        )
    return parameters


def _refuse_additions(path: Path) -> None:
    with path.open("rb") as file:
        if added := added_to_an_ensemble(file):
            raise InputError(f"{added!r} was added to {path.name}, and would be lost. Move it to another file.")


def simulate(
    *,
    beta: float | None = None,
    size: tuple[int, int] | None = None,
    steps: int | None = None,
    bin: int | None = None,
    thermalize: int | None = None,
    replicas: int | None = None,
    seed: int | None = None,
    estimator: str | None = None,
    spin_distances: Sequence[int] | None = None,
    out: str | Path | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Ensemble:
    """Simulate the O(3) model on a torus with cluster updates, and measure its current correlator.

    A new run needs `beta`, `size` and `steps`. A resumed run takes every option that is left out from its file.

    Parameters
    ----------
    beta : float
        The coupling in the action S = -β Σ σ(x) · σ(x + μ).
    size : tuple of int
        (L, T), the numbers of sites in space and in time.
    steps : int
        The measured steps of each replica.
    bin : int, optional
        The steps that are averaged into one stored sample. The default is up to 20, and more for "single".
    thermalize : int, optional
        The steps of each replica before it is measured. The default is 400, and more for "single".
    replicas : int, optional
        The number of independent chains. The default is one for each core.
    seed : int, optional
        All random numbers derive from it. The default is 1.
    estimator : str, optional
        "multi" (the default) for the multi-cluster estimator, "single" for the paper's two-cluster estimator,
        "standard" for the product of the currents, or "pairs" for that and the correlators of two-particle operators.
    spin_distances : list of int, optional
        Distances along the spatial axis at which <σ · σ> is measured too.
    out : path, optional
        An HDF5 file, in which the run is checkpointed. A run that is found there is resumed or extended.
    workers : int, optional
        The number of threads, which changes nothing in the result. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        It runs the replicas in place of those threads, as a Dask cluster can.
    progress : callable, optional
        It is called with the number of steps done and the number in all.

    Examples
    --------
    >>> import o3val
    >>> ensemble = o3val.simulate(beta=1.0, size=(16, 16), steps=2000, replicas=2)
    >>> ensemble.correlator.shape
    (200, 9)
    """
    workers = cores(workers)
    check_type("the executor", executor, Executor | None, "a concurrent.futures.Executor")
    check_type("out", out, str | os.PathLike | None, "a path")
    given: Row = {"steps": steps, "bin": bin, "thermalize": thermalize, "replicas": replicas, "seed": seed}
    given["estimator"] = estimator
    if beta is not None:
        check_number("beta", beta, 0, 1e4)
        given["beta"] = float(beta)
    if size is not None:
        if as_numbers(size, "size").shape != (2,):
            raise InputError("the size must be (L, T).")
        given["L"], given["T"] = size
    if spin_distances is not None:
        given["spin_distances"] = tuple(np.ravel(np.array(spin_distances, object)))
    given = {name: value for name, value in given.items() if value is not None}

    path = None if out is None else Path(out)
    with ExitStack() as stack:
        if path:
            if not path.parent.is_dir() or path.is_dir():
                raise InputError(f"cannot write {path}: name a file in a folder that exists.")
            stack.enter_context(sole_writer(path))
        if path and path.exists() and path.stat().st_size:
            stored = read_ensemble(path, states=True)
            parameters = _resumed_parameters(given, stored.parameters, path.name)
            _refuse_additions(path)
        else:
            stored = None
            parameters = _new_parameters(given)
        _check_memory(parameters, 0 if executor else workers)
        from o3val.runs.replicas import Checkpoint, Run, run_replicas  # loads numba, so refusals come first

        executor = executor or stack.enter_context(ThreadPoolExecutor(workers))
        ensemble = run_replicas(Run(parameters, stored), executor, Checkpoint(path) if path else None, progress)
    for message in diagnose(ensemble).warnings:
        warn(message)
    return ensemble
