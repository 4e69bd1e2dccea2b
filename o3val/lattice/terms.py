"""The terms of the multi-cluster estimator for one pair of components, listed by slice and key.

The reference implementation is `terms_by_key` in tests/textbook/monte_carlo.py, a dictionary from a key to its Φ(t).
Here r and u are the two components, and R and U the labels of their clusters. A label is odd if its cluster is tall,
that is, touches several slices (`clusters.py`). So `R & U & 1` says that both clusters of a key are tall. Only
such keys are listed, and all others are pooled.
"""

from typing import NamedTuple

import numpy as np

from o3val.jit import compiled, inlined
from o3val.lattice.scans import LINKED, positions, row_buffer, sum_rightwards
from o3val.lattice.streams import f32, i64, u32, u64
from o3val.types import Array

SPREAD = 256  # range of the hash's offset


@inlined
def total(terms: Array) -> float:
    """Return the sum of `terms`, which are overwritten. Their upper half is added to the lower, until one is left.

    Each halving is vector work. Left to the compiler, the order of a sum could change between fresh and cached code.
    """
    size = u64(terms.size)
    while size > 1:
        half = size >> u64(1)
        size -= half
        for i in range(half):
            terms[i] += terms[size + i]
    return np.float64(terms[0])


class Workspace(NamedTuple):
    """Buffers sized for the worst case. Only the part in use, about a tenth, becomes resident.

    Terms are numbered from 1, and a key has the number of its first term.
    """

    head: Array  # hash table: the start of each slot's chain of keys
    value: Array
    key: Array
    older: Array  # the label of the cluster that starts earlier
    link: Array  # the next key of a chain; later, where a key's Φ(0) would lie
    last: Array  # one more than the last slice with a term of this key
    slice_end: Array


def workspace(L: int, T: int) -> Workspace:
    head = np.empty(L * T + SPREAD, u32)
    most = 3 * L * T + 2
    key, older, link, last = np.empty((4, most), u32)
    return Workspace(head, np.empty(most, f32), key, older, link, last, np.ones(T + 1, np.int64))


@inlined
def _unless_tall(term: np.float32, R: int, U: int) -> np.float32:
    return f32(0) if u32(R & U & 1) else term


@compiled
def _sum_runs(r: Array, u: Array, R: Array, U: Array, sums: Array, linked: Array, passed: Array, pooled: Array) -> None:
    """Sum the terms of one slice along each run of sites with one key, and put those that are not listed into `pooled`.

    A run's sum ends up at its last site. It holds the terms with its key on the links within it and at its two ends,
    but none of the link that closes the slice.
    """
    last = r.size - 1
    for x in range(last):
        r0, r1, u0, u1 = R[x], R[x + 1], U[x], U[x + 1]
        plus = r[x] * u[x + 1]  # with the key (r0, u1)
        minus = -u[x] * r[x + 1]  # with the key (r1, u0)
        sums[x] = (plus if u0 == u1 else f32(0)) + (minus if r0 == r1 else f32(0))
        passed[x] = (plus if r0 == r1 else minus) if (r0 == r1) != (u0 == u1) else f32(0)  # to the run that starts
        linked[x + 1] = LINKED if (r0 == r1) & (u0 == u1) else 0
        pooled[x] = _unless_tall(plus, r0, u1) + _unless_tall(minus, r1, u0)
    sums[last] = 0
    pooled[last] = _unless_tall(r[last] * u[0], R[last], U[0]) + _unless_tall(-u[last] * r[0], R[0], U[last])
    for x in range(last):
        sums[x + 1] += passed[x]
    sum_rightwards(sums, linked, r.size)


@compiled
def _mark(R: Array, U: Array, marks: Array) -> None:
    """Mark what is listed of one slice: by bit 0 the end of a run, and by bit 1 a link whose terms are in no run."""
    last = R.size - 1
    for x in range(last):
        r0, r1, u0, u1 = R[x], R[x + 1], U[x], U[x + 1]
        # A run ends where either label changes. Where both do, the link's terms have the keys (r0, u1) and (r1, u0).
        end = u32(r0 & u0 & 1) if (r0 != r1) | (u0 != u1) else u32(0)
        apart = u32(2 * (((r0 & u1) | (r1 & u0)) & 1)) if (r0 != r1) & (u0 != u1) else u32(0)
        marks[x] = u32(end + apart)
    marks[last] = (R[last] & U[last] & 1) + 2


