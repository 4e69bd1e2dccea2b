"""The multi-cluster estimator of the current correlator.

For a pair of components (r, u), each spatial link gives +σ_r(x) σ_u(x+1) under the key
(r-cluster of x, u-cluster of x+1), and -σ_u(x) σ_r(x+1) under (r-cluster of x+1, u-cluster of x).
With Φ_key(t) the sum of a key's terms on a time slice,

    C(τ) = β²/(L T) Σ_pairs Σ_key Σ_t Φ_key(t) Φ_key(t + τ).

A key with a cluster that lies within one slice contributes at τ = 0 only. Such terms, half of
all, are pooled slice by slice: the cross terms cancel under flips, so C(0) stays unbiased.

The reference implementation is `multi_cluster_estimator` in tests/textbook/monte_carlo.py.
"""

import numpy as np

from o3val.jit import compiled
from o3val.lattice.streams import f32, i64, u32, u64
from o3val.lattice.terms import Workspace, collect, total
from o3val.types import Array

WRAP = 2**32 - 1  # Φ(0) may lie before the array starts, so its place is kept modulo 2³², where adding t restores it
SHORT = 8  # keys that span at most so many slices are multiplied out all at once
BLOCK = 512  # of their entries, which stay in the cache


@compiled
def add_lagged_products(phi: Array, lags: Array) -> None:
    """Add Σ_t phi[t] phi[t + d] to lags[d], without wrapping. Four t at a time spare most of the stores."""
    size = u64(phi.size)
    for t in range(0, phi.size - 3, 4):
        a = phi[t]
        b = phi[t + 1]
        c = phi[t + 2]
        e = phi[t + 3]
        if (a != 0) | (b != 0) | (c != 0) | (e != 0):
            s = u64(t)
            n = size - s - u64(3)
            for d in range(n):
                lags[d] += a * phi[s + d] + b * phi[s + d + u64(1)] + c * phi[s + d + u64(2)] + e * phi[s + d + u64(3)]
            x, y, z = phi[size - u64(3)], phi[size - u64(2)], phi[size - u64(1)]
            lags[n] += a * x + b * y + c * z
            lags[n + u64(1)] += a * y + b * z
            lags[n + u64(2)] += a * z
    for t in range(phi.size // 4 * 4, phi.size):
        for d in range(phi.size - t):
            lags[d] += phi[t] * phi[t + d]


@compiled
def _add_short_lags(phi: Array, left: Array, size: int, lags: Array) -> None:
    """Add the products of all short keys at once. A product at the lag d is kept if its key has over d slices left."""
    sums = np.zeros((min(SHORT, lags.size), BLOCK), f32)  # one for each lag and each place in a block
    for start in range(0, size, BLOCK):
        block = phi[start : min(start + BLOCK, size)]
        spans = left[start:]
        for d in range(len(sums)):
            later = phi[start + d :]
            for i in range(block.size):
                sums[d, i] += block[i] * later[i] * f32(spans[i] > np.uint8(d))
    for d in range(len(sums)):
        lags[d] += total(sums[d])


@compiled
def _lay_out(work: Workspace, phi: Array, left: Array, edges: Array) -> int:
    """Sum the terms into all Φ_key, and note in `left` how many slices a short key has from each on.

    Short keys fill `phi` from the front, and long ones from the back. Returns the number of the
    long ones, of which the k-th lies from edges[k + 1] to edges[k].
    """
    _, value, key, _, link, last, slice_end = work
    front = count = 0
    edges[0] = phi.size - SHORT
    for t in range(slice_end.size - 1):
        for n in range(u64(slice_end[t]), u64(slice_end[t + 1])):
            span = i64(last[n]) - t  # 0 unless the term is the first of its key
            if span > SHORT:
                count += 1
                edges[count] = edges[count - 1] - span
                link[n] = (edges[count] - t) & WRAP
            else:
                link[n] = (front - t) & WRAP
                front += span
            k = key[n]
            i = u32(link[k] + t)
            phi[i] += value[n]
            left[i] = np.uint8(last[k] - t)
    return count


@compiled
def add_folded(lags: Array, scale: float, correlator: Array) -> None:
    """Turn products at unwrapped lags 0…T-1 into periodic ones at τ = 0…T/2, and add them."""
    correlator[0] += scale * lags[0]
    for tau in range(1, correlator.size):
        correlator[tau] += scale * (lags[tau] + lags[lags.size - tau])


@compiled
def add_multi_estimate(spins: Array, labels: Array, beta: float, work: Workspace, correlator: Array) -> None:
    """Add one configuration's estimate of C(τ), τ = 0…T/2, to `correlator`."""
    _, T, L = spins.shape
    lags = np.zeros(T)
    for r in range(3):
        u = (r + 1) % 3
        pooled, size = collect(spins[r], spins[u], labels[r], labels[u], work)
        lags[0] += pooled
        phi = np.zeros(size + SHORT, f32)
        left = np.zeros(size, np.uint8)
        edges = np.empty(size // SHORT + 1, np.int64)
        count = _lay_out(work, phi, left, edges)
        _add_short_lags(phi, left, edges[count], lags)
        for k in range(count):
            add_lagged_products(phi[edges[k + 1] : edges[k]], lags)
    add_folded(lags, beta**2 / (L * T), correlator)
