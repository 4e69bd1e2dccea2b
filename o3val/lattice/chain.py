"""One replica's Markov chain, advanced by a pure function that any executor can run."""

import math
import time

import numpy as np

from o3val.ensemble import MEASURED_SLICES, ChainState, Parameters
from o3val.jit import compiled
from o3val.lattice import clusters, single_cluster
from o3val.lattice.multi_estimator import add_folded, add_lagged_products, add_multi_estimate
from o3val.lattice.pair_estimator import pair_estimates, plane_waves
from o3val.lattice.single_cluster import Cluster, cluster_buffer
from o3val.lattice.streams import draw, f32, random_frame, replica_key
from o3val.lattice.terms import Workspace, total, workspace
from o3val.types import Array


@compiled
def add_spin_products(spins: Array, distances: Array, weight: float, out: Array) -> None:
    """Add weight · <σ(x)·σ(x + distances[k])> along the spatial axis to out[k], for spins (3, T, L)."""
    _, T, L = spins.shape
    rows = spins.reshape(3 * T, L)
    for k, d in enumerate(distances):
        columns = np.zeros(L, f32)  # a sum for each x, which is vector work
        for i in range(3 * T):
            row, ahead = rows[i], rows[i, d:]
            for x in range(L - d):
                columns[x] += row[x] * ahead[x]
            for x in range(d):
                columns[L - d + x] += row[L - d + x] * row[x]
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


# Each driver takes the steps first…first+count-1 of a chain. If `rows` is not empty it adds its
# measurements to it: a row is a bin, with the parts of `row_shapes`. `offset` steps of row 0 are done.


@compiled
def _run_multi(
    spins: Array, beta: float, key: np.uint64, first: int, count: int,
    rows: Array, offset: int, bin: int, distances: Array, improved: bool, work: Workspace,
) -> None:  # fmt: skip
    _, T, L = spins.shape
    bonds = np.empty((T, L), np.uint8)
    labels = np.empty((3, T * L), np.uint32)
    slices = T // 2 + 1
    for n in range(count):
        clusters.update(spins, beta, draw(key, first + n), bonds, labels)
        if rows.size:
            row = rows[(offset + n) // bin]
            if improved:
                add_multi_estimate(spins, labels, beta, work, row[:slices])
            else:
                add_standard_estimate(spins, beta, row[:slices])
            add_spin_products(spins, distances, 1.0, row[slices:])


@compiled
def _run_pairs(
    spins: Array, beta: float, key: np.uint64, first: int, count: int,
    rows: Array, offset: int, bin: int, distances: Array, waves: Array,
) -> None:  # fmt: skip
    _, T, L = spins.shape
    bonds = np.empty((T, L), np.uint8)
    labels = np.empty((3, T * L), np.uint32)
    marks = np.zeros(T * L, np.int32)
    slices = T // 2 + 1
    for n in range(count):
        clusters.update(spins, beta, draw(key, first + n), bonds, labels)
        if rows.size:
            row = rows[(offset + n) // bin]
            add_standard_estimate(spins, beta, row[:slices])
            add_spin_products(spins, distances, 1.0, row[slices:])
            one_particle, matrix, current = pair_estimates(spins, labels, beta, T // MEASURED_SLICES, waves, marks)
            column = slices + distances.size
            for part in one_particle.ravel(), matrix.ravel(), current.ravel():
                for value in part:
                    row[column] += value
                    column += 1


@compiled
def _run_single(
    sites: Array, beta: float, key: np.uint64, first: int, count: int,
    rows: Array, offset: int, bin: int, distances: Array, L: int, r: Cluster, u: Cluster,
) -> None:  # fmt: skip
    volume = len(sites)
    T = volume // L
    free = np.ones(volume, np.uint8)
    field = np.zeros(volume, f32)
    frame = np.empty((3, 3), f32)
    # Passes over the whole lattice come at fixed counts, rarely enough to cost little.
    stride, slices = volume // 32 + 1, T // 2 + 1
    weight = bin / ((bin + stride - 1) // stride)
    for n in range(count):
        step = draw(key, first + n)
        random_frame(draw(step, 0), frame)
        n_r = single_cluster.flip_cluster(sites, L, beta, frame[0], draw(step, 1), r, free)
        n_u = single_cluster.flip_cluster(sites, L, beta, frame[1], draw(step, 2), u, free)
        if (first + n) % stride == 0:
            single_cluster.normalise(sites)
        if rows.size:
            row = rows[(offset + n) // bin]
            single_cluster.add_two_cluster_estimate(r, n_r, u, n_u, L, beta, field, row[:slices])
            if (offset + n) % bin % stride == 0:
                add_spin_products(sites.T[:3].copy().reshape(3, T, L), distances, weight, row[slices:])


def row_shapes(p: Parameters) -> dict[str, tuple[int, ...]]:
    """Give the name and the shape of each part of a row, in their order."""
    common = {"correlator": (p.T // 2 + 1,), "link_energy": (), "spin_correlator": (len(p.spin_distances),)}
    return common | p.pair_shapes


def columns(p: Parameters) -> int:
    """Return the length of a row."""
    return sum(math.prod(shape) for shape in row_shapes(p).values())


def start(p: Parameters, replica: int) -> ChainState:
    """Start a replica. Even replicas start ordered and odd ones at random, so their agreement tests thermalisation."""
    spins = np.zeros((3, p.T, p.L), f32)
    if replica % 2:
        spins[:] = np.random.default_rng([p.seed, replica]).standard_normal(spins.shape, f32)
        spins /= np.linalg.norm(spins, axis=0)
    else:
        spins[0] = 1
    return ChainState(0, spins, np.zeros(columns(p)))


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
    rows = np.zeros(((offset + count) // p.bin + 1 if measuring else 0, columns(p)))
    rows[:1] = state.open_bin
    chain = float(p.beta), replica_key(p.seed, replica), state.step
    binning = rows, offset, p.bin, np.array([1, *p.spin_distances])
    volume = p.L * p.T
    spins: Array
    if p.estimator == "single":
        spins = np.zeros((volume, 4), f32)
        spins[:, :3] = state.spins.reshape(3, -1).T
        run = _run_single
        extra = [p.L, cluster_buffer(volume), cluster_buffer(volume)]
    elif p.estimator == "pairs":
        spins = state.spins.copy()
        run = _run_pairs
        extra = [plane_waves(p.L)]
    else:
        spins = state.spins.copy()
        run = _run_multi
        extra = [p.estimator == "multi", workspace(p.L, p.T)]
    run(spins, *chain, 0, *binning, *extra)  # compiles
    begin = time.thread_time()
    with np.errstate(over="ignore"):  # hashes wrap round, of which NumPy warns under NUMBA_DISABLE_JIT
        run(spins, *chain, count, *binning, *extra)
    seconds = time.thread_time() - begin
    if p.estimator == "single":
        spins = spins.T[:3].copy().reshape(3, p.T, p.L)
    open_bin = rows[-1].copy() if measuring else state.open_bin
    return ChainState(state.step + count, spins, open_bin), rows[:-1] / p.bin, seconds
