"""The multi-cluster update: Swendsen-Wang on each of the three spin components.

Spins are float32 of shape (3, T, L). A cluster's label is 2 i + tall, where i is the index of its first site in raster
order, and `tall` is 1 if it touches more than one time slice. So `label >> 1` is a site, and `label & 1` is that flag.

The reference implementation is `multi_cluster_update` in tests/textbook/monte_carlo.py.
`test_labelling_equals_scipys_connected_components` states in one line what the labels must be.
"""

import numpy as np

from o3val.jit import compiled, inlined
from o3val.lattice.scans import LINKED, max_leftwards, max_rightwards, positions, row_buffer
from o3val.lattice.streams import draw, f32, fill_exponentials, random_frame, u32, u64
from o3val.types import Array

LEFT, EARLIER = 1, 2  # bits of a site's bonds: to x - 1, and to t - 1
SIGN = u32(2**31)  # the bit of a float that holds its sign
RANK = 0xFFFFFFFE  # label ^ RANK is largest for the first site, and then for a tall cluster


@compiled
def rotate(first: Array, second: Array, third: Array, m: Array) -> None:
    """Express the spins' flat components in the frame `m`, and pull them back onto the sphere."""
    (m00, m01, m02), (m10, m11, m12), (m20, m21, m22) = m
    for i in range(first.size):
        x, y, z = first[i], second[i], third[i]
        a = m00 * x + m01 * y + m02 * z
        b = m10 * x + m11 * y + m12 * z
        c = m20 * x + m21 * y + m22 * z
        scale = f32(1.5) - f32(0.5) * (a * a + b * b + c * c)  # one Newton step for 1/|σ|
        first[i], second[i], third[i] = a * scale, b * scale, c * scale


@compiled
def draw_bonds(component: Array, beta: float, key: np.uint64, bonds: Array) -> None:
    """Set each bond of one component (T, L) with the probability 1 - exp(min(-2β σ σ', 0)) of Eq. (D1).

    That is the chance that 2β σ σ' exceeds a unit exponential variate. Each comparison gives one bit of `bonds`.
    """
    T, L = component.shape
    coupling = f32(2 * beta)
    across, along = np.empty(L, f32), np.empty(L, f32)
    for t in range(T):
        fill_exponentials(key, t * L, across, along)
        row = component[t]
        before = component[t - 1]
        out = bonds[t]
        for x in range(L - 1):
            s = coupling * row[x + 1]
            out[x + 1] = LEFT * (s * row[x] > across[x + 1]) + EARLIER * (s * before[x + 1] > along[x + 1])
        s = coupling * row[0]
        out[0] = LEFT * (s * row[L - 1] > across[0]) + EARLIER * (s * before[0] > along[0])


@inlined
def _join(labels: Array, site: int, other: int) -> None:
    """Merge the clusters of two sites, by union-find. A label points to an earlier site, and a root's to itself.

    The two hops before the loop nearly always reach the roots, which makes its branch predictable.
    """
    parent_a, parent_b = labels[u64(site)] >> 1, labels[u64(other)] >> 1
    a, b = labels[parent_a] >> 1, labels[parent_b] >> 1
    label_a, label_b = labels[a], labels[b]
    while ((label_a >> 1) ^ a) | ((label_b >> 1) ^ b):  # a or b is no root; x ^ y is zero only for x == y
        a, b = label_a >> 1, label_b >> 1
        label_a, label_b = labels[u64(a)], labels[u64(b)]
    tall = (label_a | label_b) & 1
    merged = min(label_a, label_b) | tall  # the earlier root wins
    labels[u64(a)] = labels[u64(b)] = merged
    labels[parent_a] = labels[parent_b] = merged  # shortens the next search


@compiled
def label_clusters(bonds: Array, labels: Array) -> None:
    """Label the connected components of `bonds` (T, L) into the flat uint32 array `labels`.

    A spatial run takes the earliest label among its own sites and those bonded to it from the slice before.
    That is vector work. Only where a run meets a second label is union-find needed.
    """
    T, L = bonds.shape
    ranks = row_buffer(L, u32)
    linked = row_buffer(L, u32)
    clash = row_buffer(L, np.uint8)
    joins = row_buffer(L, u32)
    above = np.empty(L, u32)
    for t in range(T):
        row = bonds[t]
        after = bonds[t + 1 - T]
        out = labels[t * L : (t + 1) * L]
        # `ranks` holds label ^ RANK, so that the best label of a run is a maximum. `| 1` sets the flag `tall`.
        # A site starts with the label that a bond brings from the slice before, or else with its own index.
        for x in range(L):
            above[x] = (ranks[x] | 1) if row[x] & EARLIER else 0
            linked[x] = LINKED if row[x] & LEFT else 0
            ranks[x] = above[x] if above[x] > 1 else (2 * (t * L + x)) ^ RANK
        linked[0] = 0
        max_rightwards(ranks, linked, L)
        for x in range(L):
            ranks[x] |= (row[x] | after[x]) >> 1  # the bit EARLIER: tall, if bonded to the slice before or after
        max_leftwards(ranks, linked, L)
        for x in range(L):
            out[x] = ranks[x] ^ RANK
        if t > 0:  # a site clashes if its run took another label than its bond brought; one join serves a stretch
            clash[0] = (above[0] != 0) & (above[0] != ranks[0])
            for x in range(L - 1):
                repeated = (above[x + 1] == above[x]) & (ranks[x + 1] == ranks[x])
                clash[x + 1] = (above[x + 1] != 0) & (above[x + 1] != ranks[x + 1]) & (not repeated)
            for k in range(positions(clash, 0, joins)):
                _join(labels, t * L + joins[k], (t - 1) * L + joins[k])
        if row[0] & LEFT:
            _join(labels, t * L, t * L + L - 1)
    for x in range(L):
        if bonds[0, x] & EARLIER:
            _join(labels, x, (T - 1) * L + x)
    for i in range(T * L):  # a parent precedes its children, so one pass resolves all
        labels[i] = labels[labels[i] >> 1]


@compiled
def flip_clusters(flat: Array, labels: Array, key: np.uint64) -> None:
    """Flip each cluster of one component with probability 1/2."""
    bits = flat.view(u32)
    for i in range(flat.size):
        coin = u32(draw(key, labels[i]) >> u64(32)) & SIGN  # the top bit, which is the same for all sites of a cluster
        bits[i] ^= coin


@compiled
def update(spins: Array, beta: float, key: np.uint64, bonds: Array, labels: Array) -> None:
    """Take one step, and leave the three decompositions in `labels` (3, T L) for the estimator.

    The estimator is invariant under the flips, so it may be measured after them.
    """
    frame = np.empty((3, 3), f32)
    flat = spins.reshape(3, -1)
    random_frame(draw(key, 0), frame)
    rotate(flat[0], flat[1], flat[2], frame)
    for a in range(3):
        draw_bonds(spins[a], beta, draw(key, 1 + a), bonds)
        label_clusters(bonds, labels[a])
        flip_clusters(flat[a], labels[a], draw(key, 4 + a))
