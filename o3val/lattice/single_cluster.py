"""Wolff's single-cluster update and the paper's two-cluster estimator (App. D).

Here spins are float32 of shape (T L, 4), the last entry unused, so that a site is one 16-byte load.
The reference implementations are `wolff_update` and `two_cluster_estimator` in tests/textbook/monte_carlo.py.
"""

from typing import NamedTuple

import numpy as np

from o3val.jit import compiled, inlined
from o3val.lattice.streams import f32, fill_exponentials, i64, u32, u64, uniform
from o3val.types import Array

BATCH = 64  # sites served by one vectorised batch of random numbers


class Cluster(NamedTuple):
    """The sites of a cluster, their x coordinates, and their σ·r before the flip."""

    site: Array
    x: Array
    along: Array


def cluster_buffer(volume: int) -> Cluster:
    return Cluster(*(np.empty(volume + 5, kind) for kind in (u32, u32, f32)))


@inlined
def _project(spins: Array, i: np.uint64, r0: float, r1: float, r2: float) -> float:
    return spins[i, 0] * r0 + spins[i, 1] * r1 + spins[i, 2] * r2


@compiled
def flip_cluster(spins: Array, L: int, beta: float, r: Array, key: np.uint64, cluster: Cluster, free: Array) -> int:
    """Grow one cluster from a random site, reflect it along r, and return its size.

    `free` holds a one for every site, and does so again on return. The search has no branch on a
    bond: each neighbour is written to the queue, which advances only if the bond is set.
    """
    volume = len(spins)
    coupling = f32(2 * beta)
    site, xs, along = cluster
    r0, r1, r2 = r
    noise = np.empty(4 * BATCH, f32)
    seed = u64(uniform(key, 0) * volume)
    site[0] = seed
    xs[0] = seed % u64(L)
    along[0] = _project(spins, seed, r0, r1, r2)
    free[seed] = 0
    head, size = 0, 1
    while head < size:
        if head % BATCH == 0:
            fill_exponentials(key, 1 + 2 * head, noise[: 2 * BATCH], noise[2 * BATCH :])
        i, x = i64(site[u64(head)]), i64(xs[u64(head)])
        strength = coupling * along[u64(head)]
        right = x + 1 if x + 1 < L else 0
        left = x - 1 if x > 0 else L - 1
        later = i + L if i + L < volume else i + L - volume
        earlier = i - L if i >= L else i - L + volume
        neighbours = (i - x + right, i - x + left, later, earlier)
        columns = (right, left, x, x)
        in_batch = head & (BATCH - 1)  # head % BATCH
        for k in range(4):
            j = u64(neighbours[k])
            value = _project(spins, j, r0, r1, r2)
            joins = free[j] & (strength * value > noise[u64(4 * in_batch + k)])  # (D1), as 0 or 1
            free[j] ^= joins  # a site that joins is no longer free
            site[u64(size)], xs[u64(size)], along[u64(size)] = j, columns[k], value
            size += int(joins)
        head += 1
    for n in range(size):  # (D2)
        member = site[n]
        twice = f32(2) * along[n]
        spins[member, 0] -= twice * r0
        spins[member, 1] -= twice * r1
        spins[member, 2] -= twice * r2
        free[member] = 1
    return size


@compiled
def normalise(spins: Array) -> None:
    """Undo the rounding that reflections accumulate."""
    for i in range(len(spins)):
        scale = f32(1) / np.sqrt(spins[i, 0] ** 2 + spins[i, 1] ** 2 + spins[i, 2] ** 2)
        for a in range(3):
            spins[i, a] *= scale


@compiled
def add_two_cluster_estimate(
    first: Cluster, n_r: int, second: Cluster, n_u: int, L: int, beta: float, field: Array, correlator: Array
) -> None:
    """Add C(τ) = 12 β²/L · Φ_ru(τ) Φ_ru(0), averaged over time translations, to `correlator`.

    `field` is a zeroed array of one float a site, and is zeroed again on return.
    """
    volume = field.size
    T = volume // L
    phi = np.zeros(T)
    for n in range(n_r):
        field[first.site[n]] = first.along[n]
    for n in range(n_u):
        i, x = i64(second.site[n]), i64(second.x[n])
        difference = field[i - 1 if x else i + L - 1] - field[i + 1 if x + 1 < L else i + 1 - L]
        if difference != 0:
            phi[i // L] += 0.5 * second.along[n] * difference
    for n in range(n_r):
        field[first.site[n]] = 0
    scale = 12 * beta**2 * volume / n_r / n_u
    for t in range(T):
        if phi[t] != 0:
            for tau in range(correlator.size):
                correlator[tau] += scale * phi[t] * phi[t + tau - T]
