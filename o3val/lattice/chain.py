"""One replica's Markov chain, advanced by a pure function that any executor can run."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from o3val.ensemble import MEASURED_SLICES, ChainState, Parameters
from o3val.jit import compiled
from o3val.lattice import clusters, single_cluster
from o3val.lattice.multi_estimator import add_folded, add_lagged_products, add_multi_estimate
from o3val.lattice.pair_estimator import pair_estimates, plane_waves
from o3val.lattice.row import Row
from o3val.lattice.single_cluster import Cluster, cluster_buffer
from o3val.lattice.streams import draw, f32, random_frame, replica_key, u64
from o3val.lattice.terms import Workspace, total, workspace
from o3val.types import Array


@compiled
def add_spin_products(spins: Array, distances: Array, weight: float, out: Array) -> None:
    """Add weight · <σ(x)·σ(x + distances[k])> along the spatial axis to out[k], for spins (3, T, L)."""
    _, T, L = spins.shape
    for k, d in enumerate(distances):
        columns = np.zeros(L, f32)  # a sum for each x, which is vector work
        for t in range(T):
            a, b, c = spins[0, t], spins[1, t], spins[2, t]
            for start, partner, count in (0, d, L - d), (L - d, 0, d):  # the second stretch wraps round
                for i in range(count):
                    x, y = u64(start + i), u64(partner + i)
                    columns[x] += a[x] * a[y] + b[x] * b[y] + c[x] * c[y]
        out[k] += weight * columns.astype(np.float64).sum() / (L * T)


@compiled
def add_standard_estimate(spins: Array, beta: float, correlator: Array) -> None:
    """Add C(τ) = 1/(L T) Σ_t J(t)·J(t + τ), with J(t) = β Σ_x σ(x) ∧ σ(x + 1), to `correlator`."""
    _, T, L = spins.shape
    lags = np.zeros(T)
    current = np.empty(T)
    links = np.empty(L, f32)
    for r in range(3):
        for t in range(T):
            a = spins[r, t]
            b = spins[(r + 1) % 3, t]
            links[L - 1] = a[L - 1] * b[0] - b[L - 1] * a[0]
            for x in range(L - 1):
                links[x] = a[x] * b[x + 1] - b[x] * a[x + 1]
            current[t] = total(links)
        add_lagged_products(current, lags)
    add_folded(lags, beta**2 / (L * T), correlator)


class Task(NamedTuple):
    """The steps `first` to `first + steps - 1` of a chain, and the bins to which their measurements are added."""

    beta: float
    key: np.uint64
    first: int
    steps: int
    rows: Array  # one for each bin, and none during the thermalisation
    parts: Row
    bin: int  # the steps of a bin
    offset: int  # those of the first bin that are done already
    distances: Array  # 1 for the link energy, and then those of the spin correlator, which follows it in a row


@compiled
def _run_multi(spins: Array, bonds: Array, labels: Array, improved: bool, work: Workspace, task: Task) -> None:
    for n in range(task.steps):
        clusters.update(spins, task.beta, draw(task.key, task.first + n), bonds, labels)
        if task.rows.size:
            row = task.rows[(task.offset + n) // task.bin]
            if improved:
                add_multi_estimate(spins, labels, task.beta, work, row[task.parts.correlator])
            else:
                add_standard_estimate(spins, task.beta, row[task.parts.correlator])
            add_spin_products(spins, task.distances, 1.0, row[task.parts.link_energy.start :])


@compiled
def _add(values: Array, out: Array) -> None:
    for i in range(values.size):
        out[i] += values[i]


@compiled
def _run_pairs(spins: Array, bonds: Array, labels: Array, waves: Array, task: Task) -> None:
    _, T, L = spins.shape
    marks = np.zeros(T * L, np.int32)
    for n in range(task.steps):
        clusters.update(spins, task.beta, draw(task.key, task.first + n), bonds, labels)
        if task.rows.size:
            row = task.rows[(task.offset + n) // task.bin]
            add_standard_estimate(spins, task.beta, row[task.parts.correlator])
            add_spin_products(spins, task.distances, 1.0, row[task.parts.link_energy.start :])
            one_particle, matrix, current = pair_estimates(spins, labels, task.beta, T // MEASURED_SLICES, waves, marks)
            _add(one_particle.ravel(), row[task.parts.one_particle])
            _add(matrix.ravel(), row[task.parts.pair_matrix])
            _add(current.ravel(), row[task.parts.pair_current])


@compiled
def _run_single(sites: Array, L: int, r: Cluster, u: Cluster, task: Task) -> None:
    volume = len(sites)
    free = np.ones(volume, np.uint8)
    field = np.zeros(volume, f32)
    frame = np.empty((3, 3), f32)
    stride = volume // 32 + 1  # passes over the whole lattice come at fixed counts, rarely enough to cost little
    weight = task.bin / ((task.bin + stride - 1) // stride)
    for n in range(task.steps):
        step = draw(task.key, task.first + n)
        random_frame(draw(step, 0), frame)
        n_r = single_cluster.flip_cluster(sites, L, task.beta, frame[0], draw(step, 1), r, free)
        n_u = single_cluster.flip_cluster(sites, L, task.beta, frame[1], draw(step, 2), u, free)
        if (task.first + n) % stride == 0:
            single_cluster.normalise(sites)
        if task.rows.size:
            row = task.rows[(task.offset + n) // task.bin]
            single_cluster.add_two_cluster_estimate(r, n_r, u, n_u, L, task.beta, field, row[task.parts.correlator])
            if (task.offset + n) % task.bin % stride == 0:
                spins = sites.T[:3].copy().reshape(3, volume // L, L)
                add_spin_products(spins, task.distances, weight, row[task.parts.link_energy.start :])


def _driver(p: Parameters, start: Array) -> tuple[Callable[[Task], None], Array]:
    """Give the loop of the estimator, and a view (3, T, L) of the copy of the spins that it updates."""
    if p.estimator == "single":
        volume = p.L * p.T
        sites = np.zeros((volume, 4), f32)
        view = sites.T[:3].reshape(start.shape)
        view[:] = start
        return partial(_run_single, sites, p.L, cluster_buffer(volume), cluster_buffer(volume)), view
    spins = start.copy()
    # NumPy asks for huge pages, which spare a large lattice most misses of the TLB. Compiled code does not.
    bonds = np.empty((p.T, p.L), np.uint8)
    labels = np.empty((3, p.T * p.L), np.uint32)
    if p.estimator == "pairs":
        return partial(_run_pairs, spins, bonds, labels, plane_waves(p.L)), spins
    return partial(_run_multi, spins, bonds, labels, p.estimator == "multi", workspace(p.L, p.T)), spins


def start(p: Parameters, replica: int) -> ChainState:
    """Start a replica. Even replicas start ordered and odd ones at random, so their agreement tests thermalisation."""
    spins = np.zeros((3, p.T, p.L), f32)
    if replica % 2:
        spins[:] = np.random.default_rng([p.seed, replica]).standard_normal(spins.shape, f32)
        spins /= np.linalg.norm(spins, axis=0)
    else:
        spins[0] = 1
    return ChainState(0, spins, np.zeros(Row.of(p).size))


def advance(p: Parameters, replica: int, state: ChainState | None, count: int) -> tuple[ChainState, Array, float]:
    """Take up to `count` steps, stopping where the thermalisation or the run ends.

    Returns the new state, the bins finished on the way, and the CPU seconds without compilation.
    The input is left unchanged, and the chain does not depend on how it is cut into calls.
    """
    state = state or start(p, replica)
    measuring = state.step >= p.thermalize
    end = p.thermalize + p.steps if measuring else p.thermalize
    count = min(count, end - state.step)
    offset = (state.step - p.thermalize) % p.bin
    parts = Row.of(p)
    rows = np.zeros(((offset + count) // p.bin + 1 if measuring else 0, parts.size))
    rows[:1] = state.open_bin
    task = Task(
        beta=float(p.beta),
        key=replica_key(p.seed, replica),
        first=state.step,
        steps=count,
        rows=rows,
        parts=parts,
        bin=p.bin,
        offset=offset,
        distances=np.array([1, *p.spin_distances]),
    )
    run, spins = _driver(p, state.spins)
    run(task._replace(steps=0))  # compiles
    begin = time.thread_time()
    with np.errstate(over="ignore"):  # hashes wrap round, of which NumPy warns under NUMBA_DISABLE_JIT
        run(task)
    seconds = time.thread_time() - begin
    open_bin = rows[-1].copy() if measuring else state.open_bin
    return ChainState(state.step + count, np.ascontiguousarray(spins), open_bin), rows[:-1] / p.bin, seconds
