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

from o3val.errors import InputError, check_number, check_type, warn
from o3val.formats.atomic import sole_writer
from o3val.formats.ensemble import Ensemble, Parameters, read_ensemble
from o3val.lattice.diagnostics import diagnose
from o3val.threads import cores
from o3val.types import Progress, Row, as_numbers

THERMALIZE = 400  # multi-cluster steps; over twenty autocorrelation times up to β = 1.85
MOST_SITES, MOST_REPLICAS = 2**30, 100_000  # labels are 32-bit


def _defaults(p: Parameters) -> dict[str, int]:
    sweep, volume, steps = 1.0, min(p.L * p.T, MOST_SITES), p.steps
    if p.estimator == "single":
        cluster = math.exp(7.5 * min(p.beta - 0.8, 5))  # roughly the mean size: 457 at β = 1.63
        sweep = volume / max(1, min(cluster, volume / 2))
    most = 20 * 10 ** int(math.log10(max(sweep, 1)))
    bin = next((size for size in range(min(most, steps), 0, -1) if steps % size == 0), 1)
    return {"bin": bin, "thermalize": math.ceil(THERMALIZE * sweep), "replicas": cores(), "seed": 1}


def _check_memory(p: Parameters, local_workers: int) -> None:
    volume, bins = p.L * p.T, p.replicas * (p.steps // p.bin)
    need = volume * (36 * p.replicas + 64 * min(local_workers, p.replicas)) + 24 * bins * (p.T // 2 + 2)
    have = psutil.virtual_memory().total
    if need > have:
        raise InputError(
            f"{p.replicas} replicas of {p.L}x{p.T} with {bins} bins need about {need / 1e9:.3g} GB of memory, "
            f"and this machine has {have / 1e9:.3g} GB. Use a smaller lattice, fewer replicas or a larger bin."
        )
    if volume > MOST_SITES or p.replicas > MOST_REPLICAS:
        raise InputError(f"the limits are 2^30 sites and {MOST_REPLICAS} replicas. Ask for less.")


def _check_continues(p: Parameters, stored: Parameters, name: str) -> None:
    for key, old in asdict(stored).items():
        new = getattr(p, key)
        if new < old if key in ("steps", "replicas") else new != old:
            raise InputError(
                f"{name} holds a run with {key} = {old}, not {new}, and was left as it is. "
                "Repeat its parameters (steps and replicas may grow), or choose another file."
            )


def simulate(
    *,
    beta: float,
    size: tuple[int, int],
    steps: int,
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
    """Simulate the O(3) model on an L x T torus, `size = (L, T)`.

    `steps` and `thermalize` count per replica, and the `estimator` is "multi" by default.
    With `out`, the run is checkpointed there, and a run found there is resumed or extended; options left out are
    then taken from it. Replicas run on `workers` threads or on `executor`, which changes nothing in the result.
    """
    workers = cores(workers)
    check_type("the executor", executor, Executor | None, "a concurrent.futures.Executor")
    check_type("out", out, str | os.PathLike | None, "a path")
    if as_numbers(size, "size").shape != (2,):
        raise InputError("the size must be (L, T).")
    check_number("beta", beta, 0, 1e4)
    path, (L, T) = None if out is None else Path(out), size
    asked = Parameters(beta=float(beta), L=L, T=T, steps=steps, estimator="multi" if estimator is None else estimator)
    given: Row = {"bin": bin, "thermalize": thermalize, "replicas": replicas, "seed": seed, "estimator": estimator}
    given["spin_distances"] = None if spin_distances is None else tuple(np.ravel(np.array(spin_distances, object)))

    def parameters(defaults: Row) -> Parameters:
        p = replace(asked, **{key: defaults[key] if value is None else value for key, value in given.items()})
        _check_memory(p, 0 if executor else workers)
        return p

    p = parameters(asdict(asked) | _defaults(asked))
    with ExitStack() as stack:
        stored = None
        if path:
            if not path.parent.is_dir() or path.is_dir():
                raise InputError(f"cannot write {path}: name a file in a folder that exists.")
            stack.enter_context(sole_writer(path))
            if path.exists() and path.stat().st_size:
                stored = read_ensemble(path, states=True)
                p = parameters(asdict(stored.parameters))
                _check_continues(p, stored.parameters, path.name)
        from o3val.lattice.replicas import Run, run_replicas  # loads numba, so refusals come first

        executor = executor or stack.enter_context(ThreadPoolExecutor(workers))
        ensemble = run_replicas(Run(p, stored), executor, path, progress)
    for message in diagnose(ensemble).warnings:
        warn(message)
    return ensemble
