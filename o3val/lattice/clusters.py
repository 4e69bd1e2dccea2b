"""The multi-cluster update: Swendsen-Wang on each of the three spin components.

Spins are float32 of shape (3, T, L). A cluster's label is 2 i + tall, where i is the index of its
first site in raster order and `tall` is 1 if it touches more than one time slice.
"""

from functools import partial

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from o3val.jit import compiled, glue
from o3val.lattice.streams import draw, f32, fill_exponentials, random_frame, substream, u64
from o3val.types import Array

LEFT, EARLIER = 1, 2  # bits of a site's bonds: to x - 1, and to t - 1


@compiled
def rotate(first: Array, second: Array, third: Array, m: Array) -> None:
    """Express the spins' flat components in the frame `m`, and pull them back onto the sphere."""
    m00, m01, m02, m10, m11, m12 = m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2]
    m20, m21, m22 = m[2, 0], m[2, 1], m[2, 2]
    for i in range(first.size):
        x, y, z = first[i], second[i], third[i]
        a, b, c = m00 * x + m01 * y + m02 * z, m10 * x + m11 * y + m12 * z, m20 * x + m21 * y + m22 * z
        scale = f32(1.5) - f32(0.5) * (a * a + b * b + c * c)  # one Newton step for 1/|σ|
        first[i], second[i], third[i] = a * scale, b * scale, c * scale


@compiled
def draw_bonds(component: Array, beta: float, key: np.uint64, bonds: Array, noise: Array) -> None:
    """Set each bond of one component (T, L) with probability 1 - exp(min(-2β σ σ', 0))."""
    T, L = component.shape
    coupling = f32(2 * beta)
    across, along = noise[0], noise[1]
    for t in range(T):
        fill_exponentials(key, t * L, across, along)
        row, before, out = component[t], component[t - 1], bonds[t]
        for x in range(L - 1):
            s = coupling * row[x + 1]
            out[x + 1] = LEFT * (s * row[x] > across[x + 1]) + EARLIER * (s * before[x + 1] > along[x + 1])
        s = coupling * row[0]
        out[0] = LEFT * (s * row[L - 1] > across[0]) + EARLIER * (s * before[0] > along[0])


@glue
def flag_buffer(size: int) -> Array:
    """Zeroed bytes, padded as `positions` needs them."""
    return np.zeros((size + 63) // 64 * 64, np.uint8)


@compiled
def positions(flags: Array, bit: np.uint64, out: Array) -> int:
    """List the indices of the bytes in a `flag_buffer` that have a bit set, and return their number.

    Packing 64 flags into a word first costs one unpredictable branch a word, not one a site.
    """
    words, count = flags.view(u64), 0
    for block in range(flags.size // 64):
        mask = u64(0)
        for k in range(8):
            eight = (words[8 * block + k] >> bit) & u64(0x0101010101010101)
            mask |= (eight * u64(0x0102040810204080)) >> u64(56) << u64(8 * k)
        while mask:
            out[u64(count)] = u64(64 * block) + trailing_zeros(mask)  # type: ignore[call-arg]
            mask &= mask - u64(1)
            count += 1
    return count


@partial(compiled, forceinline=True)
def _join(labels: Array, site: int, earlier: int) -> None:
    """Union-find on a time-like bond. The hops before the loop make its branch predictable."""
    p, q = labels[u64(site)] >> 1, labels[u64(earlier)] >> 1
    a, b = labels[p] >> 1, labels[q] >> 1
    next_a, next_b = labels[a] >> 1, labels[b] >> 1
    while (next_a ^ a) | (next_b ^ b):
        a, b = next_a, next_b
        next_a, next_b = labels[u64(a)] >> 1, labels[u64(b)] >> 1
    root = 2 * min(a, b) + 1
    labels[u64(a)] = labels[u64(b)] = labels[p] = labels[q] = root


@glue
def label_clusters(bonds: Array, labels: Array) -> None:
    """Label the connected components of `bonds` (T, L) into the flat uint32 array `labels`."""
    L = bonds.shape[1]
    _label(bonds, labels, flag_buffer(L), np.empty(L, np.uint32), np.empty(L, np.int8))


@compiled
def _label(bonds: Array, labels: Array, needed: Array, joins: Array, keep: Array) -> None:
    T, L = bonds.shape
    for t in range(T):
        row, before, out = bonds[t], bonds[t - 1], labels[t * L : (t + 1) * L]
        # A time-like bond that closes a plaquette joins nothing new.
        needed[0] = row[0] >> 1
        for x in range(L - 1):
            needed[x + 1] = (row[x + 1] >> 1) & ~(row[x + 1] & before[x + 1] & (row[x] >> 1))
        # A site takes the label of the start of its spatial run. The mask goes through memory, or
        # the compiler would turn it back into an unpredictable branch.
        for x in range(L):
            keep[x] = -1 if row[x] & LEFT else 0
            out[x] = 0 if row[x] & LEFT else 2 * (t * L + x)
        start = 2 * t * L
        for x in range(L):
            out[x] = start = start & keep[x] | out[x]
        if row[0] & LEFT:
            labels[start >> 1] = 2 * t * L
        if t:
            for k in range(positions(needed, u64(0), joins)):
                _join(labels, t * L + joins[k], (t - 1) * L + joins[k])
    for x in range(L):
        if bonds[0, x] & EARLIER:
            _join(labels, x, (T - 1) * L + x)
    for i in range(T * L):  # a parent precedes its children, so one pass resolves all
        labels[i] = labels[labels[i] >> 1]


@compiled
def flip_clusters(flat: Array, labels: Array, key: np.uint64) -> None:
    """Flip each cluster of one component with probability 1/2."""
    for i in range(flat.size):
        flat[i] = -flat[i] if draw(key, labels[i]) >> u64(63) else flat[i]


@glue
def update(spins: Array, beta: float, key: np.uint64, bonds: Array, labels: Array) -> None:
    """One step. It leaves the three decompositions in `labels` (3, T L) for the estimator.

    The estimator is invariant under the flips, so it may be measured after them.
    """
    frame, noise, flat = np.empty((3, 3), f32), np.empty((2, spins.shape[2]), f32), spins.reshape(3, -1)
    random_frame(substream(key, 0), frame)
    rotate(flat[0], flat[1], flat[2], frame)
    for a in range(3):
        draw_bonds(spins[a], beta, substream(key, 1 + a), bonds, noise)
        label_clusters(bonds, labels[a])
        flip_clusters(flat[a], labels[a], substream(key, 4 + a))
