"""The multi-cluster estimator of the current correlator.

For a pair of components (r, u), each spatial link gives +σ_r(x) σ_u(x+1) under the key
(r-cluster of x, u-cluster of x+1), and -σ_u(x) σ_r(x+1) under (r-cluster of x+1, u-cluster of x).
With Φ_key(t) the sum of a key's terms on a time slice,

    C(τ) = β²/(L T) Σ_pairs Σ_key Σ_t Φ_key(t) Φ_key(t + τ).

A key with a cluster that lies within one slice contributes at τ = 0 only. Such terms, half of
all, are pooled slice by slice: the cross terms cancel under flips, so C(0) stays unbiased.
"""

from typing import NamedTuple

import numpy as np

from o3val.jit import compiled, glue, reordered
from o3val.lattice.clusters import flag_buffer, positions
from o3val.lattice.streams import f32, u32, u64
from o3val.types import Array

SHORT = 8  # lags below this are summed over all keys at once
SPREAD = 256  # range of the hash's offset
OLDER, NEXT, FIRST, LAST = range(4)  # columns of the key table


class Workspace(NamedTuple):
    """Buffers sized for the worst case. Only the part in use, about a tenth, becomes resident."""

    head: Array  # hash table: the start of each slot's chain of keys
    keys: Array
    term_key: Array
    term_value: Array
    slice_end: Array


def workspace(L: int, T: int) -> Workspace:
    most = 3 * L * T + 2
    return Workspace(
        np.empty(L * T + SPREAD, np.uint32),
        np.empty((most, 4), np.uint32),
        np.empty(most, np.uint32),
        np.empty(most, f32),
        np.zeros(T + 1, np.int64),
    )


class Rows(NamedTuple):
    """Buffers for one time slice. The compiled loops allocate none, which would add seconds to compiling them."""

    r: Array
    u: Array
    own: Array
    ahead: Array
    R: Array
    U: Array
    kinds: Array
    sums: Array
    sites: Array
    r_labels: Array
    u_labels: Array


@glue
def _rows(L: int) -> Rows:
    spins, labels, terms = np.empty((3, L + 1), f32), np.empty((3, L + 1), u32), np.empty((2, 3 * L), u32)
    own, kinds, sums = np.empty(L, f32), flag_buffer(L), np.empty(L)
    return Rows(spins[0], spins[1], own, spins[2], labels[0], labels[1], kinds, sums, labels[2], terms[0], terms[1])


@compiled
def _wrapped(row: Array, out: Array) -> None:
    for x in range(row.size):
        out[x] = row[x]
    out[row.size] = row[0]


@reordered
def _link_terms(r: Array, u: Array, R: Array, U: Array, own: Array, ahead: Array, kinds: Array) -> float:
    """Sort the terms of one slice, and return their total.

    A term whose key is that of the site x, (R[x], U[x]), goes to own[x], and one whose key is that
    of x + 1 to ahead[x + 1]. Bit 0 of kinds[x] ends a run of sites with one key; bits 1 and 2 mark
    the plus and the minus term where they have a key of their own.
    """
    for x in range(own.size):
        plus, minus = r[x] * u[x + 1], -u[x] * r[x + 1]
        r0, r1, u0, u1 = R[x], R[x + 1], U[x], U[x + 1]
        same_r, same_u = r0 == r1, u0 == u1
        here, there = u32(r0 & u0 & 1) != u32(0), u32(r1 & u1 & 1) != u32(0)
        own[x] = (plus if same_u & here else f32(0)) + (minus if same_r & here else f32(0))
        ahead[x + 1] = (plus if same_r else minus) if there & (same_r != same_u) else f32(0)
    for x in range(own.size):  # in loops of their own, since one wide type halves the lanes for all
        r0, r1, u0, u1 = R[x], R[x + 1], U[x], U[x + 1]
        end = u32(r0 & u0 & 1) if (r0 != r1) | (u0 != u1) else u32(0)
        apart = u32(2 * (r0 & u1 & 1) + 4 * (r1 & u0 & 1)) if (r0 != r1) & (u0 != u1) else u32(0)
        kinds[x] = u32(end + apart)
    total = 0.0
    for x in range(own.size):
        total += r[x] * u[x + 1] - u[x] * r[x + 1]
    return total


@compiled
def _close_runs(own: Array, ahead: Array, kinds: Array, sums: Array, ends: Array) -> int:
    """List the ends of the runs, with the sum of all terms up to each, and return their number."""
    running, count = 0.0, u64(0)
    for x in range(own.size):
        running += own[x] + ahead[x]
        sums[count], ends[count] = running, x  # written always and kept if needed, to spare a branch
        count += u64(kinds[x] & 1)
    return int(np.int64(count))


@compiled
def _assign_keys(head: Array, keys: Array, count: int, R: Array, U: Array, t: int, out: Array) -> int:
    """Look up or create the keys (R[j], U[j]) into out[j], and return the new number of keys.

    The hash is the first site of the cluster that starts later, plus a small offset from the older
    cluster. That site is near the current slice, so the table is read from the cache; and within
    one slot the older label identifies the key.
    """
    for j in range(out.size):
        younger, older = max(R[j], U[j]) >> 1, min(R[j] - 1, U[j])
        R[j], U[j] = younger + ((older * 0x9E3779B1) >> 24 & (SPREAD - 1)), older
    for j in range(out.size):
        slot, older = R[j], U[j]
        k = first = head[slot]
        while min(k, keys[k, OLDER] ^ older):
            k = keys[k, NEXT]
        fresh = u64(count + 1)  # written always and kept if needed, to spare a branch
        keys[fresh, OLDER], keys[fresh, NEXT], keys[fresh, FIRST] = older, first, t
        new = (np.int64(k) - 1) >> 63
        count -= int(new)
        out[j] = found = u64(k + (np.int64(fresh) & new))
        head[slot] = max(first, found)
        keys[found, LAST] = t
    return count


