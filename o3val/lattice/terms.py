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


@compiled
def _wrapped(row: Array, out: Array) -> None:
    """Copy site x to out[x + 1], between its periodic neighbours."""
    for x in range(row.size):
        out[x + 1] = row[x]
    out[0], out[row.size + 1] = row[row.size - 1], row[0]


@compiled
def _link_terms(r: Array, u: Array, R: Array, U: Array, own: Array, linked: Array, kinds: Array, links: Array) -> None:
    """Sort the terms of one wrapped slice, and put the sum of each link's two into `links`.

    own[x] sums the terms on either side of a site that have its key, and `linked` marks the runs of
    sites with one key. Among the tall keys, bit 0 of kinds[x] ends a run, and bit 1 marks a link
    to the right of x with a term that has the key of neither end.
    """
    L = r.size - 2
    for x in range(L):
        r_left, u_left = R[x] == R[x + 1], U[x] == U[x + 1]
        r_right, u_right = R[x + 1] == R[x + 2], U[x + 1] == U[x + 2]
        plus = r[x + 1] * u[x + 2]
        minus = -u[x + 1] * r[x + 2]
        plus_left = r[x] * u[x + 1]
        minus_left = -u[x] * r[x + 1]
        left = (plus_left if r_left else minus_left) if r_left != u_left else f32(0)
        own[x] = left + (plus if u_right else f32(0)) + (minus if r_right else f32(0))
        linked[x] = LINKED if r_left & u_left else 0
        links[x] = plus + minus
    for x in range(L):  # in a loop of their own, since the narrow type would change the lanes for all
        r0, r1, u0, u1 = R[x + 1], R[x + 2], U[x + 1], U[x + 2]
        # A run ends where either label changes. Where both do, the link's terms have the keys (r0, u1) and (r1, u0).
        end = u32(r0 & u0 & 1) if (r0 != r1) | (u0 != u1) else u32(0)
        apart = u32(2 * (((r0 & u1) | (r1 & u0)) & 1)) if (r0 != r1) & (u0 != u1) else u32(0)
        kinds[x] = u32(end + apart)
    kinds[L - 1] |= R[L] & U[L] & 1  # the last run ends with the row


@compiled
def _assign_keys(work: Workspace, t: int, R: Array, U: Array) -> None:
    """Find the keys (R[j], U[j]) of the terms of slice t.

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
    for j in range(count):
        last[key[start + j]] = t + 1


@compiled
def collect(r: Array, u: Array, R: Array, U: Array, work: Workspace) -> float:
    """List one pair's terms by slice, and return the pooled part of τ = 0."""
    T, L = r.shape
    rr, uu = np.empty(L + 2, f32), np.empty(L + 2, f32)  # one slice of the components, wrapped
    RR, UU = np.empty(L + 2, u32), np.empty(L + 2, u32)  # and of their labels
    sums, linked = row_buffer(L, f32), row_buffer(L, u32)
    kinds, sites = row_buffer(L, np.uint8), row_buffer(L, u32)
    r_labels, u_labels = np.empty(3 * L, u32), np.empty(3 * L, u32)  # the keys of a slice's terms
    rest = np.empty(4 * L, f32)  # the sum on each link, and then the listed terms with the other sign
    pooled = 0.0
    work.head[:SPREAD] = 0
    for t in range(T):
        work.head[SPREAD + t * L : SPREAD + (t + 1) * L] = 0
        _wrapped(r[t], rr)
        _wrapped(u[t], uu)
        _wrapped(R[t * L : (t + 1) * L], RR)
        _wrapped(U[t * L : (t + 1) * L], UU)
        _link_terms(rr, uu, RR, UU, sums, linked, kinds, rest)
        sum_rightwards(sums, linked, L)
        values = work.value[work.slice_end[t] :]
        found = positions(kinds, 0, sites)
        for j in range(found):
            x = sites[j]
            r_labels[j], u_labels[j], values[j] = RR[x + u64(1)], UU[x + u64(1)], sums[x]
        for j in range(positions(kinds, 1, sites)):  # each is written always and kept if tall, to spare a branch
            i, k = sites[j] + 1, sites[j] + u64(2)  # the two ends of the link
            to = u64(found)
            r_labels[to], u_labels[to], values[to] = RR[i], UU[k], rr[i] * uu[k]
            to += u64(RR[i] & UU[k] & 1)
            r_labels[to], u_labels[to], values[to] = RR[k], UU[i], -rr[k] * uu[i]
            found = i64(to) + (RR[k] & UU[i] & 1)
        for j in range(found):
            rest[L + j] = -values[j]
        pooled += total(rest[: L + found]) ** 2
        work.slice_end[t + 1] = work.slice_end[t] + found
        _assign_keys(work, t, r_labels, u_labels)
    return pooled