@compiled
def _assign_keys(work: Workspace, t: int, R: Array, U: Array) -> int:
    """Find the keys (R[j], U[j]) of the terms of slice t, and return by how many slices all Φ_key have grown.

    The hash is the first site of the cluster that starts later, plus a small offset from the older
    cluster. That site is near the current slice, so the table is read from the cache; and within
    one slot the older label identifies the key.
    """
    head, _, key, older, link, last, slice_end = work
    start = u64(slice_end[t])
    count = u64(slice_end[t + 1] - slice_end[t])
    for j in range(count):  # R[j] is overwritten with the slot
        r_is_older = R[j] <= U[j]
        younger = U[j] if r_is_older else R[j]
        label = u32(R[j] - u32(1)) if r_is_older else U[j]  # both are odd, so an even one marks an r-cluster
        offset = u32(label * u32(0x9E3779B1)) >> u32(24)  # Fibonacci hashing: the top 8 bits, so below SPREAD
        R[j] = (younger >> u32(1)) + offset
        older[start + j] = label
        last[start + j] = t
    for j in range(count):  # no store's address waits for a load, so the look-ups overlap
        n = start + j
        slot = R[j]
        first = head[slot]
        link[n] = first
        k = first
        while min(k, older[k] ^ older[n]):  # zero at the end of the chain, k = 0, or at a key with the same label
            k = link[k]
        none_found = (i64(k) - 1) >> 63  # all bits set if k is 0, and else none
        found = u32(k + (i64(n) & none_found))  # k, or else n as a new key
        key[n] = found
        head[slot] = first if first > found else found  # only a new key has a higher number than the head
    growth = 0
    for j in range(count):
        k = key[start + j]
        growth += t + 1 - i64(last[k])
        last[k] = t + 1
    return growth


@compiled
def collect(r: Array, u: Array, R: Array, U: Array, work: Workspace) -> tuple[float, int]:
    """List one pair's terms by slice. Returns the pooled part of τ = 0, and the length of all Φ_key together."""
    T, L = r.shape
    sums, linked = row_buffer(L, f32), row_buffer(L, u32)
    marks, sites = row_buffer(L, np.uint8), row_buffer(L, u32)
    r_labels, u_labels = np.empty(3 * L, u32), np.empty(3 * L, u32)  # the keys of a slice's terms
    passed, pooled = np.empty(L, f32), np.empty(L, f32)
    at_zero = 0.0
    size = 0
    work.head[:SPREAD] = 0
    for t in range(T):
        work.head[SPREAD + t * L : SPREAD + (t + 1) * L] = 0
        rr, uu = r[t], u[t]
        RR, UU = R[t * L : (t + 1) * L], U[t * L : (t + 1) * L]
        _sum_runs(rr, uu, RR, UU, sums, linked, passed, pooled)
        at_zero += total(pooled) ** 2
        _mark(RR, UU, marks)
        values = work.value[work.slice_end[t] :]
        found = positions(marks, 0, sites)
        for j in range(found):
            x = sites[j]
            r_labels[j], u_labels[j], values[j] = RR[x], UU[x], sums[x]
        for j in range(positions(marks, 1, sites)):  # each is written always and kept if tall, to spare a branch
            i = sites[j]
            k = u64(i + 1 if i < L - 1 else 0)  # the other end of the link
            to = u64(found)
            r_labels[to], u_labels[to], values[to] = RR[i], UU[k], rr[i] * uu[k]
            to += u64(RR[i] & UU[k] & 1)
            r_labels[to], u_labels[to], values[to] = RR[k], UU[i], -rr[k] * uu[i]
            found = i64(to) + (RR[k] & UU[i] & 1)
        work.slice_end[t + 1] = work.slice_end[t] + found
        size += _assign_keys(work, t, r_labels, u_labels)
    return at_zero, size