@compiled
def _collect(r: Array, u: Array, R: Array, U: Array, work: Workspace, rows: Rows) -> tuple[int, float]:
    """List one pair's terms by slice. Returns the number of keys and the pooled part of τ = 0."""
    T, L = r.shape
    head, keys, term_key, term_value, slice_end = work
    rr, uu, own, ahead, RR, UU, kinds, sums, sites, r_labels, u_labels = rows
    count, n, pooled = int(np.int64(0)), 0, 0.0
    for t in range(T):
        _wrapped(r[t], rr)
        _wrapped(u[t], uu)
        _wrapped(R[t * L : (t + 1) * L], RR)
        _wrapped(U[t * L : (t + 1) * L], UU)
        rest = _link_terms(rr, uu, RR, UU, own, ahead, kinds)
        ahead[0] = ahead[L]
        kinds[L - 1] |= RR[L - 1] & UU[L - 1] & 1
        values = term_value[n:]
        found = _close_runs(own, ahead, kinds, sums, sites)
        before = 0.0
        for j in range(found):
            r_labels[j], u_labels[j], values[j], before = RR[sites[j]], UU[sites[j]], sums[j] - before, sums[j]
        rest -= before
        for minus in range(2):
            for j in range(positions(kinds, u64(1 + minus), sites)):
                i, k, to = u64(sites[j] + minus), u64(sites[j] + 1 - minus), u64(found)
                r_labels[to], u_labels[to] = RR[i], UU[k]
                values[to] = value = (1 - 2 * minus) * rr[i] * uu[k]
                rest -= value
                found += 1
        count = _assign_keys(head, keys, count, r_labels, u_labels, t, term_key[n : n + found])
        n += found
        slice_end[t + 1] = n
        pooled += rest * rest
    return count, pooled


@reordered
def add_lagged_products(phi: Array, first_lag: int, lags: Array) -> None:
    """lags[d] += Σ_t phi[t] phi[t + d] for d ≥ first_lag, without wrapping."""
    for t in range(phi.size - first_lag):
        value = phi[t]
        if value != 0:
            for d in range(u64(first_lag), u64(phi.size - t)):
                lags[d] += value * phi[u64(t) + d]


@reordered
def _add_short_lags(phi: Array, owner: Array, size: int, lags: Array) -> None:
    for block in range(0, size, 1024):
        for d in range(min(SHORT, lags.size)):
            total = 0.0
            for i in range(u64(block), u64(min(block + 1024, size))):
                product = phi[i] * phi[i + u64(d)]
                total += product if owner[i] == owner[i + u64(d)] else 0.0
            lags[d] += total


@compiled
def _place_keys(keys: Array, count: int) -> int:
    """Give every Φ_key its offset in one array, and return that array's size."""
    size = 0
    for k in range(1, count + 1):
        keys[k, NEXT] = size  # the chains have served, so this column now holds the offset
        size += keys[k, LAST] - keys[k, FIRST] + 1
    return size


@compiled
def _lay_out(work: Workspace, phi: Array, owner: Array) -> None:
    """Sum the terms into `phi`, and note the key that owns each entry."""
    _, keys, term_key, term_value, slice_end = work
    for t in range(slice_end.size - 1):
        for n in range(u64(slice_end[t]), u64(slice_end[t + 1])):
            key = term_key[n]
            i = u64(keys[key, NEXT]) + u64(t) - u64(keys[key, FIRST])
            phi[i] += term_value[n]
            owner[i] = key


@compiled
def _add_long_lags(phi: Array, keys: Array, count: int, lags: Array) -> None:
    for k in range(1, count + 1):
        span = np.int64(keys[k, LAST]) - keys[k, FIRST] + 1
        if span > SHORT:
            add_lagged_products(phi[keys[k, NEXT] : keys[k, NEXT] + span], SHORT, lags)


@compiled
def add_folded(lags: Array, scale: float, correlator: Array) -> None:
    """Turn products at unwrapped lags 0…T-1 into periodic ones at τ = 0…T/2, and add them."""
    correlator[0] += scale * lags[0]
    for tau in range(1, correlator.size):
        correlator[tau] += scale * (lags[tau] + lags[lags.size - tau])


@glue
def add_multi_estimate(spins: Array, labels: Array, beta: float, work: Workspace, correlator: Array) -> None:
    """Add one configuration's estimate of C(τ), τ = 0…T/2, to `correlator`."""
    _, T, L = spins.shape
    lags, rows = np.zeros(T), _rows(L)
    for r in range(3):
        u = (r + 1) % 3
        work.head.fill(0)
        count, pooled = _collect(spins[r], spins[u], labels[r], labels[u], work, rows)
        lags[0] += pooled
        size = _place_keys(work.keys, count)
        phi, owner = np.zeros(size + SHORT), np.zeros(size + SHORT, u32)
        _lay_out(work, phi, owner)
        _add_short_lags(phi, owner, size, lags)
        _add_long_lags(phi, work.keys, count, lags)
    add_folded(lags, beta**2 / (L * T), correlator)
